// A canvas cannot use the style sheet's variables, so they are read out here.

const NAMES = /** @type {const} */ ([
  "panel", "ink", "muted", "line", "past", "accent", "on-accent", "accent-soft", "chosen", "cold", "hot", "warn", "bad",
]);

/** @typedef {Record<typeof NAMES[number] | "font", string>} Palette */

const dark = matchMedia("(prefers-color-scheme: dark)");

/** @type {{dark: boolean, palette: Palette} | null} */
let cached = null;

/** The same object for as long as the colour scheme stays. */
export function currentPalette() {
  if (cached?.dark !== dark.matches) {
    const style = getComputedStyle(document.body);
    const colours = NAMES.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]);
    cached = { dark: dark.matches, palette: { ...Object.fromEntries(colours), font: style.fontFamily } };
  }
  return cached.palette;
}

/**
 * @param {string} from As #rrggbb.
 * @param {string} to Likewise.
 * @param {number} share
 */
export function mix(from, to, share) {
  const channels = [1, 3, 5].map((at) => {
    const [a, b] = [from, to].map((colour) => parseInt(colour.slice(at, at + 2), 16));
    return Math.round(a + (b - a) * Math.min(1, Math.max(0, share)));
  });
  return `rgb(${channels.join(" ")})`;
}
