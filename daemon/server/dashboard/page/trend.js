// A schedule's value and gap over time, as two small charts.

import { el, setText } from "./dom.js";
import { brief, duration, percent, roundUp } from "./format.js";

/** @import { TrendPoint, TrendedSchedule } from "./contract.js" */

/** @typedef {[timeMs: number, value: number][]} Series */

/** One interval holds too few slots for a steady cost, so each point looks back over several. */
const COST_INTERVALS = 5;

/** The least top of the gap's axis, so that a tiny gap looks tiny. */
const LEAST_GAP_TOP = 0.05;

/**
 * @param {TrendPoint[]} trend
 * @param {(point: TrendPoint, index: number) => number | null | undefined} valueOf
 * @returns {Series}
 */
function series(trend, valueOf) {
  return trend.flatMap((point, index) => {
    const value = valueOf(point, index);
    return value != null && Number.isFinite(value) ? [[Date.parse(point.time), Math.max(0, value)]] : [];
  });
}

/**
 * `achieved` is a mean over the schedule's life, which would hide a change in an old schedule.
 * @param {TrendPoint[]} trend
 */
function recentCosts(trend) {
  const total = (/** @type {TrendPoint} */ point) => (point.achieved ?? 0) * point.slot;
  return series(trend, (point, index) => {
    const from = trend[Math.max(0, index - COST_INTERVALS)];
    return point.slot > from.slot ? (total(point) - total(from)) / (point.slot - from.slot) : null;
  });
}

/**
 * @param {string} tag
 * @param {Record<string, string>} attributes
 */
function svg(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

/**
 * @param {string} style
 * @param {(value: number) => string} show
 */
function chart(style, show) {
  const [area, guide, line] = ["area", "guide", "line"].map((name) => svg("path", { class: name }));
  const plot = svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img" });
  plot.append(area, guide, line);
  const caption = el("span");
  const key = el("span", { class: "key" }, "bound");
  const top = el("span");
  const scale = el("div", { class: "scale", "aria-hidden": "true" }, top, el("span", {}, "0"));
  const root = el("figure", { class: `chart ${style}` }, el("figcaption", {}, caption, key), plot, scale);
  return {
    root,
    /** @param {{title: string, values: Series, bounds: Series, from: number, to: number, leastTop: number}} data */
    update({ title, values, bounds, from, to, leastTop }) {
      const most = Math.max(leastTop, ...[...values, ...bounds].map(([, value]) => value * 1.05)) || 1;
      const step = roundUp(most / 5);
      const ceiling = Math.ceil(most / step - 1e-9) * step;
      const x = (/** @type {number} */ time) => ((100 * (time - from)) / (to - from || 1)).toFixed(2);
      const path = (/** @type {Series} */ points) =>
        points.map(([time, value], i) => `${i ? "L" : "M"}${x(time)} ${(100 - (100 * value) / ceiling).toFixed(2)}`).join("");
      const first = values[0];
      const last = values.at(-1);
      line.setAttribute("d", path(values));
      guide.setAttribute("d", path(bounds));
      area.setAttribute("d", last ? `${path(values)}V100H${x(first[0])}Z` : "");
      plot.setAttribute("aria-label", `${title}: ${last ? `from ${show(first[1])} to ${show(last[1])}` : "no data yet"}`);
      key.hidden = bounds.length === 0;
      setText(caption, last ? title : `${title}: no data yet`);
      setText(top, last ? show(ceiling).replace(".0%", "%") : "");
    },
  };
}

export function trendCharts() {
  const value = chart("tall", brief);
  const gap = chart("low", percent);
  const since = el("span");
  const axis = el("div", { class: "axis" }, since, el("span", {}, "now"));
  return {
    root: el("div", { class: "trend" }, value.root, gap.root, axis),
    /** @param {TrendedSchedule} schedule */
    update({ kind, trend }) {
      const [from, to] = [trend[0], trend.at(-1)].map((point) => (point ? Date.parse(point.time) : 0));
      const delivery = kind === "delivery";
      value.update({
        title: delivery ? "Weight delivered" : "Cost per slot",
        values: delivery ? series(trend, (point) => point.achieved) : recentCosts(trend),
        // A delivery's bound is on the jobs to come, so it does not compare with those delivered.
        bounds: delivery ? [] : series(trend, (point) => point.standing?.bound),
        from,
        to,
        leastTop: 0,
      });
      const gaps = series(trend, (point) => point.standing?.gap);
      gap.update({ title: "Gap", values: gaps, bounds: [], from, to, leastTop: LEAST_GAP_TOP });
      setText(since, to > from ? `${duration((to - from) / 1000)} ago` : "");
    },
  };
}
