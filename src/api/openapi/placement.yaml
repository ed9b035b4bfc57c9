# Placements, dry runs, and where a content is.
.parts:
  - &id {$ref: "#/components/schemas/Id"}
  - &count {type: integer, minimum: 0}
  - &items_by_content {$ref: "#/components/schemas/ItemsByContent"}
  - &result
    revision: {<<: *count, description: The newest revision of the input that it covers.}
    algorithm: {type: string, enum: [auto, paper, exact], description: What produced it.}
    utility: {type: number, description: "What it earns: stated utilities, and GB of backhaul saved an hour."}
    bound: {type: number, description: No placement earns more.}
    gap: {type: number, minimum: 0, maximum: 1, description: 1 - utility / bound.}
    proof:
      description: With `prices` the bound follows from the nodes' prices; with `search` it takes more than those to show it.
      type: string
      enum: [prices, search]
    guarantee: {type: [number, "null"], description: "1/6 where the theorem's conditions hold, else null."}
    no_guarantee: {type: [string, "null"], description: Why `guarantee` is null.}
    seconds: {type: number, description: "Solving time: a zone's own, or in the total the slowest zone's."}
    moved: {<<: *count, description: Bytes newly assigned to nodes by the latest replan.}
    dropped: {<<: *count, description: "Bytes that it took off nodes, or replaced."}
    unplaced_pins: {type: array, items: *id, description: Pinned contents that do not fit.}
  - &amount
    bytes: *count
    count: {<<: *count, description: Copies.}

