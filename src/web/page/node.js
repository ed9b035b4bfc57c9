// The selected node: how far its plan has come, and what is in it.
import { findOtherOwner } from "./cluster.js";
import { byId, make, show } from "./dom.js";
import { bytes, count, duration, number, time } from "./format.js";
import { absence, badge, bar, entry, facts, note, remainder } from "./parts.js";
import { describeFill } from "./scales.js";
import { linkTo } from "./view.js";

/**
 * @typedef {import("./dom.js").Child} Child
 * @typedef {import("./types.js").NodeStatus} NodeStatus
 * @typedef {import("./types.js").Plan} Plan
 * @typedef {import("./view.js").View} View
 */

const CONTENTS_SHOWN = 100;
const FAILURES_SHOWN = 5;

/** @param {NodeStatus} status @returns {Element} */
function drawVersions({ planned, accepted, stored, push }) {
  /** @type {[string, number][]} */
  const stages = [["Planned", planned], ["Accepted", accepted], ["Stored", stored]];
  return make("ol", { class: "stages", "aria-label": "Versions of its plan" },
    stages.filter(([name]) => push || name !== "Accepted").map(([name, version]) =>
      make("li", { class: version > 0 && version >= planned && "reached" },
        make("small", {}, name), make("b", {}, version ? `v${version}` : "none"))));
}

/** @param {string} fill other than "now" @returns {string} */
const describeTiming = (fill) =>
  `${fill === "on_demand" ? "" : `${fill}, and `}as viewers ask; pins at once`;

/** @param {NodeStatus} status @param {?string} owner from findOtherOwner() @returns {Child} */
function describePush({ push, planned, accepted }, owner) {
  if (!push) return "none: it has no push_url";
  if (!push.last_error) {
    if (planned && accepted >= planned) return "accepted";
    if (owner === null) return "under way";
    return owner ? make("span", {}, "pending; only ", make("bdi", {}, owner), " knows if it fails")
      : "waits until a daemon owns the zone";
  }
  return make("span", { class: "bad" }, `${push.last_error} (${count(push.attempts, "attempt")}`,
    push.next_try ? `, next at ${time(push.next_try)})` : ")");
}

/**
 * @param {NodeStatus} status @param {?string} owner @param {import("./types.js").Row} [row]
 * @returns {Child[]}
 */
function drawDelivery(status, owner, row) {
  const { failed, heard } = status;
  return [
    drawVersions(status),
    facts([
      ["Kind", row && `${row.kind}${row.drain ? ", drained" : ""}`],
      ["Trust", !status.trusted && "none: its bytes are taken only with a digest"],
      ["Fills", status.fill !== "now" && describeTiming(status.fill)],
      ["Planned", row ? describeFill(row) : bytes(status.used)],
      ["Price", row && `${number(row.price)} per GB`],
      ["To fetch", status.due > 0 && bytes(status.due)],
      ["Not yet stored", status.missing > status.due && bytes(status.missing - status.due)],
      ["Put off", status.deferred > 0 && bytes(status.deferred)],
      ["Behind for", status.pending && duration(status.lag)],
      ["Full disk", status.full_until !== null &&
        `limited to ${bytes(status.usable_capacity)} until ${time(status.full_until)}`],
      ["Held out", status.held_out_until !== null &&
        `for flapping, until ${time(status.held_out_until)}`],
      [status.outage ? "Outage" : "Possible outage", status.kept_until !== null &&
        `keeps its share until ${time(status.kept_until)}`],
      ["Last heard", heard === null ? "not since the daemon started" : `${duration(heard)} ago`],
      ["Push", describePush(status, owner)],
    ]),
    failed.length > 0 && make("div", { "data-key": "failed" },
      make("h3", {}, count(failed.length, "failed item")),
      failed.slice(0, FAILURES_SHOWN).map(({ content, item, reason }) => make("p", {},
        make("bdi", {}, `${content} · ${item}: `), make("bdi", { class: "bad" }, reason))),
      remainder(failed.length, FAILURES_SHOWN)),
  ];
}

/** Its items by content, largest first. @param {Plan} plan */
function groupItems(plan) {
  /** @type {Map<string, {id: string, size: number, items: number, missing: number}>} */
  const groups = new Map();
  for (const { content, size } of plan.items) {
    const group = groups.get(content) || { id: content, size: 0, items: 0, missing: 0 };
    group.size += size;
    group.items++;
    groups.set(content, group);
  }
  for (const { content } of plan.fetch) {
    const group = groups.get(content);
    if (group) group.missing++;
  }
  return [...groups.values()].sort((left, right) => right.size - left.size);
}

/** @param {Plan} plan @param {View} view @returns {Child[]} */
function drawPlan(plan, view) {
  const groups = groupItems(plan);
  return [
    note([
      groups.length ? `${count(plan.items.length, "item")} of ${count(groups.length, "content")}`
        : "Nothing is placed on it",
      plan.evict.length && `${number(plan.evict.length)} to evict`,
      plan.purge.length && `${number(plan.purge.length)} to purge`,
    ].filter(Boolean).join(" · ")),
    make("div", { class: "scroll", "data-key": view.node },
      groups.slice(0, CONTENTS_SHOWN).map(({ id, size, items, missing }) => entry(
        { id, href: linkTo(view, { content: id }), current: id === view.content }, bytes(size),
        bar(1 - missing / items), make("small", {}, `${items - missing} of ${items} held`))),
      remainder(groups.length, CONTENTS_SHOWN)),
  ];
}

/** @param {import("./data.js").Data} data @param {View} view */
export function drawNode({ node, plan, rows, status: network }, view) {
  byId("node").hidden = !view.node;
  const status = node.value;
  const row = (rows.value || []).find(({ id }) => id === view.node);
  show("node",
    make("header", {},
      make("h2", {}, make("bdi", {}, view.node)), status && badge(status.state),
      make("a", { class: "close", href: linkTo(view, { node: "" }), "aria-label": "Close" }, "×")),
    status && status.zone !== view.zone && note("It is in the zone ",
      make("a", { href: linkTo(view, { zone: status.zone }) }, status.zone), "."),
    status ? drawDelivery(status, findOtherOwner(network, status.zone), row) : absence(node),
    status && make("h3", {}, "Plan"),
    status && !status.planned && note("It gets one when its zone is solved."),
    status && status.planned > 0 &&
      (plan.value && plan.subject === view.node ? drawPlan(plan.value, view) : absence(plan)));
}
