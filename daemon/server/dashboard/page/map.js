// Access points, their ranges and the clients that pass them, with north at the top.

import { circle, labeller, line, pickNearest } from "./drawing.js";
import { count, number, roundUp, slotSeconds } from "./format.js";
import { onAir } from "./orders.js";

/** @import { Delivery, DeliveryScene, Job } from "./contract.js" */
/** @import { Picture } from "./kind.js" */
/** @import { Frame } from "./surface.js" */

/** @typedef {{scale: number, place: (x_m: number, y_m: number) => number[]}} Projection */

/** @typedef {{job: Job, slot: number, ended: boolean}} Sighting A job as it was last seen, and when. */

/** How long a client takes to fade once its job has ended. */
const FADE_S = 3;

/** On a narrower map, clients are drawn smaller. */
const NARROW_MAP_PX = 500;

/** With more, only the selected client and those being served are named. */
const MAX_NAMED_CLIENTS = 14;
const MAX_NAMED_ACCESS_POINTS = 40;

/** With more, only the longest and the shortest range are drawn. */
const MAX_RINGS = 3;

/**
 * The area to show. It ignores the clients, so that the map holds still.
 * @param {Delivery["access_points"]} accessPoints
 * @param {number} reach_m
 */
function extentOf(accessPoints, reach_m) {
  const [across, up] = [accessPoints.map((ap) => ap.x_m), accessPoints.map((ap) => ap.y_m)].map((values) => {
    const least = Math.min(...values);
    const most = Math.max(...values);
    return { middle: (least + most) / 2, extent: most - least };
  });
  const margin_m = 2.2 * reach_m || 0.3 * Math.max(across.extent, up.extent);
  return { x_m: across.middle, y_m: up.middle, width_m: across.extent + margin_m, height_m: up.extent + margin_m };
}

/**
 * @param {Frame} frame
 * @param {Projection} projection
 */
function drawBackground({ ctx, palette, width, height }, { scale, place }) {
  const step_m = roundUp(40 / scale);
  const stepPx = step_m * scale;
  const [originX, originY] = place(0, 0);
  ctx.fillStyle = palette.past;
  for (let x = originX % stepPx; x < width; x += stepPx) {
    for (let y = originY % stepPx; y < height - 22; y += stepPx) ctx.fillRect(x - 0.75, y - 0.75, 1.5, 1.5);
  }
  ctx.strokeStyle = ctx.fillStyle = palette.muted;
  line(ctx, [0, height - 7.5], [stepPx, height - 7.5]);
  for (const x of [0.5, stepPx]) line(ctx, [x, height - 11], [x, height - 4]);
  ctx.fillText(step_m < 1000 ? `${number(step_m)} m` : `${number(step_m / 1000)} km`, stepPx + 6, height - 7);
}

/**
 * @param {Frame} frame
 * @param {number[]} at
 * @param {number[]} radii The longest first.
 * @param {boolean} down
 */
function drawRanges({ ctx, palette }, [x, y], radii, down) {
  ctx.setLineDash(down ? [4, 5] : []);
  ctx.fillStyle = ctx.strokeStyle = down ? palette.bad : palette.muted;
  for (const radius of radii) {
    circle(ctx, x, y, radius);
    ctx.globalAlpha = 0.04;
    if (!down) ctx.fill();
    ctx.globalAlpha = 0.28;
    ctx.stroke();
  }
  ctx.globalAlpha = 1;
  ctx.setLineDash([]);
}

/**
 * @param {Frame} frame
 * @param {number[]} at
 * @param {string} colour
 */
function drawMast({ ctx, palette }, [x, y], colour) {
  ctx.fillStyle = colour;
  circle(ctx, x, y, 9);
  ctx.fill();
  ctx.fillStyle = ctx.strokeStyle = palette.panel;
  ctx.lineWidth = 1.4;
  circle(ctx, x, y + 3.5, 1.3);
  ctx.fill();
  for (const radius of [4.2, 7.4]) {
    ctx.beginPath();
    ctx.arc(x, y + 3.5, radius, -0.75 * Math.PI, -0.25 * Math.PI);
    ctx.stroke();
  }
}

/**
 * An arrowhead, hollow while its place in the plan is tentative, or a diamond for a job with no place.
 * @param {Frame} frame
 * @param {{job: Job, x: number, y: number, state: string, opacity: number}} client
 */
function drawClient({ ctx, palette, selected, width }, { job, x, y, state, opacity }) {
  const planned = state === "committed" || state === "tentative";
  const colour = planned ? palette.accent : state === "waiting" ? palette.hot : palette.past;
  const [east, north] = job.velocity ?? [0, 0];
  const arrow = state !== "waiting";
  const corners = arrow ? [[8, 0], [-6, 6], [-3, 0], [-6, -6]] : [[5, 0], [0, 5], [-5, 0], [0, -5]];
  ctx.save();
  ctx.translate(x, y);
  if (width < NARROW_MAP_PX) ctx.scale(0.7, 0.7);
  ctx.globalAlpha = opacity;
  if (arrow) ctx.rotate(Math.atan2(-north, east));
  ctx.beginPath();
  for (const [along, aside] of corners) ctx.lineTo(along, aside);
  ctx.closePath();
  ctx.lineJoin = "round";
  ctx.lineWidth = 1.5;
  ctx.strokeStyle = colour;
  ctx.fillStyle = state === "tentative" ? palette.panel : colour;
  ctx.fill();
  ctx.stroke();
  if (job.id === selected) {
    ctx.strokeStyle = palette.chosen;
    ctx.lineWidth = 2.5;
    circle(ctx, 0, 0, 13);
    ctx.stroke();
  }
  ctx.restore();
}

