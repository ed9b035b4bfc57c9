// The map of a zone's nodes: drawing, zooming, the pointer and the keyboard.
import { byId, make, show } from "./dom.js";
import { arrange, clamp, findNearest } from "./layout.js";
import { drawDivide, drawLabels, drawRuler, outline } from "./marks.js";
import { classify, describeRow } from "./scales.js";
import { drawSigns } from "./troubles.js";

/**
 * @typedef {import("./layout.js").Spot} Spot
 * @typedef {object} Scene
 * @property {string} zone
 * @property {import("./types.js").Row[]} rows
 * @property {import("./scales.js").Scale} scale
 * @property {string} selected
 * @property {?Set<string>} lit the nodes that stand out, or null for all
 */

/** @type {Record<string, number[]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const MOST_ZOOM = 256;
const POINTER_REACH = 14;
const DRAG_FROM = 5;

/** @param {string} node @returns {string} the id of its element */
const markOf = (node) => `mark-${encodeURIComponent(node)}`;

/** @param {Scene} scene @returns {string} all that is drawn of it, but for the rows */
const lookOf = ({ scale, selected, lit }) =>
  JSON.stringify([scale.name, selected, lit && [...lit]]);

export class NodeMap {
  /** @param {(node: string) => void} select */
  constructor(select) {
    this.select = select;
    this.element = byId("map");
    /** @type {?Scene} */
    this.scene = null;
    /** @type {Spot[]} on the screen, and beyond its edges */
    this.spots = [];
    this.radius = 0;
    this.width = 0;
    this.height = 0;
    /** Its centre is in shares of the whole map. */
    this.camera = { zoom: 1, x: 0.5, y: 0.5 };
    /** The node under the pointer or the keyboard. */
    this.cursor = "";
    /** @type {?{x: number, y: number, dragged: boolean}} */
    this.press = null;
    this.listen();
  }

  listen() {
    const { element } = this;
    element.addEventListener("keydown", (event) => this.onKey(event));
    element.addEventListener("pointerdown", (event) => {
      this.press = { x: event.clientX, y: event.clientY, dragged: false };
      element.setPointerCapture(event.pointerId);
    });
    element.addEventListener("pointermove", (event) => this.onMove(event));
    element.addEventListener("pointerup", (event) => {
      const node = this.press && !this.press.dragged && event.button === 0 && this.nodeAt(event);
      if (node) this.select(node);
    });
    element.addEventListener("lostpointercapture", () => (this.press = null));
    element.addEventListener("pointerleave", () => this.point(""));
    byId("zoom-in").addEventListener("click", () => this.zoom(2));
    byId("zoom-out").addEventListener("click", () => this.zoom(0.5));
    new ResizeObserver(() => this.draw()).observe(element.parentElement || element);
  }

  /** @param {Scene} scene */
  show(scene) {
    const before = this.scene;
    if (before && before.zone !== scene.zone) this.camera = { zoom: 1, x: 0.5, y: 0.5 };
    this.scene = scene;
    if (!before || before.rows !== scene.rows || lookOf(before) !== lookOf(scene)) this.draw();
  }

  draw() {
    const { width, height } = this.element.getBoundingClientRect();
    if (!this.scene || !width) return;
    const { rows, scale, selected, lit } = this.scene;
    const { zoom, x, y } = this.camera;
    const layout = arrange(rows, width, height);
    const [left, top] = [width * (0.5 - x * zoom), height * (0.5 - y * zoom)];
    const radius = Math.min(layout.radius * zoom ** 0.7, Math.max(layout.radius, 10));
    Object.assign(this, { width, height, radius });
    this.spots = layout.spots.map((spot) =>
      ({ row: spot.row, x: left + spot.x * zoom, y: top + spot.y * zoom }));
    const visible = this.spots.filter((spot) => this.isVisible(spot));
    this.element.setAttribute("class", `${scale.name}${zoom > 1 ? " zoomed" : ""}`);
    show("map",
      make("g", { class: "nodes" }, visible.map((spot) => make("path", {
        id: markOf(spot.row.id),
        class: classify(scale, spot.row) + (lit && !lit.has(spot.row.id) ? " dim" : ""),
        d: outline(spot.row.kind, spot, radius),
        role: "option",
        "aria-label": describeRow(spot.row),
        "aria-selected": spot.row.id === selected,
      }))),
      make("g", { "aria-hidden": true },
        drawLabels(visible, radius, lit),
        layout.metres > 0 && drawRuler(layout.metres / zoom),
        layout.divide > 0 && drawDivide(top + layout.divide * zoom, width)),
      make("g", { id: "rings", "aria-hidden": true }),
      make("g", { "aria-hidden": true }, drawSigns(visible, radius)));
    this.point(this.cursor);
  }

