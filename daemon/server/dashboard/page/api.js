/** @import { Explanation, Scene, Station } from "./contract.js" */

const TIMEOUT_MS = 4000;
const TOKEN_KEY = "slotd-token";

/** A read that gave no data. */
export class Failure {
  /**
   * @param {number} status The HTTP status, or 0 if no usable answer came.
   * @param {string} reason
   */
  constructor(status, reason) {
    this.status = status;
    this.reason = reason;
    this.denied = status === 401 || status === 403;
  }
}

/** A browser that blocks storage throws at any use of it; the token then lasts until a reload. */
function storage() {
  try {
    return sessionStorage;
  } catch {
    return null;
  }
}

let token = storage()?.getItem(TOKEN_KEY) ?? "";

export const hasToken = () => token !== "";

/** @param {string} value Empty to forget it. */
export function setToken(value) {
  token = value;
  storage()?.setItem(TOKEN_KEY, value);
}

/**
 * @param {string} route
 * @param {Record<string, string>} query
 */
async function read(route, query = {}) {
  const pairs = Object.entries(query).map(([key, value]) => `${key}=${encodeURIComponent(value)}`);
  try {
    const response = await fetch(`ui/${route}${pairs.length ? "?" : ""}${pairs.join("&")}`, {
      headers: token ? { authorization: `Bearer ${token}` } : {},
      cache: "no-store",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    if (response.ok) return await response.json();
    return new Failure(response.status, (await response.text()).trim() || response.statusText);
  } catch {
    return new Failure(0, "the daemon does not answer");
  }
}

/** @type {() => Promise<Station | Failure>} */
export const readStation = () => read("station");

/** @type {(schedule: string) => Promise<Scene | Failure>} */
export const readScene = (schedule) => read("scene", { schedule });

/** @type {(schedule: string, item: string) => Promise<Explanation | Failure>} */
export const readExplanation = (schedule, item) => read("explanation", { schedule, item });
