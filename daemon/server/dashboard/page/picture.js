// The panel round a kind's picture: its legend, and the switch between its layers.

import { button, el } from "./dom.js";
import { legend } from "./legend.js";
import { Surface } from "./surface.js";

/** @import { Scene } from "./contract.js" */
/** @import { Kind, Picture } from "./kind.js" */
/** @import { Moment } from "./surface.js" */

export class PicturePanel {
  #pictureOf;
  #onChange;
  #surface;
  #switches;
  #legend = legend();
  #layer;
  /** @type {Scene | null} */
  #scene = null;
  /** @type {Picture | null} */
  #picture = null;

  /**
   * @param {Kind<Scene>} kind
   * @param {() => void} onChange Called when it needs painting.
   */
  constructor(kind, onChange) {
    this.#pictureOf = kind.pictures();
    this.#onChange = onChange;
    this.#layer = kind.layers[0] ?? "";
    this.#surface = new Surface(onChange);
    this.#switches = kind.layers.map((layer) =>
      button({}, layer, () => {
        this.#layer = layer;
        if (this.#scene) this.update(this.#scene);
      }),
    );
    const header = el("header", {}, el("h2", {}, kind.pictureTitle), this.#legend.root);
    if (kind.layers.length) header.append(el("div", { class: "segments" }, ...this.#switches));
    this.root = el("section", { class: "panel picture" }, header, this.#surface.root);
  }

  /** @param {Scene} scene */
  update(scene) {
    this.#scene = scene;
    this.#picture = this.#pictureOf(scene, this.#layer);
    this.root.hidden = !this.#picture;
    this.#legend.update(this.#picture?.legend ?? []);
    for (const it of this.#switches) it.setAttribute("aria-pressed", String(it.textContent === this.#layer));
    this.#onChange();
  }

  /** @param {Moment} moment */
  paint(moment) {
    if (this.#picture) this.#surface.paint(this.#picture, moment);
  }

  close() {
    this.#surface.close();
  }
}
