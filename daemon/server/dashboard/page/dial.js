// A patrol from above: cameras in the middle, and sites round them with bars that grow as they age.

import { TURN, circle, labeller, line, pickNearest } from "./drawing.js";
import { count, roundUp } from "./format.js";
import { groupOrders, wentWrong } from "./orders.js";
import { mix } from "./palette.js";

/** @import { Order, PatrolScene, Site } from "./contract.js" */
/** @import { Picture } from "./kind.js" */
/** @import { Frame } from "./surface.js" */

/** @typedef {(bearing: number, share: number) => number[]} Place A point, by its share of the radius. */

/** Where the age bars begin, as a share of the radius. */
const INNER = 0.56;

const MAX_LABELS = 60;

/** In a smaller dial, a camera's name would cover the sites. */
const LEAST_NAMING_RADIUS_PX = 130;

/**
 * Each site's angle, clockwise from the top.
 * @param {Site[]} sites
 */
function bearingsOf(sites) {
  const unplaced = sites.filter((site) => site.pan_deg === null).length;
  let next = 0;
  const wanted = sites.map(({ id, pan_deg }) => {
    const turns = pan_deg === null ? next++ / unplaced : pan_deg / 360;
    return { id, bearing: (turns - Math.floor(turns)) * TURN };
  });
  // Sites that differ only in tilt would hide each other.
  const apart = Math.min(TURN / 90, TURN / sites.length / 4);
  let last = -Infinity;
  wanted.sort((a, b) => a.bearing - b.bearing);
  return new Map(wanted.map(({ id, bearing }) => [id, (last = Math.max(bearing, last + apart))]));
}

/**
 * Where a camera points, and the site that it is looking at, if any.
 * @param {Order[]} orders Those of its lane.
 * @param {Map<string, number>} bearings
 * @param {number} now
 */
function aimOf(orders, bearings, now) {
  const index = orders.findLastIndex((order) => order.start <= now && order.stage !== "draft");
  const order = orders[index];
  const to = bearings.get(order?.item);
  if (to === undefined) return null;
  if (order.verb === "look") return { bearing: to, site: now < order.end ? order.item : null };
  const from = bearings.get(orders[index - 1]?.item) ?? to;
  const shorterWay = ((to - from + 2.5 * TURN) % TURN) - TURN / 2;
  const progress = Math.min(1, (now - order.start) / (order.end - order.start));
  return { bearing: from + shorterWay * progress, site: null };
}

/**
 * The scene has ages at its read, so those at an earlier `now` come from the looks.
 * @param {PatrolScene} scene
 * @param {Order[]} looks
 * @param {number} now
 */
function agesAt(scene, looks, now) {
  /** @type {Map<string, number>} */
  const seen = new Map();
  for (const { item, start, end } of looks) if (start <= now) seen.set(item, Math.max(end, seen.get(item) ?? 0));
  return scene.patrol.sites.map(({ id, age_slots }) =>
    Math.max(0, now - (seen.get(id) ?? Math.floor(scene.now) - age_slots)),
  );
}

/**
 * The age at the rim. It follows the longest recent wait, which is steadier than the present ages.
 * @param {Site[]} sites
 * @param {Order[]} looks
 */
function rimAge(sites, looks) {
  let longest = sites.reduce((most, site) => Math.max(most, site.age_slots), 4);
  /** @type {Map<string, number>} */
  const seen = new Map();
  for (const { item, start, end } of looks) {
    longest = Math.max(longest, start - (seen.get(item) ?? start));
    seen.set(item, end);
  }
  const step = roundUp(longest / 4);
  return Math.ceil(longest / step) * step;
}

/**
 * @param {Frame} frame
 * @param {Place} place
 * @param {number} radius
 */
function drawFace({ ctx, palette }, place, radius) {
  const [x, y] = place(0, 0);
  ctx.strokeStyle = palette.line;
  for (const share of [INNER, (1 + INNER) / 2, 1]) {
    circle(ctx, x, y, radius * share);
    ctx.stroke();
  }
  ctx.strokeStyle = palette.past;
  for (let tick = 0; tick < 36; tick++) {
    line(ctx, place((tick * TURN) / 36, 1), place((tick * TURN) / 36, tick % 9 ? 0.98 : 0.95));
  }
  circle(ctx, x, y, (radius * (1 + INNER)) / 2);
  ctx.lineWidth = radius * (1 - INNER);
  ctx.globalAlpha = 0.13;
  ctx.stroke();
  ctx.globalAlpha = 1;
}

/**
 * @param {Frame} frame
 * @param {Place} place
 * @param {number} radius
 * @param {{bearing: number, site: string | null}} aim
 */