components:
  schemas:
    Placement:
      description: Which items each node holds, and how far that can be from the best possible.
      type: object
      required: [revision, algorithm, utility, bound, gap, proof, guarantee, no_guarantee, seconds, moved,
                 unplaced_pins, zones, nodes]
      properties: &placement
        <<: *result
        zones: {type: array, items: {$ref: "#/components/schemas/ZoneResult"}}
        nodes: {type: array, items: {$ref: "#/components/schemas/PlacedNode"}}
    ZoneResult:
      description: One zone's part of the totals.
      type: object
      required: [zone, revision, algorithm, utility, bound, gap, proof, guarantee, no_guarantee, seconds,
                 moved, unplaced_pins]
      properties: {zone: *id, <<: *result}
    PlacedNode:
      description: One node's share.
      type: object
      required: [id, zone, used, price, items]
      properties:
        id: *id
        zone: *id
        used: {<<: *count, description: Bytes placed on it.}
        price: {type: number, minimum: 0, description: The utility that one more GB there would be worth.}
        items: *items_by_content
      examples: [{id: sbs-1, zone: default, used: 8100000, price: 3.7, items: {film: [seg-1, seg-2]}}]

    DryRun:
      description: The placement that would follow a write. Its `revision` is the one that the write was tried on.
      type: object
      required: [revision, algorithm, utility, bound, gap, proof, guarantee, no_guarantee, seconds, moved,
                 unplaced_pins, zones, nodes, dry_run, changes_input, utility_before, warnings,
                 first_warning, unsolved, moves]
      properties:
        <<: *placement
        dry_run: {const: true}
        changes_input: {type: boolean, description: False if the write would keep the revision.}
        needs_force: {type: boolean, description: True if the daemon would refuse the write for what it drops.}
        utility_before: {type: number, description: The utility of the present placement.}
        warnings: {<<: *count, description: Likely mistakes and references to what does not exist yet.}
        first_warning: {type: [string, "null"], description: One of them in words.}
        unsolved:
          description: Zones that would keep their placement because their solve fails.
          type: array
          items: {$ref: "#/components/schemas/ZoneFailure"}
        moves:
          description: The copies that would come and go, in all and for each node that would change.
          type: object
          required: [nodes, added, removed]
          properties:
            added: &total {type: object, required: [bytes, count], properties: *amount}
            removed: *total
            nodes: {type: array, items: {$ref: "#/components/schemas/NodeMoves"}}
    NodeMoves:
      description: The copies that one node would get and lose.
      type: object
      required: [id, zone, added, removed]
      properties:
        id: *id
        zone: *id
        added: &moved
          {type: object, required: [bytes, count, items], properties: {<<: *amount, items: *items_by_content}}
        removed: *moved
    ZoneFailure:
      description: A zone whose solve fails, and the cause.
      type: object
      required: [zone, error]
      properties: {zone: *id, error: {type: string}}

    Whereabouts:
      description: Where one content, or one title, is.
      type: object
      required: [content, revision, zones, next]
      properties:
        content: *id
        title: {$ref: "#/components/schemas/Id", description: "The content's title, or the title that was asked for."}
        revision: *count
        zones: {type: array, items: {$ref: "#/components/schemas/ZoneWhereabouts"}}
        next: {type: [string, "null"], description: "The next page's path, or null."}
      examples:
        - content: film
          revision: 12
          next: null
          zones:
            - zone: default
              state: live
              stale: false
              items:
                - {id: seg-1, size: 4200000,
                   holders: [{node: sbs-1, confirmed: true, serve_url: "http://sbs-1.example", trusted: true,
                              reach: 0.6}]}
    ZoneWhereabouts:
      description: A content or a title in one zone. A title has the state and reason of its leading content.
      type: object
      required: [zone, state, stale, items]
      properties:
        zone: *id
        state: &state
          description: >-
            `live`: every item is planned and has a confirmed holder. `filling`: some have none yet.
            `unplaced`: the placement lacks it.
          type: string
          enum: [live, filling, unplaced]
        stale: &stale {type: boolean, description: The zone has changed since it was solved.}
        reason: &reason
          description: Why it is placed or not, for programs.
          type: string
          enum: [placed, pinned, only_on, drain, silent, no_capacity, item_too_large, too_large, max_per_node,
                 no_demand, out_of_reach, pin_does_not_fit, outbid, no_packing, stable, pending, needs,
                 fetch_would_not_pay]
        why: &why {type: string, description: "The same, for people."}
        forecast: &forecast
          {type: number, description: "Requests per hour in the zone, from its traffic. Absent where none is measured."}
        figures: &figures {$ref: "#/components/schemas/Figures"}
        contents:
          description: For a title, its contents.
          type: array
          items:
            type: object
            required: [id, share, state]
            properties:
              {id: *id, share: {type: number}, state: *state, stale: *stale, reason: *reason, why: *why, figures: *figures,
               forecast: *forecast}
        items:
          type: array
          items:
            type: object
            required: [id, size, holders]
            properties:
              content: {$ref: "#/components/schemas/Id", description: "For a title, the item's content."}
              id: *id
              size: *count
              holders:
                description: Confirmed ones first, in order of reach.
                type: array
                items: {$ref: "#/components/schemas/Holder"}
              priced_on: {type: array, items: *id, description: "If it is unplaced, the nodes that `costs` assumes."}
    Holder:
      description: A node that has an item, or is to get it.
      type: object
      required: [node, confirmed, serve_url]
      properties:
        node: *id
        planned: {type: boolean, description: "False if it is to evict the item, which it can serve until then."}
        confirmed: {type: boolean, description: "Its inventory has the present item, it may keep it, and it is not silent."}
        serve_url: {type: [string, "null"]}
        trusted: {type: boolean, description: Its bytes may be stored without a digest to check them.}
        reach: {type: number, minimum: 0, maximum: 1, description: From the node in `from`.}
    Figures:
      description: The numbers behind `why`. Which are present depends on the `reason`.
      type: object
      properties:
        size: {<<: *count, description: The content's bytes.}
        room: {<<: *count, description: The usable capacity of the nodes that may hold it.}
        demand: {type: number, description: "Its requests per hour in the zone, stated or forecast."}
        forecast: *forecast
        horizon: {type: number, description: The hours within which a prefetch must pay.}
        saves: {type: number, description: "The GB that it is expected to save in that time, beyond the price of its room."}
        fetch_cost: {type: number, description: The GB of backhaul that prefetching it is charged.}
        earns: {type: number, description: "The utility of its planned copies, or of the best that were found."}
        costs: {type: number, description: The size of each of those copies times its node's price.}
        copies: *count
        confirmed_items: *count
        confirmed_copies: *count
        drained_nodes: *count
        silent_nodes: *count
        held_out_nodes: {<<: *count, description: "Nodes that may hold it, but are held out for flapping."}
        kept_nodes: {<<: *count, description: "Nodes that may hold it, and keep their shares though silent."}
        item_size: {<<: *count, description: The item that fits no node.}
        largest_room: *count
        most_items: {<<: *count, description: How many items `max_per_node` allows on all nodes together.}
        gap: {type: number, description: The zone's gap.}
