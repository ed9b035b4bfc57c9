// Several daemons on one database: who owns which zone. A single daemon shows none of this.
import { byId, make, show } from "./dom.js";
import { count } from "./format.js";
import { note } from "./parts.js";

/**
 * @typedef {import("./dom.js").Child} Child
 * @typedef {import("./types.js").Status} Status
 */

/**
 * Only a zone's owner knows of its failed solves and pushes.
 * @param {?Status} status @param {string} name
 * @returns {?string} null if this daemon knows them, else the owner, or "" if there is none
 */
export function findOtherOwner(status, name) {
  const zone = status && status.zones.find((other) => other.zone === name);
  if (!zone || !status.cluster || zone.owner === status.cluster.name) return null;
  return zone.owner || "";
}

/** @param {Status} status @param {string} name of a zone @returns {Child} */
export function describeOwner(status, name) {
  if (!status.cluster) return null;
  const owner = findOtherOwner(status, name);
  if (owner === "") return note("No daemon owns it yet, so it is neither solved nor pushed.");
  return note("Owned by ", make("bdi", {}, owner || status.cluster.name),
    owner ? ", which alone shows its failed solves and pushes." : ", this daemon.");
}

/** @param {?Status} status @returns {Child} */
export const describeDatabase = (status) =>
  status && status.cluster && !status.cluster.connected && make("p", {},
    make("b", {}, "The database is away. "),
    "This daemon refuses writes and serves the last plans. What you see may be out of date.");

/** @param {Status} status */
export function drawDaemons({ cluster }) {
  byId("daemons").hidden = !cluster || !cluster.daemons.length;
  show("daemons", cluster && [
    make("h2", {}, "Daemons"),
    ...cluster.daemons.map(({ name, zones }) => make("p", { class: "entry", "data-key": name },
      make("bdi", {}, name), make("span", { class: "figure" }, count(zones, "zone")),
      name === cluster.name && make("small", {}, "this one"))),
  ]);
}
