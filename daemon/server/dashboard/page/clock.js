import { slotSeconds } from "./format.js";
import { POLL_MS } from "./poll.js";

/** @import { Scene } from "./contract.js" */

/**
 * Pictures run this far behind the daemon. A lead is often shorter than the time between two polls,
 * so running ahead of the last answer would show drafts going on air.
 */
const LAG_MS = POLL_MS + 150;

/** The share of an answer's delay that is believed, so that the network's jitter does not show. */
const EASING = 0.1;

const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

/** The fractional slot that the pictures show. */
export class Clock {
  /** When slot 0 began, on the page's clock. */
  #originMs = -Infinity;
  #slotMs = 1;
  #latest = 0;
  #shown = 0;
  paused = false;

  /** @param {Scene} scene One that has just arrived. */
  set({ now, schedule }) {
    this.#slotMs = slotSeconds(schedule) * 1000;
    this.#latest = now;
    const originMs = performance.now() - now * this.#slotMs;
    const driftMs = originMs - this.#originMs;
    if (Math.abs(driftMs) < LAG_MS) {
      this.#originMs += driftMs * EASING;
    } else {
      this.#originMs = originMs;
      this.#shown = 0;
    }
  }

  read() {
    if (this.paused) return this.#shown;
    const lagging = (performance.now() - LAG_MS - this.#originMs) / this.#slotMs;
    this.#shown = Math.min(this.#latest, reducedMotion.matches ? Infinity : Math.max(this.#shown, lagging));
    return this.#shown;
  }
}
