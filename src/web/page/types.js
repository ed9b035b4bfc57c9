// The parts of the API's replies that the page reads. Only JSDoc refers to this file.

/**
 * @typedef {{zone: string, nodes: number, stale: boolean, revision: number, owner: ?string,
 *   utility?: number, warning?: ?string}} Zone
 * @typedef {Record<string, number>} ByZone
 * @typedef {{name: string, connected: boolean, daemons: {name: string, zones: number}[]}} Cluster
 * @typedef {{node: string, error?: string, reason?: string, until?: number}} Mention
 * @typedef {object} Status
 * @property {string} version
 * @property {number} revision
 * @property {number} nodes
 * @property {number} contents
 * @property {Zone[]} zones
 * @property {?Cluster} cluster
 * @property {{error: ?string}} store
 * @property {{improving: ?string, failures: {zone: string, error: string}[]}} solver
 * @property {{short_of_time: number, short_of_time_zones: {zone: string}[], unrouted: number,
 *   unrouted_nodes: Mention[], unrouted_by_zone: ByZone}} warnings
 * @property {{failing: number, failures: Mention[], failing_by_zone: ByZone}} push
 * @property {{silent: number, silent_nodes: Mention[], lagging: number, lagging_nodes: Mention[],
 *   full: number, full_nodes: Mention[], failing: number, failing_nodes: Mention[],
 *   held_out: number, held_out_nodes: Mention[],
 *   outages: number, outage_zones: {zone: string, until: number}[],
 *   silent_by_zone: ByZone, lagging_by_zone: ByZone, full_by_zone: ByZone,
 *   failing_by_zone: ByZone}} reports
 */

/**
 * @typedef {object} Row A node in /v1/overview.
 * @property {string} id
 * @property {string} kind
 * @property {?[number, number]} position
 * @property {number} capacity
 * @property {number} used
 * @property {number} price
 * @property {number} lag
 * @property {string} state
 * @property {boolean} drain
 * @property {boolean} silent
 * @property {boolean} full
 * @property {number} failed
 * @property {?string} push
 */

/**
 * @typedef {object} NodeStatus
 * @property {string} zone
 * @property {string} state
 * @property {number} planned
 * @property {number} accepted
 * @property {number} stored
 * @property {number} used
 * @property {string} fill
 * @property {boolean} trusted
 * @property {number} missing
 * @property {number} due
 * @property {number} deferred
 * @property {number} usable_capacity
 * @property {?number} full_until
 * @property {?number} held_out_until
 * @property {?number} kept_until
 * @property {boolean} outage
 * @property {boolean} pending
 * @property {number} lag
 * @property {?number} heard
 * @property {{content: string, item: string, reason: string}[]} failed
 * @property {?{attempts: number, last_error: ?string, next_try: ?number}} push
 */

/**
 * @typedef {{content: string, item: string}} Reference
 * @typedef {{items: (Reference & {size: number})[], fetch: Reference[], evict: Reference[],
 *   purge: Reference[]}} Plan
 * @typedef {{revision: number, time: ?number, utility: number, bound: number, gap: number,
 *   moved: number, dropped: number, seconds: number}} Placement
 * @typedef {{id: string, items: number, size: number, pinned: boolean, contents?: number,
 *   state: string, demand: number, forecast?: number}} Match
 * @typedef {{id: string, share: number, state: string, figures: {size: number}}} TitleContent
 * @typedef {{node: string, planned: boolean, confirmed: boolean}} Holder
 * @typedef {{zone: string, state: string, why: string, figures: {size: number, demand: number},
 *   items: {id: string, size: number, holders: Holder[]}[], title?: string, forecast?: number,
 *   contents?: TitleContent[]}} ContentPlacement
 */

/**
 * @typedef {{asked: number, local: number, neighbor: number, origin: number, unattributed: number,
 *   filled: number, fill_cost: number, saved: number, predicted: number}} Totals In bytes.
 * @typedef {Totals & {start: number, end: number}} Step
 * @typedef {Totals & {start: ?number, end: ?number, series: Step[], uncatalogued: number,
 *   uncatalogued_paths: {path: string, bytes: number}[], zones: (Totals & {zone: string})[]
 *   }} Savings
 */

/**
 * @typedef {{revision: number, time: number, token: ?string, summary: string, pending: boolean,
 *   fetched: number, dropped: number, forced_drop: number, shared: boolean, counted_in: ?number,
 *   undoable: boolean, undone_by: ?number}} Change
 * @typedef {{entries: Change[], left_out: number, next: ?string}} Log
 */

export {};
