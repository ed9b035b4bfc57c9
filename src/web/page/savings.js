// The backhaul saved in the whole network or one zone, over the chosen span of time.
import { byId, make, show } from "./dom.js";
import { bytes, duration, percent, period } from "./format.js";
import { absence, entry, note } from "./parts.js";
import { SPANS, linkTo } from "./view.js";

/**
 * @typedef {import("./data.js").Data} Data
 * @typedef {import("./dom.js").Child} Child
 * @typedef {import("./types.js").Savings} Savings
 * @typedef {import("./view.js").View} View
 */

const PATHS_SHOWN = 10;
const OLD_AFTER_SECONDS = 900;

/** @param {string} name @param {string} label @param {number} value @param {...Child} below */
const tile = (name, label, value, ...below) => make("div", { class: "tile", "data-key": name },
  make("h3", {}, name !== "saved" && make("span", { class: `swatch ${name}` }), label),
  make("strong", { class: value < 0 && "bad" }, bytes(value)), ...below);

/** @param {Savings} savings @returns {Child[]} */
function drawTiles({ asked, local, neighbor, origin, filled, fill_cost, saved, predicted }) {
  const share = (/** @type {number} */ part) => asked > 0 && note(percent(part / asked));
  return [
    tile("saved", "Measured", saved,
      asked > 0 && note(`${percent(saved / asked)} of the ${bytes(asked)} asked for`)),
    tile("predicted", "Predicted", predicted, share(predicted)),
    tile("local", "Own disk", local, share(local)),
    tile("neighbor", "Neighbour", neighbor, share(neighbor)),
    tile("origin", "Origin", origin, share(origin)),
    tile("filled", "Fill", filled, note("prefetched", fill_cost < filled &&
      `, at a cost of ${bytes(fill_cost)}`)),
  ];
}

/** @param {Savings} savings @returns {Child[]} */
function explain({ local, neighbor, fill_cost, saved, unattributed }) {
  const spared = Math.min(Math.max(saved + fill_cost - local, 0), neighbor);
  return [
    saved < 0 && make("p", { class: "bad" },
      `Prefetching cost ${bytes(-saved)} more backhaul than the caches saved in this time.`),
    note(`Measured = ${bytes(local)} from own disks + ${bytes(spared)} spared by neighbours `,
      `(bytes × reach) − ${bytes(fill_cost)} for fill. Predicted is what the placements expected `,
      "to save, before fill."),
    unattributed > 0 && note(`Reports did not say what served ${bytes(unattributed)}, so that `,
      "counts as asked for and not as saved."),
  ];
}

/** @param {Savings} savings @returns {Child} */
function describePeriod({ start, end }) {
  if (start === null || end === null) return null;
  const age = Date.now() / 1000 - end;
  return note(period(start, end),
    age > OLD_AFTER_SECONDS && ` · the last report is ${duration(age)} old`);
}

/** @param {?Savings} savings */
function drawUncatalogued(savings) {
  const paths = savings ? savings.uncatalogued_paths.slice(0, PATHS_SHOWN) : [];
  byId("uncatalogued").hidden = !savings || !paths.length;
  show("uncatalogued", savings && [
    make("h2", {}, "Not in the catalogue"),
    note(`${percent(savings.uncatalogued / (savings.asked || 1))} of the traffic above was for `,
      "paths that cannot be placed until ", make("code", {}, "ggap publish"),
      " adds them. The largest, over all time:"),
    ...paths.map(({ path, bytes: size }) => entry({ id: path }, bytes(size))),
  ]);
}

/**
 * @param {Data} data @param {View} view
 * @param {import("./savings-chart.js").SavingsChart} chart
 */
export function drawSavings(data, view, chart) {
  const { savings } = data;
  const shown = savings.value && savings.value.end !== null ? savings.value : null;
  // A zone's card comes last, so it can wait until there is something to show.
  byId("savings").hidden = !data.hasTraffic() || (!data.isNetwork && !shown && !view.span);
  show("savings-title", "Backhaul saved", !data.isNetwork && " in this zone");
  show("period", shown && describePeriod(shown));
  const chosen = SPANS.has(view.span) ? view.span : "";
  show("spans", [...SPANS.keys(), ""].map((span) =>
    make("a", { href: linkTo(view, { span }), "aria-current": span === chosen }, span || "all")));
  show("tiles", shown ? drawTiles(shown)
    : savings.value ? note("No traffic was reported for this time.") : absence(savings));
  show("working", shown && explain(shown));
  chart.show(shown);
  drawUncatalogued(shown);
}
