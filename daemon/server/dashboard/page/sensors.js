// Every sensor as a cell of a grid: a labelled tile while there is room, and otherwise a dot.

import { fit } from "./drawing.js";
import { capital, count, integer, number, slotSeconds } from "./format.js";
import { onAir } from "./orders.js";
import { mix } from "./palette.js";

/** @import { Broadcast, BroadcastScene } from "./contract.js" */
/** @import { Picture } from "./kind.js" */
/** @import { Palette } from "./palette.js" */
/** @import { Frame } from "./surface.js" */

/** @typedef {{columns: number, rows: number, cellWidth: number, cellHeight: number, tiled: boolean}} Grid */
/** @typedef {{values: number[], most: number} | null} Heat Null while the cells show states. */

/** @type {Broadcast["rest"]} */
export const RESTS = ["paged", "listening", "asleep"];

const HEIGHT_PX = 360;
const TILE = { width: 124, height: 54, tallest: 72 };
const SHADES = 12;

/** Marking shorter pages as on air would only make the grid flicker. */
const SHORTEST_MARKED_S = 0.1;

/**
 * Thousands of cells are too many to draw in each frame, so they wait here from poll to poll.
 * One is enough, since one view is open at a time.
 */
const backdrop = new OffscreenCanvas(1, 1);

/**
 * @param {number} total
 * @param {number} width
 * @returns {Grid}
 */
function gridOf(total, width) {
  const across = Math.max(1, Math.min(Math.max(total, 4), Math.floor(width / TILE.width)));
  const down = Math.ceil(total / across);
  if (down * TILE.height <= HEIGHT_PX) {
    const cellHeight = Math.min(TILE.tallest, Math.floor(HEIGHT_PX / down));
    return { columns: across, rows: down, cellWidth: width / across, cellHeight, tiled: true };
  }
  // Whole device pixels keep small cells from blurring into stripes.
  const pixels = Math.max(2, Math.round(Math.sqrt((width * HEIGHT_PX) / total) * devicePixelRatio - 0.3));
  const side = Math.min(32, pixels / devicePixelRatio);
  const columns = Math.max(1, Math.floor(width / side));
  return { columns, rows: Math.ceil(total / columns), cellWidth: side, cellHeight: side, tiled: false };
}

/** @type {(grid: Grid, at: number) => number[]} */
const cornerOf = (grid, at) => [(at % grid.columns) * grid.cellWidth, Math.floor(at / grid.columns) * grid.cellHeight];

/**
 * @param {OffscreenCanvasRenderingContext2D} ctx
 * @param {Palette} palette
 * @param {Grid} grid
 * @param {Broadcast} sensors
 * @param {Heat} heat
 */
function drawDots(ctx, palette, grid, { rest }, heat) {
  const side = grid.cellWidth;
  const gap = Math.max(1, Math.round(side * 0.14 * devicePixelRatio)) / devicePixelRatio;
  const colours = heat
    ? Array.from({ length: SHADES + 1 }, (_, shade) => mix(palette.cold, palette.hot, shade / SHADES))
    : [palette.accent, mix(palette.panel, palette.hot, 0.62), palette.past];
  /** @type {number[][]} */
  const groups = colours.map(() => []);
  for (const [at, state] of rest.entries()) {
    groups[heat ? Math.round((SHADES * heat.values[at]) / heat.most) : RESTS.indexOf(state)].push(at);
  }
  for (const [shade, group] of groups.entries()) {
    ctx.fillStyle = colours[shade];
    const state = heat ? null : RESTS[shade];
    const inset = state === "asleep" ? Math.floor(side * 0.22) : 0;
    const size = side - gap - 2 * inset;
    for (const at of group) {
      const [x, y] = cornerOf(grid, at);
      if (side < 10) {
        ctx.fillRect(x + inset, y + inset, size, size);
        continue;
      }
      ctx.beginPath();
      ctx.roundRect(x + inset, y + inset, size, size, state === "listening" ? size / 2 : size / 5);
      ctx.fill();
    }
  }
}

/**
 * @param {Frame} frame
 * @param {Grid} grid
 * @param {Broadcast} sensors
 * @param {Heat} heat
 * @param {Set<number>} sending
 */
