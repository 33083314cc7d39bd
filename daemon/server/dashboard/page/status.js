// The pieces that say how a schedule is doing, on its card and on its own view.

import { el, keyed, setText } from "./dom.js";
import { NONE, integer, number, percent } from "./format.js";

/** @import { Schedule } from "./contract.js" */
/** @import { Level, Notice } from "./health.js" */

/** @typedef {{label: string, value: string, note: string}} Figure */

/**
 * @param {HTMLElement} chip
 * @param {{level: Level, label: string}} state
 */
export function setChip(chip, { level, label }) {
  chip.dataset.level = level;
  setText(chip, label);
}

export function noticeList() {
  const root = el("div", { class: "notices" });
  /** @type {(notices: Notice[]) => void} */
  const update = keyed(root, (notice) => notice.title, () => {
    const title = el("strong");
    const detail = el("p");
    const box = el("div", { class: "notice" }, el("span", { class: "sign" }), el("div", {}, title, detail));
    return {
      root: box,
      update(notice) {
        box.dataset.level = notice.level;
        setText(title, notice.title);
        setText(detail, notice.detail);
      },
    };
  });
  return { root, update };
}

export function figureList() {
  const root = el("dl", { class: "figures" });
  /** @type {(figures: Figure[]) => void} */
  const update = keyed(root, (figure) => figure.label, ({ label }) => {
    const value = el("dd", { class: "value" });
    const note = el("dd", { class: "note" });
    return {
      root: el("div", {}, el("dt", {}, label), value, note),
      update(figure) {
        setText(value, figure.value);
        setText(note, figure.note);
        note.title = figure.note;
      },
    };
  });
  return { root, update };
}

/**
 * @param {Schedule} schedule
 * @returns {Figure[]}
 */
export function mainFigures({ kind, achieved, standing, totals, next_slot }) {
  const delivery = kind === "delivery";
  return [
    {
      label: delivery ? "Delivered" : "Cost per slot",
      value: number(achieved),
      note: delivery ? "weight so far" : standing ? `planned ${number(standing.planned)}` : "so far",
    },
    {
      label: "Gap to bound",
      value: standing ? percent(standing.gap) : NONE,
      note: standing ? `bound ${number(standing.bound)}` : "not known yet",
    },
    { label: "Missed slots", value: integer(totals.missed_slots), note: `of ${number(next_slot)}` },
  ];
}

/**
 * @param {Schedule} schedule
 * @returns {Figure[]}
 */
export function allFigures(schedule) {
  const { done, failed, missed, missed_gaps } = schedule.totals;
  const unheard = schedule.reports || failed + missed > 0;
  const note = unheard ? `${integer(failed)} failed, ${integer(missed)} missed` : "taken as done";
  const figures = [...mainFigures(schedule), { label: "Orders done", value: integer(done), note }];
  if (missed_gaps > 0) {
    figures.push({ label: "Late services", value: integer(missed_gaps), note: "past a max_gap" });
  }
  const [fullest] = schedule.duty_uses
    .map((duty) => ({ radio: duty.radio, share: duty.used_slots / Math.max(1, duty.allowed_slots) }))
    .sort((a, b) => b.share - a.share);
  if (fullest) {
    const radio = schedule.kind === "delivery" ? fullest.radio : `channel ${fullest.radio}`;
    figures.push({ label: "Duty cycle used", value: percent(fullest.share), note: `most on ${radio}` });
  }
  return figures;
}

/** @param {Schedule} schedule */
export function strategyOf({ strategy, params }) {
  const settings = Object.entries(params).map(([key, value]) => `${key} = ${value}`);
  return settings.length ? `${strategy} (${settings.sort().join(", ")})` : strategy;
}
