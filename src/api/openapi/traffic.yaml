# Traffic reports, and the savings that they add up to.
.parts:
  - &bytes {$ref: "#/components/schemas/Size"}
  - &by_key {type: [object, "null"], additionalProperties: *bytes}
  - &time {type: number, minimum: 0, description: Seconds since 1970.}
  - &sum {type: integer, minimum: 0}
  - &totals
    start: {type: [number, "null"], description: "Seconds since 1970, or null if nothing was reported."}
    end: {type: [number, "null"], description: Likewise.}
    asked: {<<: *sum, description: "What viewers asked for: the sum of the next four."}
    local: {<<: *sum, description: Served from the node's own disk.}
    neighbor: {<<: *sum, description: Served by a neighbour.}
    origin: {<<: *sum, description: Served by the origin.}
    unattributed: {<<: *sum, description: Asked for beyond what `served` accounts for.}
    filled: {<<: *sum, description: Downloaded by prefetching.}
    fill_cost: {<<: *sum, description: "What that cost: 1 for a byte from the origin, and 1 - reach from a neighbour."}
    saved: {type: integer, description: "`local` + reach × `neighbor` - `fill_cost`. It can be below 0."}
    predicted: {<<: *sum, description: "The placement's utility, as GB an hour, over the reported time."}
    uncatalogued: {<<: *sum, description: The part of `asked` that was for paths that the catalogue lacked.}

components:
  schemas:
    Traffic:
      description: A batch of reports, taken whole or not at all.
      type: object
      additionalProperties: false
      properties:
        reports: {type: [array, "null"], items: {$ref: "#/components/schemas/TrafficReport"}}
    TrafficReport:
      description: The bytes that one node's own viewers asked for between two times.
      type: object
      required: [node, start, end]
      additionalProperties: false
      properties:
        node: {$ref: "#/components/schemas/IdInput"}
        start: *time
        end: {<<: *time, description: "Not before `start`, and at most 30 s ahead of the daemon's clock."}
        asked: {<<: *by_key, description: Bytes by content or title.}
        paths: {<<: *by_key, description: "Bytes by path or URL, beside those in `asked`."}
        served:
          description: Where those bytes came from.
          type: [object, "null"]
          additionalProperties: false
          properties: {local: *bytes, neighbor: *bytes, origin: *bytes}
        neighbors: {<<: *by_key, description: "Who served `served.neighbor`, or some of it: bytes by node."}
        filled:
          description: What prefetching downloaded.
          type: [object, "null"]
          additionalProperties: false
          properties:
            origin: *bytes
            neighbors: {<<: *by_key, description: Bytes by node.}
    TrafficReceipt:
      description: The reports are on disk. Counts of 0 are left out.
      type: object
      required: [revision]
      properties:
        revision: {<<: *sum, description: A placement that covers it uses every forecast that the reports renewed.}
        repeats: {<<: *sum, description: Reports that had been counted already.}
        repeated_bytes: {<<: *sum, description: "The bytes that those asked for, which were left out."}
        uncatalogued: {<<: *sum, description: Bytes for paths that the catalogue lacks.}
        warnings: {<<: *sum, description: "Keys of `asked` that do not exist yet, which are kept."}
        first_warning: {type: string, description: One of them in words.}
      examples: [{revision: 12}]
    Savings:
      description: Bytes, for the whole network or one zone.
      type: object
      required: &required
        [start, end, asked, local, neighbor, origin, unattributed, filled, fill_cost, saved, predicted, uncatalogued]
      properties:
        <<: *totals
        uncatalogued_paths:
          description: Up to 20 paths that the catalogue still lacks, largest first. `since` does not apply.
          type: array
          items:
            type: object
            required: [path, bytes]
            properties:
              path: {type: string, description: Without its query.}
              bytes: {<<: *sum, description: At least this many were asked for.}
        zones:
          description: Each zone that has had a report, by name.
          type: array
          items:
            type: object
            required: *required
            properties: {<<: *totals, zone: {$ref: "#/components/schemas/Id"}}
        series:
          description: Up to 300 equal steps of a round length, oldest first.
          type: array
          items: {type: object, required: *required, properties: *totals}