function drawTiles({ ctx, palette }, grid, { ids, rest, age_slots }, heat, sending) {
  const width = grid.cellWidth - 6;
  const height = grid.cellHeight - 6;
  for (const [at, id] of ids.entries()) {
    const [x, y] = cornerOf(grid, at);
    const state = sending.has(at) ? "on air" : rest[at];
    const [fill, edge, ink] = {
      "on air": [palette.accent, palette.accent, palette["on-accent"]],
      paged: [palette["accent-soft"], palette.accent, palette.ink],
      listening: [mix(palette.panel, palette.hot, 0.16), palette.hot, palette.ink],
      asleep: [palette.panel, palette.line, palette.muted],
    }[state];
    ctx.beginPath();
    ctx.roundRect(x + 1.5, y + 1.5, width, height, 7);
    ctx.fillStyle = heat ? mix(palette.panel, palette.hot, (0.55 * heat.values[at]) / heat.most) : fill;
    ctx.strokeStyle = heat && state !== "on air" ? palette.line : edge;
    ctx.fill();
    ctx.stroke();
    ctx.fillStyle = heat ? palette.ink : ink;
    ctx.font = `600 12px ${palette.font}`;
    ctx.fillText(fit(ctx, id, width - 16), x + 11, y + height / 2 - 7);
    ctx.font = `11px ${palette.font}`;
    const detail = heat ? number(heat.values[at]) : `${capital(state)} · age ${number(age_slots[at])}`;
    ctx.fillText(fit(ctx, detail, width - 14), x + 11, y + height / 2 + 11);
  }
}

/**
 * @param {Frame} frame
 * @param {Grid} grid
 * @param {number} at
 * @param {string} colour
 */
function drawRing({ ctx }, grid, at, colour) {
  const [x, y] = cornerOf(grid, at);
  ctx.beginPath();
  if (grid.tiled) ctx.roundRect(x + 1.5, y + 1.5, grid.cellWidth - 6, grid.cellHeight - 6, 7);
  else if (grid.cellWidth < 10) ctx.roundRect(x - 3, y - 3, grid.cellWidth + 5, grid.cellHeight + 5, 4);
  else ctx.roundRect(x + 1, y + 1, grid.cellWidth * 0.86 - 2, grid.cellHeight * 0.86 - 2, 4);
  ctx.strokeStyle = colour;
  ctx.lineWidth = 2.5;
  ctx.stroke();
}

/**
 * @param {BroadcastScene} scene
 * @param {string} layer
 * @returns {Picture}
 */
export function sensorField(scene, layer) {
  const sensors = scene.broadcast;
  const { ids, rest, age_slots, energy, wake_slot } = sensors;
  const values = { Age: age_slots, Energy: energy }[layer];
  const most = values?.reduce((a, b) => Math.max(a, b), 0) ?? 0;
  const heat = values ? { values, most: most || 1 } : null;
  const places = new Map(ids.map((id, at) => [id, at]));
  const states = RESTS.map((state) => ({
    swatch: state,
    label: `${integer(rest.filter((other) => other === state).length)} ${state}`,
  }));
  const slotS = slotSeconds(scene.schedule);
  let backdropKey = "";

  /** @type {(frame: Frame, grid: Grid) => void} */
  function drawBackdrop({ ctx, palette, width, height }, grid) {
    const key = `${ctx.canvas.width} ${ctx.canvas.height} ${palette.panel}`;
    if (key !== backdropKey) {
      backdropKey = key;
      [backdrop.width, backdrop.height] = [ctx.canvas.width, ctx.canvas.height];
      const offscreen = /** @type {OffscreenCanvasRenderingContext2D} */ (backdrop.getContext("2d"));
      offscreen.scale(devicePixelRatio, devicePixelRatio);
      drawDots(offscreen, palette, grid, sensors, heat);
    }
    ctx.drawImage(backdrop, 0, 0, width, height);
  }

  /** @param {number} at */
  function tipOf(at) {
    const until = rest[at] === "asleep" && wake_slot[at] !== null ? ` until slot ${wake_slot[at]}` : "";
    return `${ids[at]}: ${rest[at]}${until}, age ${count(age_slots[at], "slot")}, energy ${number(energy[at])}`;
  }

  return {
    legend: heat ? [{ swatch: "heat", label: `0 to ${number(most)}${layer === "Age" ? " slots" : ""}` }] : states,
    description: `${count(ids.length, "sensor")}: ${states.map((entry) => entry.label).join(", ")}`,
    heightPx(width) {
      const grid = gridOf(ids.length, width);
      return grid.rows * grid.cellHeight;
    },
    draw(frame) {
      const grid = gridOf(ids.length, frame.width);
      const pages = onAir(scene, frame.now).filter((page) => (page.end - page.start) * slotS >= SHORTEST_MARKED_S);
      const sending = new Set(pages.flatMap((page) => places.get(page.item) ?? []));
      if (grid.tiled) {
        drawTiles(frame, grid, sensors, heat, sending);
      } else {
        drawBackdrop(frame, grid);
        for (const at of sending) drawRing(frame, grid, at, frame.palette.accent);
      }
      const chosen = frame.selected === null ? undefined : places.get(frame.selected);
      if (chosen !== undefined) drawRing(frame, grid, chosen, frame.palette.chosen);
      return (x, y) => {
        const column = Math.floor(x / grid.cellWidth);
        const at = Math.floor(y / grid.cellHeight) * grid.columns + column;
        return column < grid.columns && at in ids ? { item: ids[at], tip: tipOf(at) } : null;
      };
    },
  };
}
