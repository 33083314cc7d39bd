// Ties the address, the polling and the state of the connection to the view that is on show.

import { Failure, hasToken, readScene, readStation, setToken } from "./api.js";
import { byId, setText } from "./dom.js";
import { capital } from "./format.js";
import { noticesOf, scheduleNames, verdictOf } from "./health.js";
import { overview } from "./overview.js";
import { Poll } from "./poll.js";
import { currentRoute } from "./route.js";
import { ScheduleView } from "./schedule.js";
import { setChip } from "./status.js";
import { tabs } from "./tabs.js";

/** @import { Station } from "./contract.js" */

const tokenField = /** @type {HTMLInputElement} */ (byId("token"));
const setTabs = tabs(byId("tabs"));
const home = overview();
const poll = new Poll(refresh);

/** @type {ScheduleView | null} */
let scheduleView = null;
/** @type {{station: Station, at: Date} | null} */
let last = null;
let paused = false;

/** @param {() => boolean} isCurrent */
async function refresh(isCurrent) {
  const view = scheduleView;
  // The station does not wait for the scene, which a stalled schedule may never send.
  const scene = view && readScene(view.name);
  const station = await readStation();
  if (!isCurrent()) return;
  if (station instanceof Failure) return station.denied ? askForToken(station) : showStale(station);
  last = { station, at: new Date() };
  showLive();
  showStation(station);
  const answer = await scene;
  if (answer && isCurrent()) view?.setScene(answer);
}

/** @param {Station} station */
function showStation(station) {
  const notices = noticesOf(station);
  const name = scheduleView?.name ?? null;
  setTabs(scheduleNames(station), notices, name);
  if (scheduleView) scheduleView.setNotices(notices);
  else home.update(station, notices);
  const mark = verdictOf(notices).level === "good" ? "" : "(!) ";
  document.title = `${mark}${name ?? "Overview"} · slotd`;
  setText(byId("about"), `slotd ${station.version} · ${station.config_path}`);
}

/** @param {string} warning Empty while the data is fresh. */
function setStale(warning) {
  setText(byId("stale"), warning);
  byId("stale").hidden = !warning;
  document.body.classList.toggle("is-stale", warning !== "");
}

/** @param {boolean} locked */
function setLocked(locked) {
  byId("sign-in").hidden = !locked;
  for (const id of ["view", "tabs", "pause", "about"]) byId(id).hidden = locked;
  byId("sign-out").hidden = locked || !hasToken();
}

function showLive() {
  setChip(byId("link"), { level: "good", label: "Live" });
  setStale("");
  setLocked(false);
}

/** @param {Failure} failure */
function showStale({ status, reason }) {
  setChip(byId("link"), { level: "bad", label: status ? "No data" : "Connection lost" });
  const age = last ? ` What you see is stale, from ${last.at.toLocaleTimeString()}.` : "";
  setStale(`${capital(reason.replace(/\.$/, ""))}.${age} Trying again…`);
  document.title = "(!) No data · slotd";
}

/** @param {Failure} failure */
function askForToken({ status, reason }) {
  poll.stop();
  scheduleView?.select(null);
  setText(byId("refusal"), hasToken() || status === 403 ? capital(reason) : "");
  setToken("");
  setChip(byId("link"), { level: "note", label: "Locked" });
  setStale("");
  setLocked(true);
  tokenField.focus();
}

/** @param {boolean} value */
function setPaused(value) {
  paused = value;
  setText(byId("pause"), paused ? "Resume" : "Pause");
  scheduleView?.setPaused(paused);
  if (!paused) return poll.start();
  poll.stop();
  setChip(byId("link"), { level: "warn", label: "Paused" });
}

function openView() {
  const { schedule, item } = currentRoute();
  scheduleView?.close();
  scheduleView = schedule === null ? null : new ScheduleView(schedule);
  byId("view").replaceChildren((scheduleView ?? home).root);
  scheduleView?.select(item);
  if (last) showStation(last.station);
  setPaused(false);
}

addEventListener("hashchange", () => {
  const { schedule, item } = currentRoute();
  if (schedule === (scheduleView?.name ?? null)) return scheduleView?.select(item);
  openView();
  scrollTo(0, 0);
  // A link that led here has gone with the old view, unless it is a tab.
  if (document.activeElement === document.body) byId("view").focus({ preventScroll: true });
});
addEventListener("keydown", (event) => scheduleView?.handleKey(event));
document.addEventListener("visibilitychange", () => poll.hurry());
byId("pause").addEventListener("click", () => setPaused(!paused));
byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(tokenField.value.trim());
  tokenField.value = "";
  openView();
});
byId("sign-out").addEventListener("click", () => {
  setToken("");
  location.reload();
});

openView();
