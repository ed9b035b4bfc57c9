// Small pieces that several panels use.
import { make } from "./dom.js";
import { number, sentence } from "./format.js";

/** @typedef {import("./dom.js").Child} Child */

/** @type {Record<string, string>} */
const TONES = {
  live: "good", stored: "good", filling: "busy", pending: "busy", solving: "busy",
  lagging: "bad", silent: "bad", held_out: "bad",
};

/** @param {string} state @returns {Element} */
export const badge = (state) =>
  make("span", { class: `badge ${TONES[state] || "idle"}` }, state.replace("_", " "));

/** @param {...(Child | Child[])} text @returns {Element} */
export const note = (...text) => make("p", { class: "note" }, ...text);

/** In place of what has not been loaded. @param {{error: string}} slot @returns {Element} */
export const absence = (slot) => note(slot.error ? sentence(slot.error) : "Loading…");

/** @param {number} total @param {number} shown @returns {Child} */
export const remainder = (total, shown) =>
  total > shown && note(`and ${number(total - shown)} more`);

/** @param {number} share @returns {Element} */
export const bar = (share) =>
  make("svg", { class: "bar", "aria-hidden": true },
    make("rect", { width: `${(100 * Math.min(share, 1)).toFixed(1)}%`, height: "100%", rx: 3 }));

/** @param {string} id @param {string} href @param {...Child} extra @returns {Element} */
export const chip = (id, href, ...extra) =>
  make("a", { class: "chip", href, "data-key": id }, make("bdi", {}, id), ...extra);

/**
 * A line of a list, which may lead to the thing that it names.
 * @param {{id: string, href?: string, current?: boolean}} target
 * @param {string} figure @param {...Child} below
 * @returns {Element}
 */
export const entry = ({ id, href, current = false }, figure, ...below) =>
  make(href ? "a" : "p",
    { class: "entry", href: href || false, "data-key": id, "aria-current": current },
    make("bdi", {}, id), make("span", { class: "figure" }, figure), ...below);

/** @param {[string, Child][]} pairs those without a value are left out @returns {Element} */
export const facts = (pairs) =>
  make("dl", {}, pairs.filter(([, value]) => value).map(([name, value]) =>
    make("div", { "data-key": name }, make("dt", {}, name), make("dd", {}, value))));
