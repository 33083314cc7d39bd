// Orders in lanes, sliding past a line that marks the present.

import { fit, line } from "./drawing.js";
import { count, integer, roundUp } from "./format.js";
import { byLane, committedUntil, stageAt, wentWrong } from "./orders.js";

/** @import { Order, Scene, Stage } from "./contract.js" */
/** @import { Lane } from "./kind.js" */
/** @import { Frame, Pick } from "./surface.js" */

/** @typedef {{x: number, y: number, width: number, height: number}} Box */

const TOP_PX = 20;
const AXIS_PX = 22;

/** The share of the width that lies in the past. */
const PAST_SHARE = 0.35;

/** Below this width a block has no room for corners, dashes or a gap to its neighbour. */
const NARROW_PX = 6;

/**
 * @param {Frame} frame
 * @param {Box} box
 * @param {Stage} stage
 * @param {string} colour
 */
function drawShape({ ctx }, { x, y, width, height }, stage, colour) {
  ctx.fillStyle = ctx.strokeStyle = colour;
  if (width < NARROW_PX) {
    const pieces = stage === "draft" ? [0, 0.4, 0.8] : [0];
    for (const at of pieces) ctx.fillRect(x, y + at * height, width, stage === "draft" ? height / 5 : height);
    return;
  }
  ctx.beginPath();
  ctx.roundRect(x + 1.5, y + 0.5, width - 3, height - 1, 3);
  if (stage !== "draft") return ctx.fill();
  ctx.setLineDash([3, 3]);
  ctx.stroke();
  ctx.setLineDash([]);
}

/**
 * @param {Frame} frame
 * @param {Box} box The part of the block that is in view.
 * @param {string} text
 * @param {string} colour
 */
function drawLabel({ ctx }, { x, y, width, height }, text, colour) {
  const upright = height > width && height >= 40;
  if (width < (upright ? 15 : 22)) return;
  ctx.save();
  ctx.translate(x + width / 2, y + height / 2);
  if (upright) ctx.rotate(-Math.PI / 2);
  ctx.fillStyle = colour;
  ctx.fillText(fit(ctx, text, (upright ? height : width) - 8), 0, 0.5);
  ctx.restore();
}

/**
 * @param {Frame} frame
 * @param {Box} lane The order's slots, over the whole height of its lane.
 * @param {Order} order
 * @param {Stage} stage
 * @param {number} left Where the lanes begin.
 */
function drawOrder(frame, lane, order, stage, left) {
  const { palette } = frame;
  const [chosen, wrong] = [order.item === frame.selected, stage === "past" && wentWrong(order)];
  const usual = stage === "past" ? palette.past : palette.accent;
  const colour = wrong ? palette.bad : chosen ? palette.chosen : usual;
  if (order.verb === "move") {
    frame.ctx.strokeStyle = colour;
    frame.ctx.lineWidth = stage === "committed" ? 3 : 1.5;
    frame.ctx.setLineDash(stage === "draft" ? [2, 3] : []);
    line(frame.ctx, [lane.x, lane.y + lane.height / 2], [lane.x + lane.width, lane.y + lane.height / 2]);
    frame.ctx.setLineDash([]);
    return;
  }
  const inset = lane.height * (stage === "past" ? 0.19 : 0.09);
  const box = { ...lane, y: lane.y + inset, height: lane.height - 2 * inset };
  frame.ctx.lineWidth = chosen ? 2 : 1;
  drawShape(frame, box, stage, colour);
  const solid = stage === "committed" || (stage === "past" && (chosen || wrong));
  const x = Math.max(box.x, left);
  const inView = { ...box, x, width: Math.min(box.x + box.width, frame.width) - x };
  const ink = solid ? palette["on-accent"] : stage === "past" ? palette.ink : colour;
  drawLabel(frame, inView, wrong ? `× ${order.item}` : order.item, ink);
  if (wrong && lane.width < 40) {
    frame.ctx.fillStyle = palette.bad;
    frame.ctx.fillText("×", lane.x + lane.width / 2, lane.y + inset / 2);
  }
}

/**
 * @param {Frame} frame
 * @param {(slot: number) => number} xOf
 * @param {{from: number, to: number, slotPx: number}} span
 */
