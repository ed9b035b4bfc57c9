// Rates over time, as stacked areas and lines on two axes, in the pixels of the screen.
import { findRateTicks, findTimeTicks } from "./axes.js";
import { make } from "./dom.js";
import { rate as formatRate } from "./format.js";

/**
 * @typedef {import("./types.js").Step} Step
 * @typedef {object} Layer
 * @property {string} name also its class
 * @property {string} label
 * @property {(totals: import("./types.js").Totals) => number} bytes
 * @property {"stacked" | "below" | "signed" | "line"} shape
 * @typedef {{width: number, height: number, start: number, end: number}} Frame
 */

const MARGIN = { left: 72, right: 6, top: 10, bottom: 22 };
const TIME_LABEL_WIDTH = 76;
const LINE_HEIGHT = 13;

/** @param {Layer} layer @param {Step} step @returns {number} bytes an hour */
export const rateOf = (layer, step) => (3600 * layer.bytes(step)) / (step.end - step.start);

/** @param {Frame} frame @param {number} time @returns {number} */
export const findX = ({ width, start, end }, time) =>
  MARGIN.left + ((width - MARGIN.left - MARGIN.right) * (time - start)) / (end - start);

/** Where each layer begins and ends, in each step. @param {Layer[]} layers @param {Step[]} steps */
function stack(layers, steps) {
  let level = steps.map(() => 0);
  return layers.map((layer) => {
    const from = layer.shape === "stacked" ? level : steps.map(() => 0);
    const sign = layer.shape === "below" ? -1 : 1;
    const to = steps.map((step, index) => from[index] + sign * rateOf(layer, step));
    if (layer.shape === "stacked") level = to;
    return { layer, from, to };
  });
}

/**
 * @param {ReturnType<typeof stack>[0]} band
 * @param {string[]} xs of each step's start, and the last one's end
 * @param {(rate: number) => string} findY
 * @returns {Element[]}
 */
function drawBand({ layer, from, to }, xs, findY) {
  const trace = (/** @type {number[]} */ rates) => `M${xs[0]} ${findY(rates[0])}${
    rates.map((rate, index) => `V${findY(rate)}H${xs[index + 1]}`).join("")}`;
  const back = from.map((rate, index) => `V${findY(rate)}H${xs[index]}`).reverse().join("");
  const area = (/** @type {string} */ name, /** @type {number[]} */ rates) =>
    make("path", { class: `area ${name}`, d: `${trace(rates)}${back}Z` });
  if (layer.shape === "line") return [make("path", { class: `line ${layer.name}`, d: trace(to) })];
  if (layer.shape !== "signed") return [area(layer.name, to)];
  return [
    area(layer.name, to.map((rate) => Math.max(rate, 0))),
    ...(to.some((rate) => rate < 0) ? [area("lost", to.map((rate) => Math.min(rate, 0)))] : []),
  ];
}

/** @param {Frame} frame @returns {Element} */
function drawTimeAxis(frame) {
  const { width, height, start, end } = frame;
  const most = Math.max(3, (width - MARGIN.left) / TIME_LABEL_WIDTH);
  return make("g", { class: "times" }, findTimeTicks(start, end, most).map(({ value, label }) => {
    const x = findX(frame, value);
    const isAtEdge = x > width - TIME_LABEL_WIDTH / 2.5;
    return make("g", {},
      make("path", { class: "rule", d: `M${x} ${height - MARGIN.bottom}v4` }),
      !isAtEdge && make("text", { x, y: height - 5 }, label));
  }));
}

/** @param {Layer[]} layers @param {Step[]} steps @param {Frame} frame @returns {Element[]} */
export function drawPlot(layers, steps, frame) {
  const bands = stack(layers, steps);
  const rates = bands.flatMap(({ to }) => to);
  // The plot ends at the lowest rate, so that a little fill does not take a whole tick's room.
  const low = Math.min(0, ...rates);
  const ticks = findRateTicks(low, Math.max(0, ...rates)).filter(({ value }) => value >= low);
  const high = ticks[ticks.length - 1].value;
  const scale = (frame.height - MARGIN.top - MARGIN.bottom) / (high - low);
  if ((ticks[0].value - low) * scale >= LINE_HEIGHT) {
    ticks.unshift({ value: low, label: formatRate(low) });
  }
  const findY = (/** @type {number} */ rate) => (MARGIN.top + (high - rate) * scale).toFixed(1);
  const xs = [...steps.map(({ start }) => start), frame.end]
    .map((time) => findX(frame, time).toFixed(1));
  const across = (/** @type {number} */ rate) =>
    `M${MARGIN.left} ${findY(rate)}H${frame.width - MARGIN.right}`;
  return [
    make("g", { class: "rates" }, ticks.map(({ value, label }) => make("g", {},
      make("path", { class: "rule faint", d: across(value) }),
      make("text", { x: MARGIN.left - 6, y: findY(value) }, label)))),
    make("g", {}, bands.flatMap((band) => drawBand(band, xs, findY))),
    make("path", { class: "rule", d: across(0) }),
    drawTimeAxis(frame),
  ];
}

/** @param {Step} step @param {Frame} frame @returns {Element} */
export const drawCursor = ({ start, end }, frame) => make("rect", {
  class: "cursor", x: findX(frame, start), width: findX(frame, end) - findX(frame, start),
  y: MARGIN.top, height: frame.height - MARGIN.top - MARGIN.bottom,
});
