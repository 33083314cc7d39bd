import { el, keyed, setText } from "./dom.js";
import { count, describe } from "./format.js";
import { healthOf, scheduleNames, verdictOf } from "./health.js";
import { hashOf } from "./route.js";
import { figureList, mainFigures, noticeList, setChip, strategyOf } from "./status.js";
import { trendCharts } from "./trend.js";

/** @import { Station, TrendedSchedule } from "./contract.js" */
/** @import { Part } from "./dom.js" */
/** @import { Notice } from "./health.js" */

/** @typedef {{name: string, schedule?: TrendedSchedule, notices: Notice[]}} Entry */

/**
 * @param {Entry} entry
 * @returns {Part<Entry>}
 */
function card({ name }) {
  const chip = el("span", { class: "chip" });
  const about = el("p", { class: "about" });
  const strategy = el("b");
  const figures = figureList();
  const trend = trendCharts();
  const body = el("div", {}, figures.root, trend.root, el("p", { class: "strategy" }, "Strategy ", strategy));
  const heading = el("header", {}, el("h2", {}, el("a", { href: hashOf(name) }, name)), chip);
  return {
    root: el("article", { class: "panel card" }, heading, about, body),
    update({ schedule, notices }) {
      setChip(chip, healthOf(notices, name));
      setText(about, schedule ? describe(schedule) : "It does not answer.");
      body.hidden = !schedule;
      if (!schedule) return;
      setText(strategy, strategyOf(schedule));
      figures.update(mainFigures(schedule));
      trend.update(schedule);
    },
  };
}

/** @param {Station} station */
function summary(station) {
  const names = scheduleNames(station);
  if (names.length === 0) return "The daemon is up, and has nothing to plan.";
  const missed = station.schedules.reduce((sum, schedule) => sum + schedule.totals.missed_slots, 0);
  const done = station.schedules.reduce((sum, schedule) => sum + schedule.totals.done, 0);
  const slots = missed ? count(missed, "slot") : "no slot";
  return `${count(names.length, "schedule")} · ${count(done, "order")} done · ${slots} missed`;
}

/** The verdict on the station, and a card for each schedule. */
export function overview() {
  const title = el("h1", { "aria-live": "polite" });
  const subtitle = el("p");
  const verdict = el("section", { class: "verdict" }, el("span", { class: "sign" }), el("div", {}, title, subtitle));
  const noticeBoard = noticeList();
  const cards = el("div", { class: "cards" });
  const setCards = keyed(cards, (/** @type {Entry} */ entry) => entry.name, card);
  const empty = el(
    "section",
    { class: "panel empty" },
    el("h2", {}, "No schedules yet"),
    el("p", {}, "Give the daemon a problem, and it shows here at once."),
    el("code", {}, "slotd apply config/fields/farm.toml --name farm"),
  );
  const root = el("div", { hidden: "" }, verdict, noticeBoard.root, cards, empty);
  return {
    root,
    /**
     * @param {Station} station
     * @param {Notice[]} notices
     */
    update(station, notices) {
      const { level, title: words } = verdictOf(notices);
      verdict.dataset.level = level;
      setText(title, words);
      setText(subtitle, summary(station));
      noticeBoard.update(notices);
      const schedules = new Map(station.schedules.map((schedule) => [schedule.name, schedule]));
      const names = scheduleNames(station);
      setCards(names.map((name) => ({ name, schedule: schedules.get(name), notices })));
      empty.hidden = names.length > 0;
      root.hidden = false;
    },
  };
}
