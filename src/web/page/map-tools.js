// What surrounds the map: the choice of colours, the search for a node, and the legend.
import { inputById, make, show } from "./dom.js";
import { number } from "./format.js";
import { outline } from "./marks.js";
import { chip, note, remainder } from "./parts.js";
import { COLOURS, classify } from "./scales.js";
import { TROUBLES, drawSign } from "./troubles.js";
import { linkTo } from "./view.js";

/**
 * @typedef {import("./types.js").Row} Row
 * @typedef {import("./scales.js").Scale} Scale
 * @typedef {import("./view.js").View} View
 */

const MATCHES_SHOWN = 6;

/** @param {string} style @param {string} label @param {string} [kind] @returns {Element} */
const key = (style, label, kind = "sbs") => make("span", { class: "key" },
  make("svg", { class: "nodes", "aria-hidden": true },
    make("path", { class: style, d: outline(kind, { x: 7, y: 7 }, 5.5) })),
  label);

/** @param {import("./troubles.js").Trouble} trouble @param {Row[]} rows */
function keyTrouble(trouble, rows) {
  const nodes = rows.filter(trouble.affects).length;
  return nodes > 0 && make("span", { class: "key" },
    make("svg", { "aria-hidden": true }, drawSign(trouble, { x: 7, y: 7 })),
    `${number(nodes)} ${trouble.label}`);
}

/** @param {Row[]} rows @param {Scale} scale */
function drawLegend(rows, scale) {
  const styles = new Set(rows.map((row) => classify(scale, row)));
  const kinds = [...new Set(rows.map((row) => row.kind))].sort();
  show("legend", make("div", { class: scale.name },
    make("b", {}, scale.title),
    scale.labels.map((label, step) => key(`step-${step}`, label)),
    styles.has("unused") && key("unused", "drained or no capacity"),
    kinds.length > 1 && kinds.map((kind) => key("shape", kind, kind)),
    TROUBLES.map((trouble) => keyTrouble(trouble, rows))));
}

/**
 * @param {Row[]} rows @param {Scale} scale @param {View} view
 * @param {string[]} holders of the selected content
 * @returns {?Set<string>} the nodes that should stand out, or null for all
 */
export function drawMapTools(rows, scale, view, holders) {
  drawLegend(rows, scale);
  show("colours", COLOURS.map((colour) =>
    make("a", { href: linkTo(view, { colour }), "aria-current": colour === scale.name }, colour)));
  const wanted = inputById("node-filter").value.toLowerCase();
  if (!wanted) {
    show("matches", holders.length > 0 && note("Showing the holders of ",
      make("bdi", {}, view.content), ". ",
      make("a", { href: linkTo(view, { content: "" }) }, "Show all")));
    return holders.length ? new Set(holders) : null;
  }
  const matches = rows.map((row) => row.id).filter((id) => id.toLowerCase().includes(wanted));
  show("matches",
    matches.slice(0, MATCHES_SHOWN).map((node) => chip(node, linkTo(view, { node }))),
    matches.length ? remainder(matches.length, MATCHES_SHOWN) : note("No node here matches."));
  return new Set(matches);
}
