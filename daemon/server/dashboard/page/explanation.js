import { Failure, readExplanation } from "./api.js";
import { button, el, keyed, setText } from "./dom.js";
import { capital, number } from "./format.js";
import { Poll } from "./poll.js";
import { select } from "./route.js";

/** @import { Explanation, Rival } from "./contract.js" */

/** Slower than the pictures, since it is read and costs the daemon more. */
const REFRESH_MS = 2000;

/** @param {Rival} rival */
function rivalEntry({ job }) {
  const place = el("span");
  return {
    root: el("li", {}, button({ class: "link" }, job, () => select(job)), place),
    /** @param {Rival} rival */
    update({ weight, assignment: { access_point, start_slot, end_slot } }) {
      const worth = weight === undefined ? "" : `weight ${number(weight)}, `;
      setText(place, ` ${worth}on ${access_point} in slots ${start_slot}..${end_slot}`);
    },
  };
}

/** Why the selected item is served as it is. */
export class ExplanationPanel {
  #title = el("h2");
  #summary = el("p", { class: "summary" });
  #reasons = el("ul", { class: "reasons" });
  #rivals = el("ul", { class: "rivals", "aria-label": "Jobs in its way" });
  /** Announces an item's first answer only; its figures change too often to be read out. */
  #announcement = el("p", { class: "unseen", role: "status" });
  #setRivals = keyed(this.#rivals, (/** @type {Rival} */ rival) => rival.job, rivalEntry);
  #setReasons = keyed(this.#reasons, (/** @type {string} */ reason) => reason, (reason) => ({
    root: el("li", {}, reason),
    update() {},
  }));
  #poll;
  /** @type {string | null} */
  #item = null;
  #answered = false;
  #paused = false;

  /** @param {string} schedule */
  constructor(schedule) {
    const close = button({ class: "close", "aria-label": "Close the explanation" }, "×", () => select(null));
    const header = el("header", {}, this.#title, close);
    const parts = [header, this.#summary, this.#reasons, this.#rivals, this.#announcement];
    this.root = el("aside", { class: "panel why", "aria-label": "Explanation" }, ...parts);
    this.#poll = new Poll(async (isCurrent) => {
      if (this.#item === null || (this.#paused && this.#answered)) return;
      const answer = await readExplanation(schedule, this.#item);
      if (isCurrent()) this.#receive(answer);
    }, REFRESH_MS);
  }

  /** @param {string | null} item */
  select(item) {
    this.#item = item;
    this.#answered = false;
    this.root.classList.toggle("open", item !== null);
    setText(this.#title, item ?? "Why?");
    const hint = "Choose anything in a picture or in the list to learn why it is served as it is, or why not.";
    this.#show({ summary: item === null ? hint : "Asking…" });
    if (item === null) this.#poll.stop();
    else this.#poll.start();
  }

  /** @param {boolean} paused */
  setPaused(paused) {
    this.#paused = paused;
  }

  close() {
    this.#poll.stop();
  }

  /** @param {Explanation | Failure} answer */
  #receive(answer) {
    const explanation = answer instanceof Failure ? { summary: capital(answer.reason) } : answer;
    this.#show(explanation);
    if (!this.#answered) setText(this.#announcement, explanation.summary);
    this.#answered = true;
  }

  /** @param {Partial<Explanation> & {summary: string}} explanation */
  #show({ summary, reasons = [], rivals = [] }) {
    setText(this.#summary, summary);
    this.#setReasons(reasons);
    this.#setRivals(rivals);
  }
}
