import { el, keyed, setText } from "./dom.js";

/** @import { Key } from "./kind.js" */

export function legend() {
  const root = el("ul", { class: "legend" });
  /** @type {(keys: Key[]) => void} */
  const update = keyed(root, (entry) => entry.swatch, ({ swatch }) => {
    const text = el("span");
    return {
      root: el("li", {}, el("i", { class: `swatch ${swatch}` }), text),
      update: ({ label }) => setText(text, label),
    };
  });
  return { root, update };
}
