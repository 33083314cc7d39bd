// Small things that several canvases need.

/** @import { Frame, Pick } from "./surface.js" */

export const TURN = 2 * Math.PI;

/** How far from a mark a fingertip may land. */
const REACH_PX = 22;

/** No label has room for more, and an id may be far longer. */
const MAX_LETTERS = 40;

/**
 * Shortens `text` to a width, or to nothing if too little of it would be left to read.
 * @param {CanvasRenderingContext2D} ctx
 * @param {string} text
 * @param {number} widthPx
 */
export function fit(ctx, text, widthPx) {
  const letters = [...text.slice(0, MAX_LETTERS)];
  const whole = ctx.measureText(letters.join("")).width;
  if (whole <= widthPx && text.length <= MAX_LETTERS) return text;
  const kept = Math.floor(letters.length * Math.min(1, (widthPx - 10) / whole));
  // Ids such as "bus-12" and "bus-13" differ only in their numbers.
  const tail = /\d{1,5}$/.exec(text)?.[0] ?? "";
  if (kept < (tail.length || 3)) return "";
  return `${letters.slice(0, kept - tail.length).join("")}…${tail}`;
}

/**
 * Begins a path with a circle.
 * @param {CanvasRenderingContext2D} ctx
 * @param {number} x
 * @param {number} y
 * @param {number} radius
 */
export function circle(ctx, x, y, radius) {
  ctx.beginPath();
  ctx.arc(x, y, Math.max(0, radius), 0, TURN);
}

/**
 * Strokes a straight line.
 * @param {CanvasRenderingContext2D} ctx
 * @param {number[]} from
 * @param {number[]} to
 */
export function line(ctx, from, to) {
  ctx.beginPath();
  ctx.moveTo(from[0], from[1]);
  ctx.lineTo(to[0], to[1]);
  ctx.stroke();
}

/**
 * Writes labels, and leaves out each that would cover an earlier one.
 * @param {Frame} frame
 */
export function labeller({ ctx, palette, width }) {
  /** @type {{left: number, right: number, y: number}[]} */
  const taken = [];
  /**
   * @param {string} text
   * @param {number[]} at
   * @param {number} anchor The share of the text that lies left of `at`.
   * @param {string} colour
   */
  return (text, [x, y], anchor, colour) => {
    const shown = fit(ctx, text, Math.min(130, width / 4));
    const length = ctx.measureText(shown).width;
    const left = Math.max(0, Math.min(width - length, x - length * anchor));
    const right = left + length;
    if (taken.some((other) => Math.abs(other.y - y) < 13 && other.left < right + 4 && left < other.right + 4)) return;
    taken.push({ left, right, y });
    ctx.textAlign = "left";
    ctx.lineJoin = "round";
    ctx.lineWidth = 4;
    ctx.strokeStyle = palette.panel;
    ctx.strokeText(shown, left, y);
    ctx.fillStyle = colour;
    ctx.fillText(shown, left, y);
  };
}

/**
 * @param {{x: number, y: number, item: string, tip: string}[]} marks
 * @returns {Pick}
 */
export function pickNearest(marks) {
  return (x, y) => {
    let nearest = /** @type {ReturnType<Pick>} */ (null);
    let least = REACH_PX;
    for (const mark of marks) {
      const distance = Math.hypot(mark.x - x, mark.y - y);
      if (distance < least) {
        nearest = mark;
        least = distance;
      }
    }
    return nearest;
  };
}
