/**
 * Strings among the children become text, never markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} children
 */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/**
 * @param {Record<string, string>} attributes
 * @param {string} label
 * @param {() => void} act
 */
export function button(attributes, label, act) {
  const element = el("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", act);
  return element;
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * Leaves equal text alone, which keeps a selection and keeps a live region quiet.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @template T
 * @typedef {{root: Element, update: (value: T) => void}} Part
 */

/**
 * Keeps one child of `parent` for each key, so that focus and clicks outlive an update.
 * @template T
 * @param {Element} parent
 * @param {(value: T) => string} keyOf
 * @param {(value: T) => Part<T>} create
 * @returns {(values: T[]) => void}
 */
export function keyed(parent, keyOf, create) {
  /** @type {Map<string, Part<T>>} */
  let parts = new Map();
  return (values) => {
    const focused = document.activeElement;
    const before = parts;
    parts = new Map();
    for (const value of values) {
      const key = keyOf(value);
      if (parts.has(key)) continue;
      const part = before.get(key) ?? create(value);
      part.update(value);
      parts.set(key, part);
    }
    for (const [key, part] of before) if (!parts.has(key)) part.root.remove();
    let next = parent.firstElementChild;
    for (const { root } of parts.values()) {
      if (root === next) next = root.nextElementSibling;
      else parent.insertBefore(root, next);
    }
    // Moving an element takes its focus away.
    if (focused instanceof HTMLElement && focused !== document.activeElement) {
      focused.focus({ preventScroll: true });
    }
  };
}
