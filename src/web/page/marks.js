// The shapes and lettering of the map, in the pixels of the screen.
import { make } from "./dom.js";
import { number } from "./format.js";

/** @typedef {import("./layout.js").Spot} Spot */

const LABELS_UP_TO = 60;
const LABEL_LENGTH = 16;
const LETTER_WIDTH = 6.6;

/** @param {string} kind @param {{x: number, y: number}} at @param {number} radius */
export function outline(kind, { x, y }, radius) {
  const r = Number((radius * (kind === "d2d" ? 1.2 : 1)).toFixed(1));
  const start = `M${(x - r).toFixed(1)} ${y.toFixed(1)}`;
  if (kind === "server") return `${start}v${-r}h${2 * r}v${2 * r}h${-2 * r}Z`;
  if (kind === "d2d") return `${start}l${r} ${-r}l${r} ${r}l${-r} ${r}Z`;
  return `${start}a${r} ${r} 0 0 0 ${2 * r} 0a${r} ${r} 0 0 0 ${-2 * r} 0Z`;
}

/**
 * Names the nodes that stand out, where that covers nothing.
 * @param {Spot[]} spots @param {number} radius @param {?Set<string>} lit null is all
 */
export function drawLabels(spots, radius, lit) {
  const named = spots.filter(({ row }) => !lit || lit.has(row.id));
  if (named.length > LABELS_UP_TO) return [];
  const taken = spots.map(({ x, y }) => ({ x, y, across: radius, down: radius }));
  return named.map(({ row, x, y }) => {
    const letters = [...row.id];
    const text =
      letters.length > LABEL_LENGTH ? `…${letters.slice(1 - LABEL_LENGTH).join("")}` : row.id;
    const box = { x, y: y + radius + 11, across: (text.length * LETTER_WIDTH) / 2, down: 7 };
    const collides = taken.some((other) => Math.abs(other.x - box.x) < other.across + box.across &&
      Math.abs(other.y - box.y) < other.down + box.down);
    if (collides) return null;
    taken.push(box);
    return make("text", { class: "label", x, y: box.y + 4 }, text);
  });
}

/** @param {number} metres in a pixel @returns {Element} */
export function drawRuler(metres) {
  const power = 10 ** Math.floor(Math.log10(100 * metres));
  const length = power * ([5, 2].find((factor) => factor * power <= 100 * metres) || 1);
  return make("g", {},
    make("path", { class: "rule", d: `M12 26v4h${length / metres}v-4` }),
    make("text", { x: 12, y: 20 },
      length < 1000 ? `${number(length)} m` : `${number(length / 1000)} km`));
}

/** @param {number} y @param {number} width @returns {Element} */
export const drawDivide = (y, width) => make("g", {},
  make("path", { class: "rule faint", d: `M0 ${y}h${width}` }),
  make("text", { x: 12, y: y + 16 }, "Without a position"));
