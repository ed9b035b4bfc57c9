// Savings and sources over time, with a cursor that the pointer and the keyboard move over both.
import { byId, make, show } from "./dom.js";
import { period, rate } from "./format.js";
import { clamp } from "./layout.js";
import { drawCursor, drawPlot, findX, rateOf } from "./plot.js";

/**
 * @typedef {import("./plot.js").Layer} Layer
 * @typedef {import("./types.js").Savings} Savings
 * @typedef {import("./types.js").Step} Step
 */

/** By the id of their element. @type {Record<string, Layer[]>} */
const PLOTS = {
  saved: [
    { name: "measured", label: "Measured", shape: "signed", bytes: (t) => t.saved },
    { name: "predicted", label: "Predicted", shape: "line", bytes: (t) => t.predicted },
  ],
  sources: [
    { name: "local", label: "Own disk", shape: "stacked", bytes: (t) => t.local },
    { name: "neighbor", label: "Neighbour", shape: "stacked", bytes: (t) => t.neighbor },
    { name: "origin", label: "Origin", shape: "stacked", bytes: (t) => t.origin },
    { name: "unknown", label: "Not reported", shape: "stacked", bytes: (t) => t.unattributed },
    { name: "filled", label: "Fill", shape: "below", bytes: (t) => t.filled },
  ],
};

/** @type {Record<string, number>} */
const MOVES = {
  ArrowLeft: -1, ArrowRight: 1, ArrowDown: -1, ArrowUp: 1, PageDown: -10, PageUp: 10,
  Home: -Infinity, End: Infinity,
};

/**
 * Reports may cover only a part of the first and last steps, whose rates would then look low.
 * @param {Savings} savings @returns {Step[]}
 */
function trimSteps({ series, start, end }) {
  return series.map((step) => {
    const part = { start: Math.max(step.start, start || 0), end: Math.min(step.end, end || 0) };
    return part.end > part.start ? { ...step, ...part } : step;
  });
}

export class SavingsChart {
  constructor() {
    this.element = byId("plots");
    /** @type {?Savings} */
    this.savings = null;
    /** @type {Step[]} */
    this.steps = [];
    /** A time, so that the cursor stays in place when steps are added. @type {?number} */
    this.cursor = null;
    const { element } = this;
    element.addEventListener("keydown", (event) => this.onKey(event));
    element.addEventListener("pointermove", (event) => this.onPointer(event));
    element.addEventListener("pointerdown", (event) => this.onPointer(event));
    element.addEventListener("pointerleave", ({ pointerType }) => {
      if (pointerType !== "touch") this.point();
    });
    element.addEventListener("blur", () => this.point());
    new ResizeObserver(() => this.draw()).observe(element);
  }

  /** @param {?Savings} savings */
  show(savings) {
    if (savings === this.savings) return;
    this.savings = savings;
    this.steps = savings ? trimSteps(savings) : [];
    this.element.hidden = !this.steps.length;
    this.draw();
  }

  /** @param {string} id of a plot @returns {import("./plot.js").Frame} */
  measure(id) {
    const { width, height } = byId(id).getBoundingClientRect();
    const { steps } = this;
    return { width, height, start: steps[0].start, end: steps[steps.length - 1].end };
  }

  draw() {
    if (!this.steps.length || !this.element.offsetWidth) return;
    for (const [id, layers] of Object.entries(PLOTS)) {
      show(id, drawPlot(layers, this.steps, this.measure(id)), make("g", { id: `${id}-cursor` }));
    }
    this.point(this.steps[this.findIndex()]);
  }

  /** @returns {number} of the step under the cursor, or -1 */
  findIndex() {
    const { cursor } = this;
    return this.steps.findIndex(({ start, end }) =>
      cursor !== null && start <= cursor && cursor < end);
  }

  /** The legends give a step's rates, or without one the averages. @param {Step} [step] */
  point(step) {
    const { savings, steps, element } = this;
    this.cursor = step ? step.start : null;
    if (!savings || !steps.length || !element.offsetWidth) return;
    const shown = step || { ...savings, start: steps[0].start, end: steps[steps.length - 1].end };
    const when = step ? period(step.start, step.end) : "On average";
    const spoken = [when];
    for (const [id, layers] of Object.entries(PLOTS)) {
      const keys = layers.filter(({ name }) => name !== "unknown" || savings.unattributed > 0);
      show(`${id}-cursor`, step && drawCursor(step, this.measure(id)));
      show(`${id}-keys`, make("span", { class: "when" }, when), keys.map((layer) =>
        make("span", { class: "key" }, make("span", { class: `swatch ${layer.name}` }),
          `${layer.label} `, make("b", {}, rate(rateOf(layer, shown))))));
      spoken.push(...keys.map((layer) => `${layer.label} ${rate(rateOf(layer, shown))}`));
    }
    element.setAttribute("aria-valuemax", String(steps.length));
    element.setAttribute("aria-valuenow", String(this.findIndex() + 1));
    element.setAttribute("aria-valuetext", spoken.join(", "));
  }

  /** @param {PointerEvent} event */
  onPointer(event) {
    const frame = this.measure("saved");
    const x = event.clientX - byId("saved").getBoundingClientRect().left;
    this.point(this.steps.find(({ start, end }) =>
      findX(frame, start) <= x && x < findX(frame, end)));
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key === "Escape") this.point();
    if (!(key in MOVES)) return;
    event.preventDefault();
    const from = this.findIndex() < 0 ? this.steps.length : this.findIndex();
    this.point(this.steps[clamp(from + MOVES[key], 0, this.steps.length - 1)]);
  }
}
