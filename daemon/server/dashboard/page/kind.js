// What a schedule's view needs from each kind. Only the type checker reads this file.

/** @import { Column, Row } from "./list.js" */
/** @import { Frame, Pick } from "./surface.js" */

/**
 * @typedef {object} Lane
 * @property {string} id
 * @property {string} label
 * @property {boolean} [down]
 * @property {boolean} [ofItem] It has one item's orders, and not those of a radio or a camera.
 */

/** @typedef {{swatch: string, label: string}} Key An entry of a legend; `swatch` is a CSS class. */

/**
 * @typedef {object} Picture One scene, made ready to be drawn many times.
 * @property {Key[]} legend
 * @property {string} description For those who cannot see the canvas.
 * @property {(widthPx: number) => number} heightPx
 * @property {(frame: Frame) => Pick} draw
 */

/**
 * @template S The kind's scene.
 * @typedef {object} Kind
 * @property {string} pictureTitle
 * @property {string} timelineTitle
 * @property {string[]} layers What the picture can be switched between, if anything.
 * @property {() => (scene: S, layer: string) => Picture | null} pictures Makes what turns one
 *   view's scenes into pictures, which may remember the earlier ones.
 * @property {(scene: S) => Lane[]} lanes
 * @property {Column[]} columns Those after the id. The first one sorts the list at the start.
 * @property {(scene: S) => Row[]} rows
 * @property {(scene: S) => number} listed How many of the schedule's items the scene holds.
 */

export {};
