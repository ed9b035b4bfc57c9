// What can be wrong with a node, and the sign that marks it on the map.
import { make } from "./dom.js";

/**
 * @typedef {import("./types.js").Row} Row
 * @typedef {object} Trouble
 * @property {string} name
 * @property {string} label follows a count of nodes
 * @property {(row: Row) => boolean} affects
 * @property {(status: import("./types.js").Status) => Record<string, number>} byZone
 * @property {string} glyph a path within 3 units of the origin
 */

const SIGN_RADIUS = 6;

/** The worst first. @type {Trouble[]} */
export const TROUBLES = [
  { name: "silent", label: "silent", glyph: "M-2.2-2.2L2.2 2.2M2.2-2.2L-2.2 2.2",
    affects: (row) => row.silent, byZone: ({ reports }) => reports.silent_by_zone },
  { name: "full", label: "with a full disk", glyph: "M-2.4-1.6H2.4M-2.4 1.6H2.4",
    affects: (row) => row.full, byZone: ({ reports }) => reports.full_by_zone },
  { name: "failing", label: "failing to fetch", glyph: "M0-3V.4M0 3v.01",
    affects: (row) => row.failed > 0, byZone: ({ reports }) => reports.failing_by_zone },
  { name: "refusing", label: "not taking pushes", glyph: "M0-3V2.6M-2.3.4L0 2.8L2.3.4",
    affects: (row) => row.push === "failing", byZone: ({ push }) => push.failing_by_zone },
  { name: "lagging", label: "lagging", glyph: "M-.5-3V.6H2.6",
    affects: (row) => row.state === "lagging", byZone: ({ reports }) => reports.lagging_by_zone },
];

/** @param {Row} row @returns {Trouble[]} */
export const findTroubles = (row) => TROUBLES.filter(({ affects }) => affects(row));

/** @param {Trouble} trouble @param {{x: number, y: number}} at @returns {Element} */
export const drawSign = ({ name, glyph }, { x, y }) =>
  make("g", { class: `sign ${name}`, transform: `translate(${x.toFixed(1)} ${y.toFixed(1)})` },
    make("circle", { r: SIGN_RADIUS + 0.5 }), make("path", { d: glyph }));

/**
 * One sign for each troubled node. It sits on a small node, and at the corner of a large one.
 * @param {import("./layout.js").Spot[]} spots @param {number} radius
 */
export const drawSigns = (spots, radius) => spots.map(({ row, x, y }) => {
  const [worst] = findTroubles(row);
  const shift = radius > SIGN_RADIUS ? 0.8 * radius : 0;
  return worst && drawSign(worst, { x: x + shift, y: y - shift });
});
