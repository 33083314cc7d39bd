// Orders in lanes, sliding past a line that marks the present.

import { fit, line } from "./drawing.js";
import { count, integer, roundUp } from "./format.js";
import { committedUntil, groupOrders, stageAt, wentWrong } from "./orders.js";

/** @import { Order, Scene, Stage } from "./contract.js" */
/** @import { Lane } from "./kind.js" */
/** @import { Frame, Pick } from "./surface.js" */

/** @typedef {{x: number, y: number, width: number, height: number}} Box */

const TOP_PX = 20;
const AXIS_PX = 22;
const ITEM_LANE_PX = 40;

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
    if (stage !== "draft") return ctx.fillRect(x, y, width, height);
    for (const edge of [y, y + height - 2]) ctx.fillRect(x, edge, width, 2);
    ctx.globalAlpha = 0.14;
    ctx.fillRect(x, y, width, height);
    ctx.globalAlpha = 1;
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
 * @param {number} left Where the room for its label begins.
 */
function drawOrder(frame, lane, order, stage, left) {
  const { palette } = frame;
  const chosen = order.item === frame.selected;
  const wrong = stage === "past" && wentWrong(order);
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
  const inset = lane.height * (stage === "past" ? 0.16 : 0.08);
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
 * Gives each lane its orders and its place. A few lanes are tall, which leaves room for upright labels.
 * @param {Scene} scene
 * @param {Lane[]} lanes
 */
function rowsOf(scene, lanes) {
  const ofLane = groupOrders(scene, "lane");
  const ofItem = groupOrders(scene, "item");
  const tallest = scene.schedule.kind === "delivery" ? 44 : 96;
  const lanePx = Math.max(24, Math.min(tallest, Math.floor(180 / lanes.filter((lane) => !lane.ofItem).length)));
  let bottom = TOP_PX;
  const rows = lanes.map((lane) => {
    const y = bottom;
    const height = lane.ofItem ? ITEM_LANE_PX : lanePx;
    bottom += height;
    return { ...lane, y, height, orders: (lane.ofItem ? ofItem : ofLane).get(lane.id) ?? [] };
  });
  return { rows, bottom };
}

/**
 * @param {Scene} scene
 * @param {Lane[]} lanes
 * @param {number} slotPx
 */
export function gantt(scene, lanes, slotPx) {
  const { rows, bottom } = rowsOf(scene, lanes);
  const labels = lanes.map((lane) => lane.label);

  /** @type {(frame: Frame) => Pick} */
  function draw(frame) {
    const { ctx, palette, width, now } = frame;
    const left = Math.min(width / 4, 150, Math.max(0, ...labels.map((label) => ctx.measureText(label).width)) + 14);
    const nowX = Math.round(left + (width - left) * PAST_SHARE);
    const xOf = (/** @type {number} */ slot) => nowX + (slot - now) * slotPx;
    const from = now - (nowX - left) / slotPx;
    const to = now + (width - nowX) / slotPx;

    for (const { label, down, y, height } of rows) {
      ctx.fillStyle = down ? palette.bad : palette.muted;
      ctx.fillText(fit(ctx, label, left - 8), 0, y + height / 2);
    }
    ctx.beginPath();
    ctx.rect(left, 0, width - left, frame.height);
    ctx.clip();
    ctx.textAlign = "center";
    ctx.fillStyle = palette["accent-soft"];
    // Whole slots would make the band's edge saw back and forth.
    const leadSlots = Math.max(0, committedUntil(scene, now) - Math.floor(now) - 1);
    ctx.fillRect(nowX, TOP_PX, leadSlots * slotPx, bottom - TOP_PX);
    drawAxis(frame, xOf, { from, to, slotPx });
    for (const y of [...rows.map((row) => row.y), bottom]) line(ctx, [left, y + 0.5], [width, y + 0.5]);

    ctx.font = `11px ${palette.font}`;
    for (const { orders, ofItem, y, height } of rows) {
      for (const [index, order] of orders.entries()) {
        if (order.end < from || order.start > to) continue;
        const box = { x: xOf(order.start), y, width: (order.end - order.start) * slotPx, height };
        drawOrder(frame, box, order, stageAt(scene, now, order, orders[index - 1]), ofItem ? width : left);
      }
    }
    ctx.strokeStyle = ctx.fillStyle = palette.ink;
    ctx.lineWidth = 1.5;
    line(ctx, [nowX, TOP_PX - 4], [nowX, bottom + 4]);
    ctx.font = `600 11px ${palette.font}`;
    ctx.fillText("now", nowX, 7);

    return (x, y) => {
      const all = rows.find((row) => row.y <= y && y < row.y + row.height)?.orders ?? [];
      const slot = now + (x - nowX) / slotPx;
      const index = x < left ? -1 : all.findIndex((order) => order.start <= slot && slot < order.end);
      if (index < 0) return null;
      return { item: all[index].item, tip: tipOf(all[index], stageAt(scene, now, all[index], all[index - 1])) };
    };
  }

  const inStage = (/** @type {Stage} */ stage) => scene.orders.filter((order) => order.stage === stage).length;
  const stages = `${inStage("past")} past, ${inStage("committed")} committed and ${inStage("draft")} draft`;
  return { description: `Orders in ${count(lanes.length, "lane")}: ${stages}`, heightPx: () => bottom + AXIS_PX, draw };
}
