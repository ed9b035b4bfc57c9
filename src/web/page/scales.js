// The three ways to colour a node.
import { bytes, duration, number, percent } from "./format.js";
import { findTroubles } from "./troubles.js";

/**
 * @typedef {import("./types.js").Row} Row
 * @typedef {object} Scale
 * @property {string} name
 * @property {string} title
 * @property {string[]} labels of its steps, lowest first
 * @property {(row: Row) => number} step
 */

export const COLOURS = ["fill", "price", "lag"];

/** @param {number[]} limits @param {number} value @returns {number} */
const countPassed = (limits, value) => limits.filter((limit) => value >= limit).length;

/** @type {Scale} */
const FILL = {
  name: "fill",
  title: "Capacity planned",
  labels: ["< 25%", "25–50%", "50–75%", "75–95%", "≥ 95%"],
  step: (row) => countPassed([0.25, 0.5, 0.75, 0.95], row.used / row.capacity),
};

/** @type {Scale} */
const LAG = {
  name: "lag",
  title: "Behind its plan",
  labels: ["not behind", "< 10 s", "< 1 min", "< 10 min", "longer"],
  step: (row) => (row.lag > 0 ? 1 + countPassed([10, 60, 600], row.lag) : 0),
};

/** Whether more room on it could be used. @param {Row} row @returns {boolean} */
export const isInService = (row) => !row.silent && !row.drain;

/** @param {Row[]} rows @returns {Scale} */
function scalePrices(rows) {
  const most = rows.filter(isInService).reduce((high, row) => Math.max(high, row.price), 0);
  const step = Number((most / 5).toPrecision(2));
  const limits = most ? [1, 2, 3, 4].map((steps) => steps * step) : [];
  return {
    name: "price",
    title: "Utility per extra GB",
    labels: most ? [`< ${number(limits[0])}`, ...limits.map((low) => `≥ ${number(low)}`)] : ["0"],
    step: (row) => countPassed(limits, row.price),
  };
}

/** @param {string} name @param {Row[]} rows @returns {Scale} */
export function chooseScale(name, rows) {
  if (name === "price") return scalePrices(rows);
  return name === "lag" ? LAG : FILL;
}

/** @param {Scale} scale @param {Row} row @returns {string} a class of map.css */
export function classify(scale, row) {
  if (row.silent) return "silent";
  return row.drain || !row.capacity ? "unused" : `step-${scale.step(row)}`;
}

/** @param {Row} row @returns {string} */
export const describeFill = (row) =>
  (row.capacity ? `${percent(row.used / row.capacity)} of ${bytes(row.capacity)}` : "no capacity");

/** @param {Row} row @returns {string} */
export const describeRow = (row) => [
  row.id, describeFill(row), `price ${number(row.price)}`,
  row.lag > 0 ? `${row.state}, ${duration(row.lag)} behind` : row.state.replace("_", " "),
  row.drain && "drained",
  ...findTroubles(row).filter(({ name }) => name !== row.state).map(({ label }) => label),
].filter(Boolean).join(" · ");
