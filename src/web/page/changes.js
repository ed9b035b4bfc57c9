// The last changes of the input: who made them, and what they moved.
import { byId, make, show } from "./dom.js";
import { bytes, count, time } from "./format.js";
import { note } from "./parts.js";

/**
 * @typedef {import("./dom.js").Child} Child
 * @typedef {import("./types.js").Change} Change
 */

/** @param {string} text @param {string} tone @returns {Element} */
const tag = (text, tone) => make("span", { class: `badge ${tone}` }, text);

/** @param {Change} change @returns {Child[]} */
function describeEffect({ pending, fetched, dropped, shared, counted_in: countedIn }) {
  if (pending) return [tag("pending", "busy")];
  if (countedIn && !fetched && !dropped) return [make("small", {}, `counted in ${countedIn}`)];
  if (!fetched && !dropped) return [make("small", {}, "nothing moved")];
  return [
    fetched > 0 && make("span", {}, `${bytes(fetched)} fetched`),
    dropped > 0 && make("span", { class: "bad" }, `${bytes(dropped)} dropped`),
    shared && make("small", {}, "with other changes"),
  ];
}

/** @param {Change} change @returns {Element} */
const drawChange = (change) => make("li", { "data-key": change.revision },
  make("b", {}, String(change.revision)),
  make("div", {},
    make("bdi", {}, change.summary),
    make("div", { class: "chips" },
      make("small", {}, time(change.time),
        change.token === null ? [] : [" by ", make("bdi", {}, change.token)]),
      change.undone_by !== null && tag(`undone by ${change.undone_by}`, "idle"),
      !change.undoable && tag("too old to undo", "idle"))),
  make("div", { class: "effect" }, describeEffect(change)));

/** @param {import("./data.js").Data} data */
export function drawChanges({ status, log: { value: log } }) {
  const card = byId("changes");
  card.hidden = !log || !log.entries.length;
  // It is most wanted when a mistake has removed every node, and with them the rest of the page.
  const place = byId(status && status.nodes ? "panels" : "below-welcome");
  if (card.parentElement !== place) place.append(card);
  show("changes", log && [
    make("h2", {}, "Changes"),
    note("To the input of all zones, newest first. ", make("code", {}, "ggap undo REVISION"),
      " takes one back."),
    make("ol", {}, log.entries.map(drawChange)),
    (log.left_out > 0 || log.next !== null) && note(make("code", {}, "ggap log --all"), " lists ",
      log.left_out > 0 ? `${count(log.left_out, "more routine change")}, and ` : "",
      "all that are kept."),
  ]);
}