function drawAxis({ ctx, palette, height }, xOf, { from, to, slotPx }) {
  const step = roundUp(Math.max(1, (ctx.measureText(integer(to)).width + 50) / slotPx));
  ctx.strokeStyle = palette.line;
  ctx.fillStyle = palette.muted;
  for (let slot = Math.max(0, Math.floor(from / step) * step); slot < to + step; slot += step) {
    line(ctx, [xOf(slot), TOP_PX], [xOf(slot), height - AXIS_PX + 4]);
    ctx.fillText(integer(slot), xOf(slot), height - 8);
  }
}

/**
 * @param {Order} order
 * @param {Stage} stage
 */
function tipOf({ item, verb, mode, start, end, outcome }, stage) {
  const state = stage === "past" ? (outcome ?? stage) : stage;
  return `${item}: ${verb}${mode ? ` (${mode})` : ""}, slots ${start}..${end}, ${state}`;
}

/**
 * @param {Scene} scene
 * @param {Lane[]} lanes
 * @param {number} slotPx
 */
export function gantt(scene, lanes, slotPx) {
  const orders = byLane(scene);
  const tallest = scene.schedule.kind === "delivery" ? 40 : 96;
  const lanePx = Math.max(26, Math.min(tallest, Math.floor(170 / lanes.length)));
  const bottom = TOP_PX + lanes.length * lanePx;
  const labels = lanes.map((lane) => lane.label);

  /** @type {(frame: Frame) => Pick} */
  function draw(frame) {
    const { ctx, palette, width, now } = frame;
    const left = Math.min(width / 4, 150, Math.max(0, ...labels.map((it) => ctx.measureText(it).width)) + 14);
    const nowX = Math.round(left + (width - left) * PAST_SHARE);
    const xOf = (/** @type {number} */ slot) => nowX + (slot - now) * slotPx;
    const [from, to] = [now - (nowX - left) / slotPx, now + (width - nowX) / slotPx];

    lanes.forEach((lane, row) => {
      ctx.fillStyle = lane.away ? palette.bad : palette.muted;
      ctx.fillText(fit(ctx, lane.label, left - 8), 0, TOP_PX + (row + 0.5) * lanePx);
    });
    ctx.beginPath();
    ctx.rect(left, 0, width - left, frame.height);
    ctx.clip();
    ctx.textAlign = "center";
    ctx.fillStyle = palette["accent-soft"];
    // Whole slots would make the band's edge saw back and forth.
    const leadSlots = Math.max(0, committedUntil(scene, now) - Math.floor(now) - 1);
    ctx.fillRect(nowX, TOP_PX, leadSlots * slotPx, bottom - TOP_PX);
    drawAxis(frame, xOf, { from, to, slotPx });
    for (let y = TOP_PX + 0.5; y <= bottom + 1; y += lanePx) line(ctx, [left, y], [width, y]);

    ctx.font = `11px ${palette.font}`;
    lanes.forEach((lane, row) => {
      orders.get(lane.id)?.forEach((order, index, all) => {
        if (order.end < from || order.start > to) return;
        const box = { x: xOf(order.start), y: TOP_PX + row * lanePx, width: (order.end - order.start) * slotPx, height: lanePx };
        drawOrder(frame, box, order, stageAt(scene, now, order, all[index - 1]), left);
      });
    });
    ctx.strokeStyle = ctx.fillStyle = palette.ink;
    ctx.lineWidth = 1.5;
    line(ctx, [nowX, TOP_PX - 4], [nowX, bottom + 4]);
    ctx.font = `600 11px ${palette.font}`;
    ctx.fillText("now", nowX, 7);

    return (x, y) => {
      const all = orders.get(lanes[Math.floor((y - TOP_PX) / lanePx)]?.id) ?? [];
      const slot = now + (x - nowX) / slotPx;
      const index = x < left ? -1 : all.findIndex((it) => it.start <= slot && slot < it.end);
      if (index < 0) return null;
      return { item: all[index].item, tip: tipOf(all[index], stageAt(scene, now, all[index], all[index - 1])) };
    };
  }

  const inStage = (/** @type {Stage} */ stage) => scene.orders.filter((it) => it.stage === stage).length;
  const stages = `${inStage("past")} past, ${inStage("committed")} committed and ${inStage("draft")} draft`;
  return { description: `Orders in ${count(lanes.length, "lane")}: ${stages}`, heightPx: () => bottom + AXIS_PX, draw };
}
