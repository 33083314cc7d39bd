// The panel round the chart of orders: its legend, its zoom and its choice of lanes.

import { button, el } from "./dom.js";
import { slotSeconds } from "./format.js";
import { gantt } from "./gantt.js";
import { legend } from "./legend.js";
import { Surface } from "./surface.js";

/** @import { Scene } from "./contract.js" */
/** @import { Lane } from "./kind.js" */
/** @import { Moment } from "./surface.js" */

export const LANES_AT_ONCE = 12;

/** Until the user zooms, a typical order is this wide, if it then moves slowly enough to follow. */
const ORDER_PX = { page: 30, look: 30, move: 30, download: 64 };
const FASTEST_PX_PER_S = 180;

const ZOOM_STEP = 1.6;
const MAX_ZOOM_STEPS = 8;

/**
 * @param {Scene} scene
 * @returns {number | null} Null while there is no order to go by.
 */
function fittingSlotPx({ orders, schedule }) {
  const widths = orders.map((order) => ORDER_PX[order.verb] / (order.end - order.start)).sort((a, b) => a - b);
  return widths.length ? Math.min(widths[widths.length >> 1], FASTEST_PX_PER_S * slotSeconds(schedule)) : null;
}

export class Timeline {
  #surface;
  #onChange;
  #laneChoice = el("select", { "aria-label": "Lanes", hidden: "" });
  #laneCount = 0;
  /**
   * Chosen once, since a scale that follows the data would make the chart breathe.
   * @type {number | null}
   */
  #slotPx = null;
  #zoomSteps = 0;
  /** @type {{scene: Scene, lanes: Lane[]} | null} */
  #data = null;
  /** @type {ReturnType<typeof gantt> | null} */
  #chart = null;

  /**
   * @param {string} title
   * @param {() => void} onChange Called when it needs painting.
   */
  constructor(title, onChange) {
    this.#onChange = onChange;
    this.#surface = new Surface(onChange);
    this.#laneChoice.addEventListener("change", () => this.#layOut());
    const keys = legend();
    keys.update([
      { swatch: "past", label: "Past" },
      { swatch: "committed", label: "Committed" },
      { swatch: "draft", label: "Draft" },
      { swatch: "failed", label: "Failed or missed" },
    ]);
    const zoom = el(
      "div",
      { class: "segments" },
      button({ "aria-label": "Zoom out" }, "−", () => this.#zoom(-1)),
      button({ "aria-label": "Zoom in" }, "+", () => this.#zoom(1)),
    );
    const header = el("header", {}, el("h2", {}, title), keys.root, this.#laneChoice, zoom);
    this.root = el("section", { class: "panel timeline" }, header, this.#surface.root);
  }

  /**
   * @param {Scene} scene
   * @param {Lane[]} lanes
   */
  update(scene, lanes) {
    this.#data = { scene, lanes };
    this.#slotPx ??= fittingSlotPx(scene);
    if (lanes.length !== this.#laneCount) this.#offerLanes(lanes.length);
    this.#layOut();
  }

  /** @param {Moment} moment */
  paint(moment) {
    if (this.#chart) this.#surface.paint(this.#chart, moment);
  }

  close() {
    this.#surface.close();
  }

  /** @param {number} steps */
  #zoom(steps) {
    this.#zoomSteps = Math.max(-MAX_ZOOM_STEPS, Math.min(MAX_ZOOM_STEPS, this.#zoomSteps + steps));
    this.#layOut();
  }

  /** @param {number} total */
  #offerLanes(total) {
    this.#laneCount = total;
    this.#laneChoice.hidden = total <= LANES_AT_ONCE;
    this.#laneChoice.replaceChildren();
    for (let first = 0; first < total; first += LANES_AT_ONCE) {
      const label = `${first + 1}–${Math.min(total, first + LANES_AT_ONCE)} of ${total}`;
      this.#laneChoice.append(el("option", { value: String(first) }, label));
    }
  }

  #layOut() {
    if (!this.#data) return;
    const { scene, lanes } = this.#data;
    const first = Number(this.#laneChoice.value);
    const slotPx = (this.#slotPx ?? 4) * ZOOM_STEP ** this.#zoomSteps;
    this.#chart = gantt(scene, lanes.slice(first, first + LANES_AT_ONCE), slotPx);
    this.#onChange();
  }
}
