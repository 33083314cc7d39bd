// Turns the station's state into verdicts and notices, in an operator's words.

import { count } from "./format.js";

/** @import { Station, TrendedSchedule } from "./contract.js" */

/** @typedef {"good" | "note" | "warn" | "bad"} Level */

/**
 * @typedef {object} Notice
 * @property {Level} level
 * @property {string} label A word or two, for a chip.
 * @property {string} title
 * @property {string} detail
 * @property {string} [schedule] Absent if it is about the whole station.
 */

/** Missed slots stop counting against health after this long; their total stays on show. */
const RECENT_MS = 60_000;

/** @type {Level[]} */
const GRAVEST_FIRST = ["bad", "warn", "note"];

/** @type {(level: Level, label: string, title: string, detail: string) => Notice} */
const notice = (level, label, title, detail) => ({ level, label, title, detail });

/** @param {TrendedSchedule} schedule */
function missedLately({ trend, read_time, totals }) {
  const since = Date.parse(read_time) - RECENT_MS;
  // An old trend has points far apart, so the one before `since` may be hours back.
  const from = trend.find((point) => Date.parse(point.time) >= since) ?? trend.at(-1);
  return from ? totals.missed_slots - from.missed_slots : 0;
}

/** @param {TrendedSchedule} schedule */
function* scheduleNotices(schedule) {
  const { name, fault, strategy } = schedule;
  if (fault) {
    const title = `${name} has fallen back from ${fault.strategy} to ${strategy}`;
    yield notice("warn", "Fallback", title, fault.message);
  }
  const missed = missedLately(schedule);
  if (missed > 0) {
    const title = `${name} missed ${count(missed, "slot")} in the last minute`;
    const detail = "They passed with nothing committed. If this goes on, raise the lead.";
    yield notice("warn", "Missing slots", title, detail);
  }
  for (const { camera, down, held_until_slot } of schedule.cameras_away) {
    const subject = `Camera ${camera} of ${name}`;
    yield down
      ? notice("warn", "Camera down", `${subject} is down`, "It gets no orders until it is up.")
      : notice("note", "Camera held", `${subject} is held`, `An operator has it until slot ${held_until_slot}.`);
  }
  const { access_points_down: down } = schedule;
  if (down.length > 0) {
    const title = `${name} has ${count(down.length, "access point")} down`;
    yield notice("warn", "Access point down", title, down.slice(0, 10).join(", ") + (down.length > 10 ? ", …" : ""));
  }
}

/** @param {Station} station */
function* stationNotices(station) {
  if (station.store_error) {
    yield notice("bad", "Stopped", "The store cannot be written, so nothing is committed", station.store_error);
  }
  for (const schedule of station.stalled_schedules) {
    const detail = "Its slots have stopped advancing, so its devices get no new orders.";
    yield { ...notice("bad", "Stalled", `${schedule} has stalled`, detail), schedule };
  }
  if (station.config_error) {
    const title = "The config was refused, and the last good one is still in use";
    yield notice("warn", "Config refused", title, station.config_error);
  }
  if (station.backup_error) {
    yield notice("warn", "No backup", "The last backup failed", station.backup_error);
  }
  for (const warning of station.warnings) {
    yield notice("warn", "Warning", "The station needs attention", warning);
  }
  for (const { strategy, message } of station.plugin_faults) {
    yield notice("warn", "Plugin", `The plugin ${strategy ?? "file"} did not load`, message);
  }
  for (const schedule of station.schedules) {
    for (const found of scheduleNotices(schedule)) yield { ...found, schedule: schedule.name };
  }
}

/**
 * @param {Station} station
 * @returns {Notice[]} The gravest first.
 */
export function noticesOf(station) {
  const notices = [...stationNotices(station)];
  return GRAVEST_FIRST.flatMap((level) => notices.filter((found) => found.level === level));
}

/**
 * Those about one schedule, and those that stop them all.
 * @param {Notice[]} notices
 * @param {string} name
 */
export function concerning(notices, name) {
  return notices.filter((found) => (found.schedule === undefined ? found.level === "bad" : found.schedule === name));
}

/**
 * @param {Notice[]} notices
 * @param {string} name
 * @returns {{level: Level, label: string}}
 */
export function healthOf(notices, name) {
  return concerning(notices, name)[0] ?? { level: "good", label: "Healthy" };
}

/**
 * @param {Notice[]} notices
 * @returns {{level: Level, title: string}}
 */
export function verdictOf(notices) {
  if (notices[0]?.level === "bad") return { level: "bad", title: "Orders are not going out" };
  const warnings = notices.filter((found) => found.level === "warn").length;
  if (warnings === 0) return { level: "good", title: "All is well" };
  return { level: "warn", title: `Running, with ${count(warnings, "thing")} to look at` };
}

/**
 * A stalled schedule may be too busy to describe itself, but it still has a name.
 * @param {Station} station
 */
export function scheduleNames(station) {
  return [...new Set([...station.schedules.map((schedule) => schedule.name), ...station.stalled_schedules])].sort();
}
