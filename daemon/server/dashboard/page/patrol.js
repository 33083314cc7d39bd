import { dial } from "./dial.js";
import { NONE, integer, number } from "./format.js";

/** @import { PatrolScene } from "./contract.js" */
/** @import { Kind } from "./kind.js" */

/** Stands for no `max_gap`, and sorts after every real one. */
const UNLIMITED = Number.MAX_SAFE_INTEGER;

/** @type {Kind<PatrolScene>} */
export const patrol = {
  pictureTitle: "Sites",
  timelineTitle: "Looks and moves",
  layers: [],
  pictures: () => (scene) => (scene.patrol.sites.length ? dial(scene) : null),
  lanes: (scene) =>
    scene.patrol.cameras.map(({ id, down, held }) => ({
      id,
      label: down ? `${id} (down)` : held ? `${id} (held)` : id,
      down,
    })),
  columns: [
    { title: "Staleness cost", show: number },
    { title: "Age", show: integer },
    { title: "Max gap", show: (gap) => (gap === UNLIMITED ? NONE : integer(gap)) },
  ],
  rows: (scene) =>
    scene.patrol.sites.map((site) => ({ id: site.id, values: [site.staleness_cost, site.age_slots, site.max_gap ?? UNLIMITED] })),
  listed: (scene) => scene.patrol.sites.length,
};
