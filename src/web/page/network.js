// The first view: the zones side by side, or how to get traffic reported.
import { byId, inputById, make, show } from "./dom.js";
import { bytes, number, percent, rate } from "./format.js";
import { bar, note, remainder } from "./parts.js";
import { TROUBLES } from "./troubles.js";
import { linkTo } from "./view.js";

/**
 * @typedef {import("./data.js").Data} Data
 * @typedef {import("./dom.js").Child} Child
 * @typedef {import("./types.js").Status} Status
 * @typedef {import("./view.js").View} View
 * @typedef {{zone: string, nodes: number, troubles: string[], totals?: import("./types.js").Totals}
 *   } Line
 */

const SHOWN = 40;
const COLUMNS = ["Zone", "Nodes", "Asked for", "Predicted", "Saved", "Share saved", "Trouble"];

/** @param {Status} status @returns {Map<string, string[]>} by zone */
function listTroubles(status) {
  const found = new Map(status.zones.map(({ zone, warning }) =>
    [zone, warning ? ["short of time"] : []]));
  const add = (/** @type {string} */ zone, /** @type {string} */ text) =>
    (found.get(zone) || []).push(text);
  for (const { zone } of status.solver.failures) add(zone, "not solved");
  for (const { label, byZone } of TROUBLES) {
    for (const [zone, nodes] of Object.entries(byZone(status))) {
      add(zone, `${number(nodes)} ${label}`);
    }
  }
  for (const [zone, nodes] of Object.entries(status.warnings.unrouted_by_zone)) {
    add(zone, `${number(nodes)} untrusted`);
  }
  return found;
}

/** @param {import("./types.js").Totals} totals @returns {Element[]} */
const drawFigures = ({ asked, predicted, saved }) => [
  make("td", { class: "wide" }, bytes(asked)),
  make("td", { class: "wide" }, bytes(predicted)),
  make("td", { class: saved < 0 && "bad" }, bytes(saved)),
  make("td", { class: saved < 0 && "bad" }, asked > 0 && make("div", { class: "share" },
    bar(Math.max(saved / asked, 0)), make("span", {}, percent(saved / asked)))),
];

/** @param {Line} line @param {View} view @returns {Element} */
const drawLine = ({ zone, nodes, troubles, totals }, view) => make("tr", { "data-key": zone },
  make("th", { scope: "row" }, make("a", { href: linkTo(view, { zone }) }, make("bdi", {}, zone))),
  make("td", { class: "wide" }, number(nodes)),
  totals ? drawFigures(totals) : [
    make("td", { class: "wide", colspan: 2 }),
    make("td", { class: "note", colspan: 2 }, "no traffic reported"),
  ],
  make("td", {}, make("div", { class: "chips" },
    !troubles.length && note("none"),
    troubles.map((text) => make("span", { class: "badge bad" }, text)))));

/** @param {Line} line @returns {number} */
const askedOf = ({ totals }) => (totals ? totals.asked : 0);

/** @param {Status} status @param {import("./types.js").Savings} savings @param {View} view */
function drawZoneTable(status, savings, view) {
  const troubles = listTroubles(status);
  const totals = new Map(savings.zones.filter(({ asked, filled }) => asked || filled)
    .map((zone) => [zone.zone, zone]));
  const wanted = inputById("zone-filter").value.toLowerCase();
  const lines = status.zones.filter(({ zone }) => zone.toLowerCase().includes(wanted))
    .map(({ zone, nodes }) =>
      ({ zone, nodes, troubles: troubles.get(zone) || [], totals: totals.get(zone) }))
    .sort((left, right) => Math.sign(right.troubles.length) - Math.sign(left.troubles.length) ||
      askedOf(right) - askedOf(left));
  show("zone-table",
    make("h2", {}, "Zones"),
    note("Those in trouble first, then the busiest."),
    make("table", {},
      make("thead", {}, make("tr", {}, COLUMNS.map((name, index) =>
        make("th", { scope: "col", class: index > 0 && index < 4 && "wide" }, name)))),
      make("tbody", {}, lines.slice(0, SHOWN).map((line) => drawLine(line, view)))),
    lines.length ? remainder(lines.length, SHOWN) : note("No zone matches."));
}

/** @param {Status} status */
function drawNoTraffic({ zones }) {
  const utility = zones.reduce((sum, zone) => sum + (zone.utility || 0), 0);
  const code = (/** @type {string} */ text) => make("code", {}, text);
  show("no-traffic",
    make("h2", {}, "Whole network: no traffic reported yet"),
    make("p", {}, "From the first report on, this page shows the backhaul saved, and demand is ",
      "learned. ", utility > 0 && `The placements predict ${rate(1e9 * utility)} so far.`),
    make("ul", {},
      make("li", {}, code("ggap-agent"), " reports by itself what its nginx serves."),
      make("li", {}, code("ggap ingest access.log"), " loads the logs that you have."),
      make("li", {}, code("POST /v1/traffic"), " takes reports from your own controller.")));
}

/** @param {Data} data @param {View} view */
export function drawNetwork(data, view) {
  const { status, savings } = data;
  if (!status) return;
  const isEmpty = data.isHome && data.everything.value !== null && !data.hasTraffic();
  byId("no-traffic").hidden = !isEmpty;
  if (isEmpty) drawNoTraffic(status);
  byId("zone-table").hidden = !data.isNetwork || !savings.value;
  if (data.isNetwork && savings.value) drawZoneTable(status, savings.value, view);
}
