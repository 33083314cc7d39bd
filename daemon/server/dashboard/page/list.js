// A schedule's items as a table. It is also the way to the pictures' items without a pointer.

import { button, el, keyed, setText } from "./dom.js";
import { count, integer } from "./format.js";
import { select } from "./route.js";

/** @import { Part } from "./dom.js" */

/** @typedef {{id: string, values: number[]}} Row It has a value for each column. */

/**
 * @typedef {object} Column
 * @property {string} title
 * @property {(value: number) => string} show
 * @property {(value: number) => string} [swatch] For a column of states, whose values are ranks.
 */

const MAX_ROWS = 60;
const BY_ID = -1;

const collator = new Intl.Collator("en", { numeric: true });

/**
 * The first rows in order, without the cost of sorting thousands at each poll.
 * @param {Row[]} rows
 * @param {(a: Row, b: Row) => number} compare
 */
function firstRows(rows, compare) {
  /** @type {Row[]} */
  let kept = [];
  /** @type {Row | undefined} */
  let cutoff;
  for (const row of rows) {
    if (cutoff && compare(row, cutoff) >= 0) continue;
    if (kept.push(row) < 2 * MAX_ROWS) continue;
    kept = kept.sort(compare).slice(0, MAX_ROWS);
    cutoff = kept.at(-1);
  }
  return kept.sort(compare).slice(0, MAX_ROWS);
}

export class ItemList {
  #noun;
  #columns;
  #search;
  #headers;
  #body = el("tbody");
  #footer = el("p", { class: "count" });
  #setRows;
  /** @type {Row[]} */
  #rows = [];
  /** @type {Row[]} */
  #shown = [];
  #unlisted = 0;
  #sort;
  /** @type {string | null} */
  #selected = null;

  /**
   * @param {string} noun
   * @param {Column[]} columns
   */
  constructor(noun, columns) {
    this.#noun = noun;
    this.#columns = columns;
    this.#sort = this.#firstSort(0);
    this.#search = el("input", { type: "search", placeholder: `Find a ${noun}`, "aria-label": `Find a ${noun}` });
    this.#search.addEventListener("input", () => this.#render());
    this.#search.addEventListener("keydown", (event) => this.#leaveSearch(event));
    this.#headers = [{ title: noun, swatch: undefined }, ...columns].map(({ title, swatch }, index) =>
      el("th", { scope: "col", class: index === 0 ? "id" : swatch ? "state" : "amount" }, button({}, title, () => this.#sortBy(index - 1))),
    );
    this.#setRows = keyed(this.#body, (/** @type {Row} */ row) => row.id, (row) => this.#createRow(row));
    this.#body.addEventListener("keydown", (event) => this.#moveFocus(event));
    const table = el("table", { "aria-label": `${noun}s` }, el("thead", {}, el("tr", {}, ...this.#headers)), this.#body);
    this.root = el("section", { class: "panel list" }, this.#search, el("div", { class: "rows" }, table), this.#footer);
  }

  /**
   * @param {Row[]} rows
   * @param {number} unlisted How many more items the schedule has than the daemon sent.
   */
  update(rows, unlisted) {
    this.#rows = rows;
    this.#unlisted = unlisted;
    // Rows must not change places under someone who is about to choose one.
    const aiming = this.#body.querySelector(":focus-visible") || matchMedia("(hover)").matches && this.#body.matches(":hover");
    this.#render(Boolean(aiming));
  }

  /** @param {string | null} item */
  select(item) {
    this.#selected = item;
    this.#setRows(this.#shown);
  }

  focusSearch() {
    this.#search.focus();
  }

  focusRow() {
    const stop = this.#body.querySelector("button[tabindex='0']");
    (stop instanceof HTMLElement ? stop : this.#search).focus({ preventScroll: true });
  }

  /** @param {number} column */
  #firstSort(column) {
    return { column, sign: column === BY_ID || this.#columns[column].swatch ? 1 : -1 };
  }

  /** @param {number} column */
  #sortBy(column) {
    this.#sort = column === this.#sort.column ? { column, sign: -this.#sort.sign } : this.#firstSort(column);
    this.#render();
  }

  #render(holdOrder = false) {
    const query = this.#search.value.trim().toLowerCase();
    const matches = query ? this.#rows.filter((row) => row.id.toLowerCase().includes(query)) : this.#rows;
    const { column, sign } = this.#sort;
    const places = new Map(holdOrder ? this.#shown.map((row, index) => [row.id, index]) : []);
    // An exact match leads, or "s1" could be lost among "s10" to "s1999".
    const placeOf = (/** @type {Row} */ row) =>
      places.get(row.id) ?? (query && row.id.toLowerCase() === query ? -1 : MAX_ROWS);
    this.#shown = firstRows(matches, (a, b) =>
      placeOf(a) - placeOf(b) || sign * (column === BY_ID ? collator.compare(a.id, b.id) : a.values[column] - b.values[column]),
    );

    const hadFocus = this.#body.contains(document.activeElement);
    this.#setRows(this.#shown);
    const stop = this.#body.querySelector("button[tabindex='0']") ?? this.#body.querySelector("button");
    stop?.setAttribute("tabindex", "0");
    if (hadFocus && !this.#body.contains(document.activeElement)) this.focusRow();

    for (const [index, header] of this.#headers.entries()) {
      if (index - 1 === column) header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      else header.removeAttribute("aria-sort");
    }
    const first = this.#shown.length < matches.length ? `The first ${this.#shown.length} of ` : "";
    const unlisted = this.#unlisted > 0 ? `; ${integer(this.#unlisted)} more are not on this page` : "";
    setText(this.#footer, `${first}${count(matches.length, query ? `matching ${this.#noun}` : this.#noun)}${unlisted}`);
  }

  /**
   * @param {Row} row
   * @returns {Part<Row>}
   */
  #createRow({ id }) {
    const name = el("button", { type: "button", tabindex: "-1", title: id }, id);
    // One row at a time is a tab stop, so that Tab passes the table in one step.
    name.addEventListener("focus", () => {
      this.#body.querySelector("button[tabindex='0']")?.setAttribute("tabindex", "-1");
      name.tabIndex = 0;
    });
    const cells = this.#columns.map((column) => ({ column, mark: el("i"), text: el("span") }));
    const root = el(
      "tr",
      {},
      el("th", { scope: "row" }, name),
      ...cells.map(({ column, mark, text }) => (column.swatch ? el("td", { class: "state" }, mark, text) : el("td", { class: "amount" }, text))),
    );
    root.addEventListener("click", () => select(id));
    return {
      root,
      update: ({ values }) => {
        root.classList.toggle("selected", id === this.#selected);
        name.setAttribute("aria-current", String(id === this.#selected));
        for (const [index, { column, mark, text }] of cells.entries()) {
          setText(text, column.show(values[index]));
          if (column.swatch) mark.className = `swatch ${column.swatch(values[index])}`;
        }
      },
    };
  }

  /** @param {KeyboardEvent} event */
  #leaveSearch(event) {
    if (event.key === "ArrowDown") this.#body.querySelector("button")?.focus();
    // An id that the page does not list can still be explained.
    else if (event.key === "Enter") select(this.#shown[0]?.id ?? (this.#search.value.trim() || null));
    else return;
    event.preventDefault();
  }

  /** @param {KeyboardEvent} event */
  #moveFocus(event) {
    const names = [...this.#body.querySelectorAll("button")];
    const at = names.findIndex((name) => name === event.target);
    const to = { ArrowUp: at - 1, ArrowDown: at + 1, Home: 0, End: names.length - 1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    (to < 0 ? this.#search : names[to])?.focus();
  }
}
