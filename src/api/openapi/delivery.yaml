# Plans, reports, and the status of nodes and of the daemon.
.parts:
  - &id {$ref: "#/components/schemas/Id"}
  - &count {type: integer, minimum: 0}
  - &references {type: array, items: {$ref: "#/components/schemas/ItemReference"}}
  - &versions
    planned: {<<: *count, description: The newest version of its plan; 0 is none.}
    accepted: {<<: *count, description: The newest that a push delivered.}
    stored: {<<: *count, description: The newest that it has reported.}
  - &lag {type: number, minimum: 0, description: Seconds for which it has been pending.}

components:
  schemas:
    Plan:
      description: All that a node should hold, so one that missed plans needs only the last.
      type: object
      required: [node, version, revision, used, items, fetch, evict, purge]
      properties:
        node: *id
        version: {<<: *count, description: "Rises when `items`, `fill` or `prefetch` changes or `purge` grows. Never repeats."}
        revision: {<<: *count, description: The revision that this version was made for.}
        used: {<<: *count, description: The bytes of `items`.}
        fill: &fill {type: string, description: "The node's `fill`, unless that is `now`."}
        prefetch: &prefetch
          description: With `fill`, the planned contents to fetch at once. They are pinned, or needed by a pin.
          type: array
          items: *id
        items: &deliveries
          type: array
          items:
            type: object
            required: [content, item, size]
            properties:
              content: *id
              item: *id
              size: *count
              url: {$ref: "#/components/schemas/Item/properties/url"}
              range: {$ref: "#/components/schemas/Item/properties/range"}
              sha256: {$ref: "#/components/schemas/Item/properties/sha256"}
              files: {$ref: "#/components/schemas/Files"}
              version: {$ref: "#/components/schemas/Item/properties/version"}
              estimated: {$ref: "#/components/schemas/Item/properties/estimated"}
        fetch: {<<: *references, description: The items that its inventory lacks.}
        evict:
          <<: *references
          description: Held but not planned; may stay until the room is needed. Those awaited elsewhere come last.
        purge: {<<: *references, description: "Held, but removed, replaced or not allowed here; must go at once."}
      examples:
        - {node: sbs-1, version: 7, revision: 12, used: 4200000, items: [{content: film, item: seg-1, size: 4200000}],
           fetch: [{content: film, item: seg-1}], evict: [], purge: []}
    PlanDelta:
      description: >-
        Turns the plan in hand into the current one. If `base`, `count` or `used` does not match, ask again without a tag.
      type: object
      required: [node, version, revision, used, base, count, add, remove, evict_first, evict_last, purge]
      properties:
        node: *id
        version: {<<: *count, description: The plan's version. It equals `base` if only the order of eviction changes.}
        revision: {<<: *count, description: The revision that this version was made for.}
        used: {<<: *count, description: The bytes of the items afterwards.}
        fill: *fill
        prefetch: {<<: *prefetch, description: "The whole list, as in a plan."}
        base: {<<: *count, description: The version that it applies to.}
        count: {<<: *count, description: The number of items afterwards.}
        add: {<<: *deliveries, description: Items that are new or changed.}
        remove: {<<: *references, description: No longer planned. They go to the front of the eviction order.}
        evict_first: {<<: *references, description: No longer awaited elsewhere. They go to the front too.}
        evict_last: {<<: *references, description: "Awaited elsewhere. They go to the end, even if in `remove`."}
        purge: {<<: *references, description: "The whole list, as in a plan."}
      examples:
        - {node: sbs-1, version: 8, revision: 13, used: 4300000, base: 7, count: 2,
           add: [{content: clip, item: seg-1, size: 100000}], remove: [], evict_first: [], evict_last: [], purge: []}
    ItemReference:
      description: An item of a content.
      type: object
      required: [content, item]
      properties: {content: *id, item: *id}

    Report:
      description: What a node has done. A part that is left out keeps its value.
      type: object
      additionalProperties: false
      properties:
        version: {type: [integer, "null"], minimum: 0, description: The newest version that it has stored.}
        holds: {$ref: "#/components/schemas/InventoryInput"}
        base:
          description: In place of `holds`, the `GGAP-Inventory` header of the last reply.
          type: [string, "null"]
        added: {$ref: "#/components/schemas/InventoryInput", description: Items gained since `base`.}
        removed: {$ref: "#/components/schemas/InventoryInput", description: Items gone since `base`.}
        sizes:
          description: The real bytes of planned items whose size is `estimated`, by content and item.
          type: [object, "null"]
          additionalProperties: {type: object, additionalProperties: {$ref: "#/components/schemas/Size"}}
        failed:
          description: All items that are failing now. The first 1,000 are kept.
          type: [array, "null"]
          items:
            type: object
            additionalProperties: false
            required: [content, item]
            properties:
              content: {$ref: "#/components/schemas/IdInput"}
              item: {$ref: "#/components/schemas/IdInput"}
              reason:
                description: Text for people.
                type: [string, "null"]
              disk_full:
                description: >-
                  Whether the node's own disk had no room for the item, which limits the node to what it holds.
                  If left out, it is true only for a reason that says `no space`, `ENOSPC` or the like, and
                  mentions no other machine.
                type: [boolean, "null"]

    NodeState:
      description: How far a node is with its plan, in a word.
      type: string
      enum: [unplanned, pending, lagging, stored, silent, held_out]
    NodeStatus:
      description: How far a node is with its plan.
      type: object
      required: [node, zone, state, used, missing, deferred, planned, accepted, stored, pending, lag, lagging,
                 heard, silent, usable_capacity, full_until, failed, push]
      properties:
        node: *id
        zone: *id
        state: {$ref: "#/components/schemas/NodeState"}
        fill: {$ref: "#/components/schemas/Node/properties/fill"}
        trusted: {type: boolean, description: "Its `trusted`, or else the default for its `kind`."}
        used: {<<: *count, description: Bytes placed on it.}
        missing: {<<: *count, description: Bytes in `fetch`.}
        due: {<<: *count, description: "Of those, the bytes to fetch at once: only pins, unless `fill` is `now`."}
        deferred: {<<: *count, description: Bytes put off by `placement.max_fill`.}
        <<: *versions
        pending: {type: boolean, description: "Its stored version is behind, or its inventory lacks items that are `due`."}
        lag: *lag
        lagging: {type: boolean, description: "`lag` has reached `nodes.lag_after`."}
        heard: {type: [number, "null"], description: Seconds since it spoke; null if not since the daemon's start.}
        silent: {type: boolean, description: "Its `ttl` has run out, or it is held out."}
        held_out_until: {type: [number, "null"], description: "When its hold for flapping ends, in seconds since 1970."}
        kept_until: {type: [number, "null"], description: "Until when it keeps its share though it is silent, likewise."}
        outage: {type: boolean, description: "It keeps its share for an outage, and not only in case there is one."}
        flaps: {type: number, minimum: 0, description: "Its recent flaps, each counting less with age."}
        usable_capacity: {<<: *count, description: The bytes that placements may use.}
        full_until: {type: [number, "null"], description: "When a full disk's limit ends, in seconds since 1970."}
        failed:
          type: array
          items:
            type: object
            required: [content, item, reason]
            properties: &failure {content: *id, item: *id, reason: {type: string}}
        push:
          description: Null without a `push_url`.
          type: [object, "null"]
          required: [in_flight, attempts, last_error, next_try]
          properties:
            in_flight: {type: boolean}
            attempts: *count
            last_error: {type: [string, "null"]}
            next_try: {type: [number, "null"]}

    Status:
      description: The daemon and the network. Each list of nodes or warnings has the first 20.
      type: object
      required: [version, revision, placement_revision, nodes, contents, items, store, cluster, solver, push, reports,
                 zones]
      properties:
        version: {type: string, description: The daemon's version.}
        revision: {<<: *count, description: The revision of the input.}
        placement_revision: {<<: *count, description: The newest revision that the placement covers.}
        nodes: *count
        contents: *count
        items: *count
        store:
          type: object
          required: [error]
          properties: {error: {type: [string, "null"], description: Why the last commit failed or the database is away.}}
        cluster:
          description: >-
            The daemons that share the database; null with SQLite. `solver` and `push` count only the work of the
            daemon that answers.
          type: [object, "null"]
          required: [name, connected, daemons]
          properties:
            name: {type: string, description: The daemon that answers.}
            connected: {type: boolean, description: "False while its database is away; the rest is then as last known."}
            lease: {type: number, description: "The `cluster.lease` in force, in seconds."}
            daemons:
              type: array
              items:
                type: object
                required: [name, zones]
                properties: {name: {type: string}, zones: {<<: *count, description: How many it owns.}}
        solver:
          type: object
          required: [solves, running, failures]
          properties:
            solves: {<<: *count, description: Since the daemon's start.}
            running: {<<: *count, description: "Zones being solved after a change; idle work does not count."}
            improving: {type: [string, "null"], description: The zone that has a turn of idle work now.}
            failures: {type: array, items: {$ref: "#/components/schemas/ZoneFailure"}}
        push: {$ref: "#/components/schemas/PushSummary"}
        reports: {$ref: "#/components/schemas/ReportSummary"}
        warnings:
          description: The same on every daemon that shares the database.
          type: object
          required: [short_of_time, short_of_time_zones, unrouted, unrouted_nodes]
          properties:
            short_of_time: {<<: *count, description: Zones whose solve ran out of time with a gap over 5%.}
            short_of_time_zones:
              type: array
              items: {type: object, required: [zone, warning], properties: {zone: *id, warning: {type: string}}}
            unrouted:
              <<: *count
              description: >-
                Untrusted nodes that the placement counts on to serve their neighbours' viewers. 0 if this daemon
                has `nodes.untrusted_serve_viewers`.
            unrouted_by_zone: {$ref: "#/components/schemas/NodesByZone"}
            unrouted_nodes:
              type: array
              items: {type: object, required: [node, warning], properties: {node: *id, warning: {type: string}}}
        zones: {type: array, items: {$ref: "#/components/schemas/ZoneStatus"}}
    PushSummary:
      description: Pushes. `accepted` and `failed` count attempts since the daemon's start; the others count nodes.
      type: object
      required: [pending, in_flight, failing, accepted, failed, failures]
      properties:
        pending: *count
        in_flight: *count
        failing: *count
        accepted: *count
        failed: *count
        failing_by_zone: {$ref: "#/components/schemas/NodesByZone"}
        failures:
          type: array
          items:
            type: object
            required: [node, error, attempts]
            properties: {node: *id, error: {type: string}, attempts: *count}
    NodesByZone:
      description: How many nodes have some trouble, for each zone that has any.
      type: object
      additionalProperties: {type: integer, minimum: 1}
    ReportSummary:
      description: How many nodes are behind, silent, full or failing, and the first of each.
      type: object
      required: [pending, longest_lag, lagging, lagging_nodes, silent, silent_nodes, full, full_nodes, failing,
                 failing_nodes]
      properties:
        pending: *count
        longest_lag: {type: number, minimum: 0, description: Seconds.}
        lagging_by_zone: {$ref: "#/components/schemas/NodesByZone"}
        silent_by_zone: {$ref: "#/components/schemas/NodesByZone"}
        full_by_zone: {$ref: "#/components/schemas/NodesByZone"}
        failing_by_zone: {$ref: "#/components/schemas/NodesByZone"}
        lagging: *count
        lagging_nodes:
          type: array
          items:
            type: object
            required: [node, planned, accepted, stored, lag]
            properties: {node: *id, <<: *versions, lag: *lag}
        silent: *count
        silent_nodes:
          type: array
          items:
            description: It has the times of `NodeStatus` that are not null.
            type: object
            required: [node]
            properties: {node: *id, held_out_until: {type: number}, kept_until: {type: number}}
        held_out: {<<: *count, description: They count as `silent` too.}
        held_out_nodes: {type: array, items: {$ref: "#/components/schemas/HeldOutNode"}}
        held_out_by_zone: {$ref: "#/components/schemas/NodesByZone"}
        outages: *count
        outage_zones: {type: array, items: {$ref: "#/components/schemas/Outage"}}
        full: *count
        full_nodes:
          type: array
          items:
            type: object
            required: [node, room]
            properties: {node: *id, room: {<<: *count, description: The bytes that it is limited to.}}
        failing: *count
        failing_nodes:
          type: array
          items:
            description: How many `items` fail on a node, and the first of them.
            type: object
            required: [node, items, content, item, reason]
            properties: {node: *id, items: *count, <<: *failure}
    ZoneStatus:
      description: A zone. It has the figures of a placement once it has been solved.
      type: object
      required: [zone, owner, nodes, revision, stale]
      properties:
        zone: *id
        owner: {type: [string, "null"], description: "The daemon that solves and pushes it; null with SQLite."}
        nodes: *count
        revision: {<<: *count, description: The newest revision that its placement covers.}
        stale: {type: boolean, description: It has changed since it was solved.}
        utility: {$ref: "#/components/schemas/ZoneResult/properties/utility"}
        bound: {$ref: "#/components/schemas/ZoneResult/properties/bound"}
        gap: {$ref: "#/components/schemas/ZoneResult/properties/gap"}
        seconds: {$ref: "#/components/schemas/ZoneResult/properties/seconds"}
        moved: {$ref: "#/components/schemas/ZoneResult/properties/moved"}
        dropped: {$ref: "#/components/schemas/ZoneResult/properties/dropped"}
        used: {type: integer, minimum: 0, description: Bytes placed on its nodes.}
        cut_short: {type: boolean, description: "The clock ended its solve, so more time may find or prove more."}
        warning: {type: [string, "null"], description: Set if it was cut short with a gap over 5%.}
