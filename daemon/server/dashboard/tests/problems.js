// Problems that the example files do not cover.

/** @param {string[]} ids */
export const sensors = (ids) => ({
  kind: "broadcast",
  sensors: ids.map((id, at) => ({ id, popularity: 1 / Math.sqrt(at + 1), listen_cost: 1, reboot_cost: 4 })),
});

/** @param {string[]} ids */
export const sites = (ids) => ({
  kind: "patrol",
  sites: ids.map((id) => ({ id, staleness_cost: 1 })),
  cameras: [{ id: ids[0], delays: ids.map(() => ids.map(() => 0)) }],
});

/**
 * Jobs that outlast any test and all want the same slots, so the first, which is heaviest, outbids
 * the others. It has no geometry.
 * @param {string[]} ids
 */
export const contest = (ids) => ({
  kind: "delivery",
  access_points: [{ id: ids[0] }],
  modes: [{ id: "only" }],
  jobs: ids.map((id, at) => ({
    id,
    weight: at === 0 ? 9 : 1,
    windows: [{ ap: ids[0], mode: "only", release: 9000, deadline: 9010, length: 10 }],
  })),
});

/** Clients that creep along a road for ten minutes. "stray" stays midway between the access points. */
export const street = {
  kind: "delivery",
  access_points: [{ id: "west", x: -70, y: 0 }, { id: "east", x: 70, y: 0 }],
  modes: [{ id: "far", rate: 4, range: 80 }],
  jobs: [
    { id: "bus", weight: 3, size_mbit: 800, route: [{ seconds: 0, x: -120, y: 30 }, { seconds: 600, x: -50, y: 30 }] },
    { id: "van", size_mbit: 4, route: [{ seconds: 0, x: 120, y: -30 }, { seconds: 600, x: 50, y: -30 }] },
    { id: "far-off", size_mbit: 4, route: [{ seconds: 0, x: 0, y: 900 }, { seconds: 600, x: 9, y: 900 }] },
    { id: "stray", size_mbit: 1200, route: [{ seconds: 0, x: 0, y: 0 }, { seconds: 600, x: 0, y: 1 }] },
  ],
};