/**
 * @param {Frame} frame
 * @param {number[]} from
 * @param {number} radius That of the mode in use.
 * @param {{x: number, y: number} | undefined} client
 */
function drawDownload({ ctx, palette }, from, radius, client) {
  ctx.fillStyle = ctx.strokeStyle = palette.accent;
  circle(ctx, from[0], from[1], radius);
  ctx.globalAlpha = 0.11;
  ctx.fill();
  ctx.globalAlpha = 0.55;
  ctx.lineWidth = 1;
  ctx.stroke();
  ctx.globalAlpha = 1;
  ctx.lineWidth = 2;
  if (client) line(ctx, from, [client.x, client.y]);
}

/**
 * @param {DeliveryScene} scene
 * @param {Sighting[]} sightings
 * @returns {Picture | null} Null for a problem with no geometry.
 */
function map(scene, sightings) {
  const { access_points: accessPoints, modes, jobs } = scene.delivery;
  const ranges = [...new Set(modes.map((mode) => mode.range_m))].filter((range) => range > 0).sort((a, b) => b - a);
  const rings = ranges.length > MAX_RINGS ? [ranges[0], ranges[ranges.length - 1]] : ranges;
  const extent = extentOf(accessPoints, ranges[0] ?? 0);
  if (!(extent.width_m > 0)) return null;

  /** @param {Frame} frame */
  function draw(frame) {
    const { palette, width, height, now, selected } = frame;
    const scale = Math.min(width / extent.width_m, height / extent.height_m);
    /** @type {Projection["place"]} */
    const place = (x_m, y_m) => [width / 2 + (x_m - extent.x_m) * scale, height / 2 - (y_m - extent.y_m) * scale];
    const masts = accessPoints.map((ap) => ({ ...ap, at: place(ap.x_m, ap.y_m) }));
    const downloads = new Map(onAir(scene, now).map((order) => [order.lane, order]));
    const served = new Set([...downloads.values()].map((order) => order.item));
    const clients = sightings.flatMap(({ job, slot, ended }) => {
      if (!job.at) return [];
      const seconds = (now - slot) * slotSeconds(scene.schedule);
      const [east, north] = job.velocity ?? [0, 0];
      const [x, y] = place(job.at[0] + east * seconds, job.at[1] + north * seconds);
      if (x < 0 || x > width || y < 0 || y > height) return [];
      const state = served.has(job.id) ? "committed" : ended ? "ended" : job.state;
      const opacity = state === "ended" ? Math.min(1, 1 - seconds / FADE_S) : 1;
      return opacity > 0 ? [{ job, x, y, state, opacity, item: job.id, tip: `${job.id}: ${state}` }] : [];
    });

    drawBackground(frame, { scale, place });
    for (const { at, down } of masts) drawRanges(frame, at, rings.map((range_m) => range_m * scale), down);
    for (const { id, at } of masts) {
      const order = downloads.get(id);
      if (!order) continue;
      const range_m = modes.find((mode) => mode.id === order.mode)?.range_m ?? 0;
      drawDownload(frame, at, range_m * scale, clients.find((client) => client.item === order.item));
    }
    for (const { id, at, down } of masts) {
      drawMast(frame, at, down ? palette.bad : downloads.has(id) ? palette.accent : palette.muted);
    }
    for (const client of clients) drawClient(frame, client);

    const label = labeller(frame);
    for (const { id, at, down } of masts) {
      if (!down && masts.length > MAX_NAMED_ACCESS_POINTS) continue;
      label(down ? `${id} (down)` : id, [at[0], at[1] + 21], 0.5, down ? palette.bad : palette.ink);
    }
    for (const { item, x, y } of clients) if (item === selected) label(item, [x, y - 22], 0.5, palette.chosen);
    for (const { item, x, y, state } of clients) {
      if (item === selected || state === "ended" || !(served.has(item) || clients.length <= MAX_NAMED_CLIENTS)) continue;
      label(item, [x, y - 16], 0.5, served.has(item) ? palette.accent : palette.muted);
    }
    return pickNearest(clients);
  }

  const inState = (/** @type {string} */ state) => jobs.filter((job) => job.state === state).length;
  return {
    legend: [
      { swatch: "arrow", label: `${inState("committed")} committed` },
      { swatch: "arrow hollow", label: `${inState("tentative")} tentative` },
      { swatch: "waiting", label: `${inState("waiting")} without a slot` },
    ],
    description: `${count(accessPoints.length, "access point")} and ${count(jobs.filter((job) => job.at).length, "client")}`,
    heightPx: (width) => Math.max(200, Math.min(360, (width * extent.height_m) / extent.width_m)),
    draw,
  };
}

/**
 * A job leaves the scene as it ends, which is before the lagging map has shown its download ending.
 * So each map also has the clients that have just gone.
 */
export function maps() {
  /** @type {Map<string, Sighting>} */
  const sightings = new Map();
  return (/** @type {DeliveryScene} */ scene) => {
    const fadeSlots = (FADE_S + 1) / slotSeconds(scene.schedule);
    for (const [id, sighting] of sightings) {
      sighting.ended = true;
      if (Math.abs(scene.now - sighting.slot) > fadeSlots) sightings.delete(id);
    }
    for (const job of scene.delivery.jobs) sightings.set(job.id, { job, slot: scene.now, ended: false });
    return map(scene, [...sightings.values()]);
  };
}
