import { Failure } from "./api.js";
import { broadcast } from "./broadcast.js";
import { Clock } from "./clock.js";
import { delivery } from "./delivery.js";
import { el, setText } from "./dom.js";
import { ExplanationPanel } from "./explanation.js";
import { ITEM_NOUNS, capital, describe } from "./format.js";
import { concerning, healthOf } from "./health.js";
import { ItemList } from "./list.js";
import { currentPalette } from "./palette.js";
import { patrol } from "./patrol.js";
import { PicturePanel } from "./picture.js";
import { select } from "./route.js";
import { allFigures, figureList, noticeList, setChip, strategyOf } from "./status.js";
import { Timeline } from "./timeline.js";

/** @import { Scene, Schedule } from "./contract.js" */
/** @import { Notice } from "./health.js" */
/** @import { Kind } from "./kind.js" */
/** @import { Moment } from "./surface.js" */

/** A scene has the field that its schedule's kind names, which the type checker cannot know. */
const KINDS = /** @type {Record<Schedule["kind"], Kind<any>>} */ ({ broadcast, patrol, delivery });

/** One schedule: its figures, its kind's picture, its orders, its items and an explanation. */
export class ScheduleView {
  #chip = el("span", { class: "chip", role: "status", hidden: "" });
  #about = el("p", { class: "about" });
  #figures = figureList();
  #notices = noticeList();
  #problem = el("p", { class: "panel empty", hidden: "" });
  #board = el("div", { class: "board" });
  #clock = new Clock();
  #explanation;
  /** @type {{kind: Schedule["kind"], picture: PicturePanel, timeline: Timeline, list: ItemList} | null} */
  #panels = null;
  /** @type {string | null} */
  #selected = null;
  /**
   * What the canvases show; null if they need painting whatever the moment.
   * @type {Moment | null}
   */
  #painted = null;
  #frameRequest = 0;

  /** @param {string} name */
  constructor(name) {
    this.name = name;
    this.#explanation = new ExplanationPanel(name);
    const title = el("div", { class: "title" }, el("div", {}, el("h1", {}, name), this.#chip), this.#about);
    const header = el("header", { class: "heading" }, title, this.#figures.root);
    this.root = el("div", {}, header, this.#notices.root, this.#problem, this.#board);
    this.#animate();
  }

  /** @param {Notice[]} notices Those of the whole station. */
  setNotices(notices) {
    setChip(this.#chip, healthOf(notices, this.name));
    this.#notices.update(concerning(notices, this.name));
  }

  /** @param {Scene | Failure} scene */
  setScene(scene) {
    const failed = scene instanceof Failure;
    this.#problem.hidden = !failed;
    this.#chip.hidden = failed;
    this.root.classList.toggle("is-stale", failed);
    if (failed) {
      setText(this.#problem, capital(scene.reason));
      return;
    }
    const { schedule } = scene;
    const kind = KINDS[schedule.kind];
    const panels = this.#panels?.kind === schedule.kind ? this.#panels : this.#build(schedule.kind);
    setText(this.#about, `${describe(schedule)} · ${strategyOf(schedule)}`);
    this.#figures.update(allFigures(schedule));
    this.#clock.set(scene);
    panels.picture.update(scene);
    panels.timeline.update(scene, kind.lanes(scene));
    panels.list.update(kind.rows(scene), schedule.items - kind.listed(scene));
  }

  /** @param {string | null} item */
  select(item) {
    const hadFocus = this.#explanation.root.contains(document.activeElement);
    this.#selected = item;
    this.#explanation.select(item);
    this.#panels?.list.select(item);
    if (hadFocus) this.#panels?.list.focusRow();
  }

  /** @param {boolean} paused */
  setPaused(paused) {
    this.#clock.paused = paused;
    this.#explanation.setPaused(paused);
  }

  /** @param {KeyboardEvent} event */
  handleKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Escape" && this.#selected !== null) select(null);
    else if (event.key === "/" && !(event.target instanceof HTMLInputElement)) this.#panels?.list.focusSearch();
    else return;
    event.preventDefault();
  }

  close() {
    cancelAnimationFrame(this.#frameRequest);
    this.#explanation.close();
    this.#panels?.picture.close();
    this.#panels?.timeline.close();
  }

  /**
   * Runs again if the schedule is deleted and its name is given to one of another kind.
   * @param {Schedule["kind"]} kind
   */
  #build(kind) {
    this.#panels?.picture.close();
    this.#panels?.timeline.close();
    const repaint = () => (this.#painted = null);
    const picture = new PicturePanel(KINDS[kind], repaint);
    const timeline = new Timeline(KINDS[kind].timelineTitle, repaint);
    const list = new ItemList(ITEM_NOUNS[kind], KINDS[kind].columns);
    list.select(this.#selected);
    this.#board.replaceChildren(
      el("div", { class: "pictures" }, picture.root, timeline.root),
      el("div", { class: "side" }, list.root, this.#explanation.root),
    );
    return (this.#panels = { kind, picture, timeline, list });
  }

  #animate() {
    this.#frameRequest = requestAnimationFrame(() => this.#animate());
    if (!this.#panels) return;
    const moment = { now: this.#clock.read(), selected: this.#selected, palette: currentPalette() };
    const last = this.#painted;
    if (last?.now === moment.now && last.selected === moment.selected && last.palette === moment.palette) return;
    this.#painted = moment;
    this.#panels.picture.paint(moment);
    this.#panels.timeline.paint(moment);
  }
}
