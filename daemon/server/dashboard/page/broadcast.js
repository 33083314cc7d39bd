import { capital, integer, number } from "./format.js";
import { RESTS, sensorField } from "./sensors.js";
import { LANES_AT_ONCE } from "./timeline.js";

/** @import { BroadcastScene } from "./contract.js" */
/** @import { Kind } from "./kind.js" */

/** @type {Kind<BroadcastScene>} */
export const broadcast = {
  pictureTitle: "Sensors",
  timelineTitle: "Pages",
  layers: ["State", "Age", "Energy"],
  pictures: () => (scene, layer) => (scene.broadcast.ids.length ? sensorField(scene, layer) : null),
  lanes: ({ broadcast: { channels, ids } }) => [
    ...Array.from({ length: channels }, (_, at) => ({ id: String(at), label: `Channel ${at}` })),
    ...(channels + ids.length <= LANES_AT_ONCE ? ids.map((id) => ({ id, label: id, ofItem: true })) : []),
  ],
  columns: [
    { title: "Popularity", show: number },
    { title: "Age", show: integer },
    { title: "Energy", show: number },
    { title: "State", show: (rank) => capital(RESTS[rank]), swatch: (rank) => RESTS[rank] },
  ],
  rows: ({ broadcast: { ids, popularity, age_slots, energy, rest } }) =>
    ids.map((id, at) => ({ id, values: [popularity[at], age_slots[at], energy[at], RESTS.indexOf(rest[at])] })),
  listed: (scene) => scene.broadcast.ids.length,
};
