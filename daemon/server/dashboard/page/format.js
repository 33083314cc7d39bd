/** @import { Schedule } from "./contract.js" */

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const precise = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export const NONE = "–";

/** @param {number} value */
export const integer = (value) => whole.format(value);

/** @param {number | null | undefined} value */
export function number(value) {
  if (value == null) return NONE;
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-5)) return value.toExponential(1);
  return (size >= 1e6 ? compact : size >= 100 ? whole : precise).format(value);
}

/** @param {number} value */
export const brief = (value) => (value >= 1e4 && value < 1e15 ? compact.format(value) : number(value));

/** @param {number | null} share Null for an infinite one. */
export function percent(share) {
  if (share === null) return "∞";
  const value = Math.max(0, share) * 100;
  if (value < 1e-7) return "0%";
  return value < 0.1 ? "<0.1%" : `${value < 100 ? value.toFixed(1) : number(value)}%`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds === 0) return "0 s";
  if (seconds < 1) return `${number(seconds * 1000)} ms`;
  if (seconds < 120) return `${Number(seconds.toFixed(seconds < 10 ? 1 : 0))} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  if (seconds < 172800) return `${Math.round(seconds / 3600)} h`;
  return `${Math.round(seconds / 86400)} days`;
}

/**
 * @param {number} amount
 * @param {string} noun
 */
export const count = (amount, noun) => `${integer(amount)} ${noun}${amount === 1 ? "" : "s"}`;

/** @param {string} text */
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {Schedule} schedule */
export const slotSeconds = (schedule) => parseFloat(schedule.slot_length);

export const ITEM_NOUNS = { broadcast: "sensor", patrol: "site", delivery: "job" };

/** @param {Schedule} schedule */
export function describe(schedule) {
  const items = count(schedule.items, ITEM_NOUNS[schedule.kind]);
  return `${capital(schedule.kind)} · ${items} · ${duration(slotSeconds(schedule))} slots`;
}

/**
 * The least of 1, 2, 5, 10, 20 and so on that is at least `value`.
 * @param {number} value Above 0.
 */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((step) => step * power >= value) ?? 10);
}
