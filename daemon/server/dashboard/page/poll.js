export const POLL_MS = 500;

/** A slow daemon still gets a rest between two reads. */
const LEAST_REST_MS = 150;

/** Repeats a step while the tab is visible. */
export class Poll {
  #step;
  #periodMs;
  #timer = 0;
  #run = 0;
  #stopped = true;

  /**
   * @param {(isCurrent: () => boolean) => Promise<void>} step It must drop its answer if
   *   `isCurrent` has turned false, since the poll was stopped or started afresh meanwhile.
   * @param {number} periodMs
   */
  constructor(step, periodMs = POLL_MS) {
    this.#step = step;
    this.#periodMs = periodMs;
  }

  /** Takes a step at once, and goes on from there. */
  start() {
    this.stop();
    this.#stopped = false;
    const run = this.#run;
    const isCurrent = () => run === this.#run;
    const repeat = async () => {
      const began = performance.now();
      try {
        if (!document.hidden) await this.#step(isCurrent);
      } finally {
        const restMs = Math.max(LEAST_REST_MS, this.#periodMs - (performance.now() - began));
        if (isCurrent()) this.#timer = setTimeout(repeat, restMs);
      }
    };
    repeat();
  }

  stop() {
    this.#run += 1;
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  /** Timers are throttled in a hidden tab, so one that returns should not wait for its own. */
  hurry() {
    if (!this.#stopped) this.start();
  }
}
