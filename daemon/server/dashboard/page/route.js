/** @typedef {{schedule: string | null, item: string | null}} Route */

/** @returns {Route} */
export function currentRoute() {
  const query = new URLSearchParams(location.hash.slice(1));
  return { schedule: query.get("schedule") || null, item: query.get("item") || null };
}

/**
 * @param {string} schedule
 * @param {string | null} item
 */
export function hashOf(schedule, item = null) {
  return `#${new URLSearchParams(item === null ? { schedule } : { schedule, item })}`;
}

/**
 * Replaces the history entry, so that Back leaves the schedule instead of undoing each click.
 * @param {string | null} item
 */
export function select(item) {
  const { schedule } = currentRoute();
  if (schedule !== null) location.replace(hashOf(schedule, item));
}
