// What needs attention, anywhere in the network.
import { make, show } from "./dom.js";
import { count, time } from "./format.js";
import { chip, remainder } from "./parts.js";
import { linkTo } from "./view.js";

/** @typedef {import("./view.js").View} View */

const SHOWN = 4;

/** @param {string} key @param {...import("./dom.js").Child} children @returns {Element} */
const alert = (key, ...children) => make("li", { class: "chips", "data-key": key }, ...children);

/** @param {number} [until] @returns {import("./dom.js").Child} */
const showEnd = (until) => until !== undefined && make("small", {}, ` until ${time(until)}`);

/** @param {import("./types.js").Status} status @param {View} view */
export function drawAlerts({ store, solver, warnings, push, reports }, view) {
  /** @type {[string, number, import("./types.js").Mention[]][]} */
  const troubles = [
    ["silent", reports.silent, reports.silent_nodes],
    ["held out for flapping", reports.held_out, reports.held_out_nodes],
    ["lagging", reports.lagging, reports.lagging_nodes],
    ["with a full disk", reports.full, reports.full_nodes],
    ["failing to fetch", reports.failing, reports.failing_nodes],
    ["not taking pushes", push.failing, push.failures],
    ["untrusted, so serving no neighbour's viewers", warnings.unrouted, warnings.unrouted_nodes],
  ];
  /** @type {[string, number, {zone: string, until?: number}[]][]} */
  const zoneTroubles = [
    ["in an outage, with the placement held", reports.outages, reports.outage_zones],
    ["not solved", solver.failures.length, solver.failures],
    ["cut short by time_limit", warnings.short_of_time, warnings.short_of_time_zones],
  ];
  const alerts = [
    store.error && alert("store", make("b", {}, "Writes cannot be stored:"), store.error),
    ...zoneTroubles.filter(([, total]) => total).map(([what, total, zones]) =>
      alert(what, make("b", {}, `${count(total, "zone")} ${what}`),
        ...zones.slice(0, SHOWN).map(({ zone, until }) =>
          chip(zone, linkTo(view, { zone, node: "" }), showEnd(until))),
        remainder(total, SHOWN))),
    ...troubles.filter(([, total]) => total).map(([what, total, nodes]) =>
      alert(what, make("b", {}, `${count(total, "node")} ${what}`),
        ...nodes.slice(0, SHOWN).map(({ node, until }) =>
          chip(node, linkTo(view, { zone: "", node }), showEnd(until))),
        remainder(total, SHOWN))),
  ].filter(Boolean);
  show("alerts", alerts.length > 0 && make("ul", { "aria-label": "Needs attention" }, alerts));
}
