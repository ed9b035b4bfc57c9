// Where more capacity would pay most: the nodes with the highest prices.
import { make, show } from "./dom.js";
import { bytes, number } from "./format.js";
import { absence, bar, entry, note } from "./parts.js";
import { isInService } from "./scales.js";
import { linkTo } from "./view.js";

/** @typedef {import("./view.js").View} View */

const SHOWN = 6;

/** @param {import("./types.js").Row[]} rows @param {View} view @returns {Element[]} */
function drawRanking(rows, view) {
  const best = rows.filter((row) => isInService(row) && row.price > 0)
    .sort((left, right) => right.price - left.price)
    .slice(0, SHOWN);
  if (!best.length) return [note("Nowhere at present: no node's room has a price above 0.")];
  return [
    note("The utility that more room would earn, at today's prices."),
    ...best.map((row) => entry(
      { id: row.id, href: linkTo(view, { node: row.id }), current: row.id === view.node },
      `${number(row.price)} per GB`,
      bar(row.price / best[0].price), make("small", {}, `has ${bytes(row.capacity)}`))),
  ];
}

/** @param {import("./data.js").Data} data @param {View} view */
export function drawCapacity({ rows }, view) {
  show("capacity", make("h2", {}, "Where capacity would pay most"),
    rows.value ? drawRanking(rows.value, view) : absence(rows));
}
