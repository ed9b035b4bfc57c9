// The list of zones, and the heading of the chosen one.
import { describeOwner, findOtherOwner } from "./cluster.js";
import { byId, inputById, make, show } from "./dom.js";
import { bytes, count, duration, number, time } from "./format.js";
import { absence, badge, entry, note, remainder } from "./parts.js";
import { linkHome, linkTo } from "./view.js";

/**
 * @typedef {import("./data.js").Data} Data
 * @typedef {import("./types.js").Zone} Zone
 * @typedef {import("./view.js").View} View
 */

const SHOWN = 40;
const FILTER_FROM = 8;

/** @param {import("./types.js").Status} status @param {View} view */
function drawList({ zones, cluster }, view) {
  const filter = inputById("zone-filter");
  filter.hidden = zones.length < FILTER_FROM && !filter.value && filter !== document.activeElement;
  const wanted = filter.value.toLowerCase();
  const matches = zones.filter(({ zone }) => zone.toLowerCase().includes(wanted));
  const shown = matches.filter(({ zone }, index) => index < SHOWN || zone === view.zone);
  show("zones",
    shown.map(({ zone, nodes, owner }) => entry(
      { id: zone, href: linkTo(view, { zone, node: "" }), current: zone === view.zone },
      number(nodes), cluster && make("small", {}, owner || "no owner"))),
    matches.length ? remainder(matches.length, shown.length) : note("No zone matches."));
}

/** @param {Data} data @returns {string} */
function summarise({ rows, history, savings }) {
  if (!rows.value || !history.value) return "Loading…";
  const used = rows.value.reduce((sum, row) => sum + row.used, 0);
  const capacity = rows.value.reduce((sum, row) => sum + row.capacity, 0);
  const last = history.value[history.value.length - 1];
  return [
    count(rows.value.length, "node"),
    `${bytes(used)} of ${bytes(capacity)} planned`,
    savings.value && savings.value.end !== null && `${bytes(savings.value.saved)} saved`,
    last && `solved in ${duration(last.seconds)}${last.time ? ` at ${time(last.time)}` : ""}`,
  ].filter(Boolean).join(" · ");
}

/** @param {Data} data @param {View} view */
export function drawZones(data, view) {
  if (!data.status) return;
  show("home", entry({ id: "Whole network", href: linkHome(view), current: data.isNetwork }, ""));
  drawList(data.status, view);
  const zone = data.status.zones.find((other) => other.zone === view.zone);
  const failure = data.status.solver.failures.find((other) => other.zone === view.zone);
  byId("zone").hidden = !zone;
  if (data.isNetwork) {
    show("heading", make("h1", {}, "Whole network"));
    return;
  }
  show("heading",
    make("h1", {}, make("bdi", {}, view.zone)),
    zone ? note(summarise(data)) : absence(data.rows),
    zone && zone.stale && !failure &&
      badge(findOtherOwner(data.status, view.zone) === null ? "solving" : "stale"),
    zone && !zone.stale && data.status.solver.improving === view.zone && badge("improving"),
    zone && describeOwner(data.status, view.zone),
    zone && zone.warning && make("p", { class: "bad" }, `Warning: ${zone.warning}.`),
    failure && make("p", { class: "bad" }, `Its last solve failed: ${failure.error}`));
}
