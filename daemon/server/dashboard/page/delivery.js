import { number } from "./format.js";
import { map } from "./map.js";

/** @import { DeliveryScene, Job } from "./contract.js" */
/** @import { Kind } from "./kind.js" */

/** What the list says of a job, in the order of sorting. A reason says more than a state. */
const STANDINGS = [
  ["committed", "Committed", "committed"],
  ["tentative", "Tentative", "draft"],
  ["outbid", "Outbid", "waiting"],
  ["access_point_down", "Access point down", "waiting"],
  ["too_large", "Too large", "waiting"],
  ["too_late", "Too late", "waiting"],
  ["out_of_range", "Out of range", "waiting"],
  ["waiting", "Waiting", "waiting"],
  ["expected", "Expected", "asleep"],
  ["expired", "Expired", "failed"],
  ["failed", "Failed", "failed"],
  ["missed", "Missed", "failed"],
].map(([key, label, swatch]) => ({ key, label, swatch }));

const RANKS = new Map(STANDINGS.map(({ key }, rank) => [key, rank]));

/** @param {Job} job */
const rankOf = ({ state, reason }) => RANKS.get(state === "waiting" ? (reason ?? state) : state) ?? STANDINGS.length;

/** @type {Kind<DeliveryScene>} */
export const delivery = {
  pictureTitle: "Map",
  timelineTitle: "Downloads",
  layers: [],
  picture: map,
  lanes: (scene) =>
    scene.delivery.access_points.map(({ id, down }) => ({ id, label: down ? `${id} (down)` : id, away: down })),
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
