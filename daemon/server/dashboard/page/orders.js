/** @import { Order, Scene, Stage } from "./contract.js" */

/** @param {Order} order */
export const wentWrong = ({ outcome }) => outcome === "failed" || outcome === "missed";

/**
 * The orders that were not taken back, in groups, each in order of time.
 * @param {Scene} scene
 * @param {"lane" | "item"} key
 */
export function groupOrders({ orders }, key) {
  /** @type {Map<string, Order[]>} */
  const groups = new Map();
  for (const order of orders.filter((kept) => kept.outcome !== "cancelled").sort((a, b) => a.start - b.start)) {
    const group = groups.get(order[key]);
    if (group) group.push(order);
    else groups.set(order[key], [order]);
  }
  return groups;
}

/**
 * @param {Scene} scene
 * @param {number} now
 */
export function onAir({ orders }, now) {
  return orders.filter((order) => order.start <= now && now < order.end && order.stage !== "draft" && order.outcome !== "cancelled");
}

/**
 * The first slot that was not committed at `now`, which is a little before the scene was read.
 * @param {Scene} scene
 * @param {number} now
 */
export function committedUntil(scene, now) {
  return scene.schedule.committed_until - (Math.floor(scene.now) - Math.floor(now));
}

/**
 * The stage that an order had at `now`.
 * @param {Scene} scene
 * @param {number} now
 * @param {Order} order
 * @param {Order | undefined} previous The one before it in its lane.
 * @returns {Stage}
 */
export function stageAt(scene, now, order, previous) {
  if (order.stage === "draft") return "draft";
  if (order.end <= now) return "past";
  // A look is committed with the move that leads to it.
  const { start } = previous?.verb === "move" && previous.end === order.start ? previous : order;
  return start >= committedUntil(scene, now) && start < scene.schedule.committed_until ? "draft" : "committed";
}
