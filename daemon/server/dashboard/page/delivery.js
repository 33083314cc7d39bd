import { capital, number } from "./format.js";
import { maps } from "./map.js";

/** @import { DeliveryScene, Job } from "./contract.js" */
/** @import { Kind } from "./kind.js" */

/** Each state with its swatch, in the order of sorting. */
const STATES = Object.entries({
  committed: "committed",
  tentative: "draft",
  waiting: "waiting",
  expected: "asleep",
  expired: "failed",
  failed: "failed",
  missed: "failed",
});

const REASONS = [null, "outbid", "access_point_down", "too_large", "too_late", "out_of_range"];

/** A job's rank is its place here. */
const STANDINGS = STATES.flatMap(([state, swatch]) =>
  REASONS.map((reason) => ({ swatch, label: capital(reason ? `${state}: ${reason.replaceAll("_", " ")}` : state) })),
);

/** @param {Job} job */
function rankOf({ state, reason }) {
  return STATES.findIndex(([name]) => name === state) * REASONS.length + Math.max(0, REASONS.indexOf(reason));
}

/** @type {Kind<DeliveryScene>} */
export const delivery = {
  pictureTitle: "Map",
  timelineTitle: "Downloads",
  layers: [],
  pictures: maps,
  lanes: (scene) =>
    scene.delivery.access_points.map(({ id, down }) => ({ id, label: down ? `${id} (down)` : id, down })),
  columns: [
    {
      title: "State",
      show: (rank) => STANDINGS[rank]?.label ?? "Unknown",
      swatch: (rank) => STANDINGS[rank]?.swatch ?? "asleep",
    },
    { title: "Weight", show: number },
  ],
  rows: ({ delivery: { jobs, unserved } }) =>
    [...jobs, ...unserved].map((job) => ({ id: job.id, values: [rankOf(job), job.weight] })),
  listed: (scene) => scene.delivery.jobs.length,
};
