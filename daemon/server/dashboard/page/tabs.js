import { el, keyed } from "./dom.js";
import { healthOf } from "./health.js";
import { hashOf } from "./route.js";

/** @import { Notice } from "./health.js" */

/**
 * Fills the navigation bar with the overview and the schedules.
 * @param {HTMLElement} nav
 * @returns {(names: string[], notices: Notice[], current: string | null) => void}
 */
export function tabs(nav) {
  /** @type {(entries: {name: string | null, notices: Notice[], current: boolean}[]) => void} */
  const setTabs = keyed(nav, (tab) => tab.name ?? "", ({ name }) => {
    const sign = el("span", { class: "sign", role: "img", hidden: "" });
    const root = el("a", { href: name === null ? "#" : hashOf(name) }, el("span", {}, name ?? "Overview"), sign);
    return {
      root,
      update({ notices, current }) {
        if (current && root.getAttribute("aria-current") !== "page") {
          // It is not in the bar until this update is over.
          queueMicrotask(() => root.scrollIntoView({ block: "nearest", inline: "nearest" }));
        }
        root.setAttribute("aria-current", current ? "page" : "false");
        if (name === null) return;
        const { level, label } = healthOf(notices, name);
        sign.hidden = level === "good";
        sign.dataset.level = level;
        sign.setAttribute("aria-label", label);
      },
    };
  });
  return (names, notices, current) =>
    setTabs([null, ...names].map((name) => ({ name, notices, current: name === current })));
}
