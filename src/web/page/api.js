// Requests to the daemon, and the token that goes with them.

const TOKEN_KEY = "ggapd-token";
const PATIENCE_MS = 30000;

export class ApiError extends Error {
  /** @param {number} status 0 if there was no reply @param {string} detail */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** A browser may forbid storage; the token then lasts until a reload. @returns {?Storage} */
function findStorage() {
  try {
    return sessionStorage;
  } catch {
    return null;
  }
}

const storage = findStorage();
let token = (storage && storage.getItem(TOKEN_KEY)) || "";

/** @returns {boolean} */
export const hasToken = () => token !== "";

/** @param {string} text "" forgets it */
export function setToken(text) {
  token = text;
  if (storage) storage.setItem(TOKEN_KEY, text);
}

/** @param {string} kind @param {string} id @returns {string} */
export function pathOf(kind, id) {
  if (id === "." || id === "..") {
    throw new ApiError(404, `a browser cannot ask for the id "${id}"; use ggap instead`);
  }
  return `/v1/${kind}/${encodeURIComponent(id)}`;
}

/**
 * @param {string} path relative to the page, so that a proxy may serve both under a prefix
 * @param {Record<string, string | number>} [query]
 * @returns {Promise<any>}
 */
export async function get(path, query = {}) {
  const pairs = Object.entries(query).map(([key, value]) => `${key}=${encodeURIComponent(value)}`);
  let response, text;
  try {
    response = await fetch(`.${path}${pairs.length ? "?" : ""}${pairs.join("&")}`, {
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      // A cache would send If-None-Match for a plan, which counts as the node's heartbeat.
      cache: "no-store",
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    text = await response.text();
  } catch {
    throw new ApiError(0, "it does not answer");
  }
  const isJson = (response.headers.get("Content-Type") || "").includes("json");
  if (!isJson) throw new ApiError(response.status, `an unexpected reply, HTTP ${response.status}`);
  const body = JSON.parse(text);
  if (!response.ok) throw new ApiError(response.status, body.detail);
  return body;
}

/**
 * Follows `next` links.
 * @param {string} path @param {Record<string, string | number>} query
 * @param {string} list the member that holds a page's entries
 * @param {number} [enough]
 * @returns {Promise<any[]>}
 */
export async function getPages(path, query, list, enough = Infinity) {
  let page = await get(path, query);
  let entries = page[list];
  while (page.next && entries.length < enough) {
    page = await get(page.next);
    entries = entries.concat(page[list]);
  }
  return entries;
}
