import { el, setText } from "./dom.js";
import { select } from "./route.js";

/** @import { Palette } from "./palette.js" */

/**
 * @typedef {object} Moment
 * @property {number} now The fractional slot to show.
 * @property {string | null} selected
 * @property {Palette} palette
 */

/** @typedef {Moment & {ctx: CanvasRenderingContext2D, width: number, height: number}} Frame */

/** @typedef {(x: number, y: number) => {item: string, tip: string} | null} Pick What is at a point. */

/** A canvas that stays sharp at any size, and whose items can be pointed at and clicked. */
export class Surface {
  #canvas = el("canvas", { role: "img" });
  #ctx = /** @type {CanvasRenderingContext2D} */ (this.#canvas.getContext("2d"));
  #tip = el("div", { class: "tip", hidden: "" });
  root = el("div", { class: "surface" }, this.#canvas, this.#tip);
  #observer;
  #width = 0;
  /** @type {Pick} */
  #pick = () => null;
  /** @type {{x: number, y: number} | null} */
  #pointer = null;

  /** @param {() => void} onResize */
  constructor(onResize) {
    this.#observer = new ResizeObserver(([entry]) => {
      this.#width = Math.floor(entry.contentRect.width);
      onResize();
    });
    this.#observer.observe(this.root);
    /** @type {ReturnType<Pick>} */
    let pressed = null;
    // Things move, so a click means what was under the pointer when it went down.
    this.#canvas.addEventListener("pointerdown", (event) => (pressed = this.#pick(event.offsetX, event.offsetY)));
    this.#canvas.addEventListener("click", () => pressed && select(pressed.item));
    this.#canvas.addEventListener("pointermove", (event) => {
      this.#pointer = event.pointerType === "touch" ? null : { x: event.offsetX, y: event.offsetY };
      this.#showTip();
    });
    this.#canvas.addEventListener("pointerleave", () => {
      this.#pointer = null;
      this.#showTip();
    });
  }

  /**
   * @param {{description: string, heightPx: (widthPx: number) => number, draw: (frame: Frame) => Pick}} picture
   * @param {Moment} moment
   */
  paint(picture, moment) {
    const canvas = this.#canvas;
    const ctx = this.#ctx;
    const width = this.#width;
    if (width === 0) return;
    const height = Math.round(picture.heightPx(width));
    const [across, down] = [width, height].map((length) => Math.round(length * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) {
      canvas.width = across;
      canvas.height = down;
      canvas.style.width = `${width}px`;
      canvas.style.height = `${height}px`;
    }
    if (canvas.getAttribute("aria-label") !== picture.description) {
      canvas.setAttribute("aria-label", picture.description);
    }
    ctx.save();
    ctx.scale(devicePixelRatio, devicePixelRatio);
    ctx.clearRect(0, 0, width, height);
    ctx.font = `12px ${moment.palette.font}`;
    ctx.textBaseline = "middle";
    this.#pick = picture.draw({ ...moment, ctx, width, height });
    ctx.restore();
    if (this.#pointer) this.#showTip();
  }

  #showTip() {
    const pointer = this.#pointer;
    const found = pointer && this.#pick(pointer.x, pointer.y);
    this.#tip.hidden = !found;
    this.#canvas.style.cursor = found ? "pointer" : "";
    if (!found) return;
    setText(this.#tip, found.tip);
    const left = Math.max(0, Math.min(pointer.x + 12, this.#width - this.#tip.offsetWidth));
    this.#tip.style.translate = `${left}px ${pointer.y + 18}px`;
  }

  close() {
    this.#observer.disconnect();
  }
}
