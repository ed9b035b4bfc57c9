// Loads what a view shows, and holds it.
import { ApiError, get, getPages, pathOf } from "./api.js";
import { SPANS, isHome } from "./view.js";

/** @typedef {import("./view.js").View} View */

export const SEARCH_LIMIT = 50;
const OTHER_ZONES = 12;
const CHANGES_SHOWN = { limit: 10, routine: 3 };
// Ranking looks at the whole catalogue again after each commit.
const RANKED_UP_TO = 100000;

/**
 * The latest answer about one subject, such as the selected node.
 * @template T
 */
class Slot {
  constructor() {
    /** @type {?T} */
    this.value = null;
    this.error = "";
    /** @type {?string} */
    this.subject = null;
    /** @type {number | string} */
    this.stamp = NaN;
    this.ticket = 0;
  }

  /**
   * Keeps the old value meanwhile if it is about the same subject.
   * @param {?string} subject null empties the slot
   * @param {number | string} stamp nothing is loaded again until this differs
   * @param {() => Promise<T>} load
   */
  async fill(subject, stamp, load) {
    if (subject === this.subject && stamp === this.stamp) return;
    if (subject !== this.subject) Object.assign(this, { subject, value: null, error: "" });
    this.stamp = stamp;
    const ticket = ++this.ticket;
    if (subject === null) return;
    try {
      const value = await load();
      if (ticket === this.ticket) Object.assign(this, { value, error: "" });
    } catch (error) {
      if (ticket !== this.ticket) return;
      this.stamp = NaN;
      if (!(error instanceof ApiError && error.status === 404)) throw error;
      Object.assign(this, { value: null, error: error.message });
    }
  }
}

export class Data {
  constructor() {
    /** @type {?import("./types.js").Status} */
    this.status = null;
    /** Whether the view is the first one, and whether that then shows no zone. */
    this.isHome = false;
    this.isNetwork = false;
    this.zone = "";
    // Clocks and pushes change without a commit, so what shows them is loaded in every round.
    this.round = 0;
    this.commit = -1;
    /** @type {Slot<import("./types.js").Row[]>} */
    this.rows = new Slot();
    /** @type {Slot<import("./types.js").Placement[]>} */
    this.history = new Slot();
    /** @type {Slot<import("./types.js").NodeStatus>} */
    this.node = new Slot();
    /** @type {Slot<import("./types.js").Plan>} */
    this.plan = new Slot();
    /** @type {Slot<import("./types.js").Match[]>} */
    this.matches = new Slot();
    /** @type {Slot<import("./types.js").ContentPlacement>} */
    this.content = new Slot();
    /** @type {Slot<import("./types.js").ContentPlacement[]>} */
    this.elsewhere = new Slot();
    /** Of all zones and all time. @type {Slot<import("./types.js").Savings>} */
    this.everything = new Slot();
    /** Of the zone and span on show. @type {Slot<import("./types.js").Savings>} */
    this.savings = new Slot();
    /** @type {Slot<import("./types.js").Log>} */
    this.log = new Slot();
  }

  /** @returns {boolean} */
  hasTraffic() {
    return this.everything.value !== null && this.everything.value.end !== null;
  }

  /** Whether matches come in order of demand. @returns {boolean} */
  isRanked() {
    return this.status !== null && this.status.contents <= RANKED_UP_TO;
  }

  /** @param {number} commit */
  async beginRound(commit) {
    const [status] = await Promise.all([
      get("/v1/status"),
      this.everything.fill("", commit, () => get("/v1/savings")),
      this.log.fill("", commit, () => get("/v1/log", CHANGES_SHOWN)),
    ]);
    this.status = status;
    this.commit = commit;
    this.round++;
  }

  /**
   * Without a choice: the selected node's, the one on show, or the first. The first view has none,
   * unless there is no traffic to show instead.
   * @param {View} view
   */
  chooseZone(view) {
    this.isHome = isHome(view);
    this.isNetwork = this.isHome && this.hasTraffic();
    const names = this.status ? this.status.zones.map(({ zone }) => zone) : [];
    const fallback = names.includes(this.zone) ? this.zone : names[0] || "";
    const implied = this.node.value ? this.node.value.zone : fallback;
    this.zone = this.isNetwork ? "" : view.zone || implied;
  }

  /**
   * Empties at once the slots that are about something else.
   * @param {() => View} readView asked again after each wait, as the user may have moved on
   */
  async load(readView) {
    const { node, zone } = readView();
    const status = this.node.fill(node || null, this.round, () =>
      get(`${pathOf("nodes", node)}/status`));
    if (node && !zone) await status;
    await Promise.all([
      status.then(() => this.loadPlan(readView().node)),
      this.loadZone(readView()),
    ]);
    await this.loadElsewhere(readView().content);
  }

  /** Never with `wait`, which would count as the node's heartbeat. @param {string} node */
  loadPlan(node) {
    const isPlanned = this.node.value && this.node.value.planned > 0;
    return this.plan.fill(isPlanned ? node : null, this.commit, () =>
      get(`${pathOf("nodes", node)}/plan`));
  }

  /** @param {View} view */
  loadZone(view) {
    this.chooseZone(view);
    const { zone, commit } = this;
    const { content, q } = view;
    const sort = this.isRanked() ? "demand" : "id";
    return Promise.all([
      this.rows.fill(zone || null, this.round, () =>
        getPages("/v1/overview", { zone, limit: 5000 }, "nodes")),
      this.history.fill(zone || null, commit, async () =>
        (await get("/v1/history", { zone })).placements),
      // The last matches stay on show while the user types.
      this.matches.fill(zone || null, `${commit} ${q}`, () =>
        getPages("/v1/search", { q, zone, sort, titles: 1, limit: SEARCH_LIMIT + 1 }, "contents",
          SEARCH_LIMIT + 1)),
      this.loadSavings(view.span),
      this.content.fill(zone && content ? `${zone}\n${content}` : null, commit, async () => {
        const { title, zones } = await get(`${pathOf("contents", content)}/placement`, { zone });
        return { ...zones[0], title };
      }),
    ]);
  }

  /** Spans end at the last report, as the logs of last year do. @param {string} span */
  loadSavings(span) {
    const { zone } = this;
    const all = this.everything.value;
    const seconds = SPANS.get(span);
    const since = all && all.end && seconds && Math.max(0, Math.floor(all.end - seconds));
    const query = { ...(zone && { zone }), ...(since && { since }) };
    return this.savings.fill(this.hasTraffic() ? zone : null, `${this.commit} ${span}`,
      async () => (zone || since ? get("/v1/savings", query) : all));
  }

  /** Asks about one item, since only each zone's state is wanted. @param {string} content */
  loadElsewhere(content) {
    const here = this.content.value;
    const isWanted = here && this.status && this.status.zones.length > 1;
    return this.elsewhere.fill(isWanted ? content : null, this.commit, async () => {
      const query = { item: here ? here.items[0].id : "", limit: OTHER_ZONES };
      return (await get(`${pathOf("contents", content)}/placement`, query)).zones;
    });
  }
}