function drawBeam({ ctx, palette }, place, radius, { bearing, site }) {
  const [x, y] = place(0, 0);
  ctx.fillStyle = ctx.strokeStyle = palette.accent;
  ctx.globalAlpha = site === null ? 0.08 : 0.24;
  ctx.beginPath();
  ctx.moveTo(x, y);
  ctx.arc(x, y, radius, bearing - TURN / 4 - 0.12, bearing - TURN / 4 + 0.12);
  ctx.fill();
  ctx.globalAlpha = 1;
  ctx.lineWidth = 2;
  ctx.setLineDash(site === null ? [3, 4] : []);
  line(ctx, [x, y], place(bearing, INNER));
  ctx.setLineDash([]);
}

/**
 * @param {PatrolScene} scene
 * @returns {Picture}
 */
export function dial(scene) {
  const { sites, cameras } = scene.patrol;
  const bearings = bearingsOf(sites);
  const lanes = groupOrders(scene, "lane");
  const looks = [...lanes.values()]
    .flat()
    .filter((order) => order.verb === "look" && order.stage !== "draft" && !wentWrong(order))
    .sort((a, b) => a.start - b.start);
  const rim = rimAge(sites, looks);
  const stalest = sites.reduce((a, b) => (b.age_slots > a.age_slots ? b : a));

  /** @param {Frame} frame */
  function draw(frame) {
    const { ctx, palette, width, height, now, selected } = frame;
    const radius = Math.min(height / 2 - 26, width / 2 - 62);
    /** @type {Place} */
    const place = (bearing, share) => [
      width / 2 + Math.sin(bearing) * radius * share,
      height / 2 - Math.cos(bearing) * radius * share,
    ];
    drawFace(frame, place, radius);
    const aims = cameras.flatMap(({ id, down, held }) => {
      const aim = down || held ? null : aimOf(lanes.get(id) ?? [], bearings, now);
      return aim ? [{ id, ...aim }] : [];
    });
    for (const aim of aims) drawBeam(frame, place, radius, aim);
    ctx.fillStyle = palette.accent;
    circle(ctx, width / 2, height / 2, 6);
    ctx.fill();

    const ages = agesAt(scene, looks, now);
    const barPx = Math.max(1, Math.min(11, (radius * INNER * TURN) / sites.length / 2));
    const shown = sites.map(({ id, max_gap }, at) => {
      const bearing = bearings.get(id) ?? 0;
      const age = ages[at];
      const watched = aims.some((aim) => aim.site === id);
      const overdue = max_gap !== null && age > max_gap;
      const share = Math.min(1, age / rim);
      ctx.lineWidth = 1;
      ctx.strokeStyle = palette.past;
      if (sites.length <= MAX_LABELS) line(ctx, place(bearing, INNER), place(bearing, 1.03));
      ctx.lineCap = "round";
      ctx.lineWidth = barPx;
      ctx.strokeStyle = overdue ? palette.bad : mix(palette.cold, palette.hot, 0.3 + share);
      line(ctx, place(bearing, INNER), place(bearing, INNER + share * (0.97 - INNER)));
      const [x, y] = place(bearing, INNER);
      ctx.fillStyle = id === selected ? palette.chosen : watched ? palette.accent : palette.muted;
      circle(ctx, x, y, barPx / 2 + (id === selected || watched ? 2.5 : 0));
      ctx.fill();
      const colour = id === selected ? palette.chosen : overdue ? palette.bad : watched ? palette.accent : palette.ink;
      return { id, bearing, colour, overdue, tip: `${id}: age ${count(Math.floor(age), "slot")}` };
    });

    const label = labeller(frame);
    const others = shown.length <= MAX_LABELS ? shown.filter((site) => site.id !== selected) : [];
    for (const { id, bearing, colour, overdue } of [...shown.filter((site) => site.id === selected), ...others]) {
      const anchor = Math.max(0, Math.min(1, 0.5 - 1.5 * Math.sin(bearing)));
      label(overdue ? `! ${id}` : id, place(bearing, 1 + 15 / radius), anchor, colour);
    }
    if (radius >= LEAST_NAMING_RADIUS_PX) {
      for (const { id, bearing } of aims) label(id, place(bearing, INNER * 0.55), 0.5, palette.accent);
    }

    // Marks for the pointer are made on demand, since most frames have none.
    return (/** @type {number} */ x, /** @type {number} */ y) => {
      const out = Math.hypot(x - width / 2, y - height / 2) / radius;
      const marks = shown.map(({ id, bearing, tip }) => {
        const [markX, markY] = place(bearing, Math.max(INNER, Math.min(1.3, out)));
        return { x: markX, y: markY, item: id, tip };
      });
      return pickNearest(marks)(x, y);
    };
  }

  return {
    legend: [
      { swatch: "beam", label: "Looking" },
      { swatch: "turning", label: "Turning" },
      { swatch: "heat", label: `Age, ${count(rim, "slot")} at the rim` },
    ],
    description: `${count(sites.length, "site")} round ${count(cameras.length, "camera")}; the stalest is ${stalest.id}`,
    heightPx: (width) => Math.min(372, width - 50),
    draw,
  };
}
