// Utility, gap and moved bytes over a zone's recent placements.
import { make, show } from "./dom.js";
import { bytes, count, number, percent, time } from "./format.js";
import { note } from "./parts.js";

/**
 * @typedef {import("./types.js").Placement} Placement
 * @typedef {object} Trend
 * @property {string} name
 * @property {"utility" | "gap" | "moved"} field
 * @property {(value: number) => string} format
 * @property {(last: Placement) => string} explain
 * @property {string} [unit] where `format` gives none
 * @property {boolean} [bars] for an amount that does not last from one placement to the next
 */

/** @type {Trend[]} */
const TRENDS = [
  { name: "Utility", field: "utility", format: number, unit: "GB/h",
    explain: (last) => `GB/h, of at most ${number(last.bound)}` },
  { name: "Gap", field: "gap", format: percent, explain: () => "from the proven bound" },
  { name: "Moved", field: "moved", format: bytes, bars: true,
    explain: ({ dropped }) =>
      `by the last placement${dropped ? `, which dropped ${bytes(dropped)}` : ""}` },
];
const HEIGHT = 40;
const LEAST_BARS = 16;

/** Each placement is one unit wide, and the axis starts at 0. @param {number[]} tops */
function drawSteps(tops) {
  const line = `M0 ${tops[0]}${tops.map((top, index) => `V${top}H${index + 1}`).join("")}`;
  return [
    make("path", { class: "area", d: `${line}V${HEIGHT}H0Z` }),
    make("path", { class: "line", d: line }),
  ];
}

/** @param {number[]} tops */
const drawBars = (tops) => make("path", {
  class: "bars",
  d: tops.map((top, index) => `M${index + 0.15} ${HEIGHT}V${top}h.7V${HEIGHT}Z`).join(""),
});

/** @param {Trend} trend @param {Placement[]} placements @returns {Element[]} */
function drawChart({ name, field, format, unit = "", bars }, placements) {
  const values = placements.map((placement) => placement[field]);
  const most = Math.max(...values);
  const tops = values.map((value) => HEIGHT - (HEIGHT - 2) * (most ? value / most : 0));
  const width = bars ? Math.max(values.length, LEAST_BARS) : values.length;
  const span = count(values.length, "placement");
  const range = `${format(Math.min(...values))} to ${format(most)} ${unit}`.trim();
  const tips = placements.map((placement, index) =>
    make("rect", { x: index, width: 1, height: HEIGHT }, make("title", {},
      `${format(placement[field])}, revision ${placement.revision}, `,
      placement.time ? time(placement.time) : "before the daemon started")));
  return [
    make("svg", {
      class: "chart", viewBox: `${values.length - width} 0 ${width} ${HEIGHT}`,
      preserveAspectRatio: "none", role: "img", "aria-label": `${name} over ${span}: ${range}`,
    }, bars ? drawBars(tops) : drawSteps(tops), tips),
    make("p", { class: "axis" },
      make("span", {}, span), values.length > 1 && make("span", {}, range)),
  ];
}

/** @param {import("./data.js").Data} data */
export function drawTrends({ history }) {
  const placements = history.value || [];
  const last = placements[placements.length - 1];
  show("trends", TRENDS.map((trend) => make("div", { class: "card trend" },
    make("h2", {}, trend.name),
    make("div", { class: "reading" },
      make("strong", {}, last ? trend.format(last[trend.field]) : "–"),
      last ? note(trend.explain(last)) : history.value && note("not solved yet")),
    last && drawChart(trend, placements))));
}
