// The search for a content or title, and where the selected one is and why.
import { SEARCH_LIMIT } from "./data.js";
import { make, show } from "./dom.js";
import { bytes, count, number } from "./format.js";
import { absence, badge, bar, chip, entry, note, remainder } from "./parts.js";
import { linkTo } from "./view.js";

/**
 * @typedef {import("./data.js").Data} Data
 * @typedef {import("./dom.js").Child} Child
 * @typedef {import("./types.js").ContentPlacement} ContentPlacement
 * @typedef {import("./view.js").View} View
 * @typedef {Map<string, {size: number, planned: number, held: number, leaving: number}>} Holders
 */

const HOLDERS_SHOWN = 100;

/** What each node has of a content. @param {?ContentPlacement} content @returns {Holders} */
export function findHolders(content) {
  /** @type {Holders} */
  const shares = new Map();
  for (const { size, holders } of content ? content.items : []) {
    for (const { node, planned, confirmed } of holders) {
      const share = shares.get(node) || { size: 0, planned: 0, held: 0, leaving: 0 };
      share.size += size;
      share.planned += Number(planned);
      share.held += Number(planned && confirmed);
      share.leaving += Number(!planned);
      shares.set(node, share);
    }
  }
  return shares;
}

/** @param {import("./types.js").Match} match @param {View} view @returns {Element} */
function drawMatch({ id, size, items, pinned, contents, state, demand, forecast = 0 }, view) {
  const requests = Math.max(demand, forecast);
  return entry({ id, href: linkTo(view, { content: id }), current: id === view.content },
    requests > 0 ? `${number(requests)}\u00a0requests/h` : "",
    make("small", {}, badge(state), ` ${bytes(size)}, `,
      contents && `${count(contents, "content")}, `, count(items, "item"), pinned && ", pinned"));
}

/**
 * @param {import("./types.js").Match[]} matches @param {boolean} isRanked @param {View} view
 * @returns {Child[]}
 */
function drawMatches(matches, isRanked, view) {
  if (!matches.length) {
    return [note(view.q ? `No content has “${view.q}” in its id.`
      : "The catalogue is empty. Add to it with ggap publish.")];
  }
  return [
    ...matches.slice(0, SEARCH_LIMIT).map((match) => drawMatch(match, view)),
    matches.length > SEARCH_LIMIT && note(
      isRanked ? `The ${SEARCH_LIMIT} most demanded` : `The first ${SEARCH_LIMIT} by id`,
      "; type more to narrow them."),
  ];
}

/** @param {Holders} holders @param {View} view @returns {Element} */
function drawHolders(holders, view) {
  const largest = [...holders].sort(([, left], [, right]) => right.size - left.size);
  return make("div", { class: "scroll", "data-key": view.content },
    largest.slice(0, HOLDERS_SHOWN).map(([node, { size, planned, held, leaving }]) => entry(
      { id: node, href: linkTo(view, { node }), current: node === view.node }, bytes(size),
      bar(planned ? held / planned : 0),
      make("small", {}, [planned && `${held} of ${planned} held`, leaving && `${leaving} to evict`]
        .filter(Boolean).join(", ")))),
    remainder(holders.size, HOLDERS_SHOWN));
}

/** A title's contents, or the way to a content's title.
 * @param {ContentPlacement} content @param {View} view @returns {Child} */
function drawTitle({ title, contents }, view) {
  if (contents) {
    return make("div", { class: "scroll", "data-key": "\ntitle" },
      contents.map(({ id, share, state, figures }) => entry(
        { id, href: linkTo(view, { content: id }) }, bytes(figures.size),
        make("small", {}, badge(state), ` ${number(100 * share)}% of its views`))));
  }
  return title && title !== view.content && note("It is part of ",
    make("a", { href: linkTo(view, { content: title }) }, make("bdi", {}, title)), ".");
}

/** @param {Data} data @param {View} view @returns {Child} */
function drawElsewhere({ elsewhere, status }, view) {
  if (!elsewhere.value || elsewhere.subject !== view.content || !status) return null;
  const others = elsewhere.value.filter(({ zone }) => zone !== view.zone);
  return make("div", { "data-key": "\nelsewhere" },
    make("h3", {}, "In other zones"),
    make("div", { class: "chips" },
      others.map(({ zone, state }) => chip(zone, linkTo(view, { zone, node: "" }), badge(state))),
      remainder(status.zones.length - 1, others.length)));
}

/** @param {ContentPlacement} content @returns {string} */
function describeDemand({ figures: { demand }, forecast = 0 }) {
  const total = `${number(Math.max(demand, forecast))} requests an hour here`;
  if (!forecast) return total;
  // The two are summed differently, so they differ by rounding where nothing is stated.
  return demand > 1.001 * forecast ? `${total}, of which ${number(forecast)} forecast`
    : `${total}, forecast from traffic`;
}

/** @param {Data} data @param {View} view @param {Holders} holders @returns {Child[]} */
function drawContent(data, view, holders) {
  const content = data.content.value;
  const heading = make("header", {},
    make("h3", {}, make("bdi", {}, view.content)), content && badge(content.state),
    make("a", { class: "close", href: linkTo(view, { content: "" }), "aria-label": "Close" }, "×"));
  if (!content) return [heading, absence(data.content)];
  return [
    heading,
    note(`${count(content.items.length, "item")} · ${bytes(content.figures.size)} · `,
      describeDemand(content)),
    make("p", { class: "why" }, content.why),
    drawTitle(content, view),
    holders.size > 0 && make("h3", {}, count(holders.size, "holder")),
    drawHolders(holders, view),
    drawElsewhere(data, view),
  ];
}

/** @param {Data} data @param {View} view @param {Holders} holders */
export function drawContents(data, view, holders) {
  const { matches } = data;
  show("results", matches.value ? drawMatches(matches.value, data.isRanked(), view)
    : absence(matches));
  show("content", view.content ? drawContent(data, view, holders)
    : note("Choose a content to see which nodes hold it, and why."));
}