  /** @param {Spot} spot @returns {boolean} */
  isVisible({ x, y }) {
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  /** @param {string} node @returns {Spot | undefined} */
  find(node) {
    return this.spots.find((spot) => spot.row.id === node);
  }

  /** Moves the cursor, without drawing every node again. @param {string} node */
  point(node) {
    if (!this.scene || !this.width) return;
    this.cursor = node;
    const [cursor, selected] = [this.find(node), this.find(this.scene.selected)];
    show("rings", [selected, cursor].map((spot, index) => spot && make("path", {
      class: index ? "ring cursor" : "ring", d: outline(spot.row.kind, spot, this.radius + 3),
    })));
    show("readout", cursor && describeRow(cursor.row));
    if (cursor) this.element.setAttribute("aria-activedescendant", markOf(node));
    else this.element.removeAttribute("aria-activedescendant");
  }

  /** @returns {Spot | undefined} */
  findCurrent() {
    return this.find(this.cursor) || this.find(this.scene ? this.scene.selected : "");
  }

  /** @param {PointerEvent} event @returns {string} */
  nodeAt(event) {
    const box = this.element.getBoundingClientRect();
    const at = { x: event.clientX - box.left, y: event.clientY - box.top };
    const spot = findNearest(this.spots, at);
    const isNear = spot && Math.hypot(spot.x - at.x, spot.y - at.y) < this.radius + POINTER_REACH;
    return spot && isNear ? spot.row.id : "";
  }

  /** Shifts the map by some pixels, and then zooms. @param {number} x @param {number} y */
  pan(x, y, factor = 1) {
    const { camera } = this;
    const zoom = clamp(camera.zoom * factor, 1, MOST_ZOOM);
    this.camera = {
      zoom,
      x: clamp(camera.x - x / this.width / camera.zoom, 0.5 / zoom, 1 - 0.5 / zoom),
      y: clamp(camera.y - y / this.height / camera.zoom, 0.5 / zoom, 1 - 0.5 / zoom),
    };
    this.draw();
  }

  /** Centres on the current node, if there is one. @param {number} factor */
  zoom(factor) {
    const spot = this.findCurrent();
    if (spot) this.pan(this.width / 2 - spot.x, this.height / 2 - spot.y, factor);
    else this.pan(0, 0, factor);
  }

  /** @param {PointerEvent} event */
  onMove(event) {
    if (!this.press) {
      this.point(this.nodeAt(event));
      return;
    }
    const [x, y] = [event.clientX - this.press.x, event.clientY - this.press.y];
    if (!this.press.dragged && Math.hypot(x, y) < DRAG_FROM) return;
    this.press = { x: event.clientX, y: event.clientY, dragged: true };
    if (this.camera.zoom > 1) this.pan(x, y);
  }

  /** @param {number[]} direction */
  step(direction) {
    const from = this.findCurrent();
    const next = from ? findNearest(this.spots, from, direction) || from : this.spots[0];
    if (!next) return;
    this.point(next.row.id);
    if (!this.isVisible(next)) this.zoom(1);
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key in ARROWS) this.step(ARROWS[key]);
    else if (key === "+" || key === "=") this.zoom(2);
    else if (key === "-") this.zoom(0.5);
    else if (key === "Escape") this.select("");
    else if ((key === "Enter" || key === " ") && this.cursor) this.select(this.cursor);
    else return;
    event.preventDefault();
  }
}
