# Nodes and contents: as they are written, in any spelling, and as they are read, in one.
components:
  schemas:
    Id:
      description: 1 to 255 bytes of UTF-8 without control characters. A node cannot be `*`.
      type: string
      minLength: 1
      maxLength: 255
    IdInput:
      description: An id. A whole number means its decimal text.
      type: [string, integer]
      minLength: 1
      maxLength: 255
    Size:
      description: Whole bytes up to 2^53, or text with a unit, such as `4 GB` or `512MiB`.
      type: [integer, string]
      minimum: 0
      maximum: 9007199254740992
    Duration:
      description: Seconds, or text with a unit, such as `20ms` or `5m`.
      type: [number, string]
      minimum: 0

    Node:
      description: A cache, or a place where requests arrive. Fields at their default are left out.
      type: object
      required: [id, capacity]
      properties:
        id: &id {$ref: "#/components/schemas/Id"}
        capacity: {type: integer, minimum: 0, description: Bytes. With 0 the node only asks.}
        zone: &zone
          description: Nodes serve only their own zone, and each zone is solved by itself over all contents.
          type: string
          default: default
        kind: {type: string, enum: [sbs, d2d, server], default: sbs, description: Sets the default of `trusted`.}
        position: &position
          description: Latitude and longitude in degrees, for display.
          type: array
          prefixItems: [{type: number, minimum: -90, maximum: 90}, {type: number, minimum: -180, maximum: 180}]
          minItems: 2
          maxItems: 2
        demand: &demand
          description: Requests per hour that arrive here, by content or title.
          type: object
          additionalProperties: &amount {type: number, minimum: 0, maximum: 1000000000000000}
        neighbors: &neighbors
          description: >-
            Reach, by node: the share of a request's backhaul cost that is saved when that node serves
            it. `*` covers the rest of the zone.
          type: object
          additionalProperties: {type: number, minimum: 0, maximum: 1}
        holds:
          description: Its inventory. Absent means unknown, and `{}` empty.
          $ref: "#/components/schemas/ItemsByContent"
        push_url: &push_url {type: string, format: uri, description: Where its plans are sent.}
        serve_url: &serve_url {type: string, format: uri, description: Where it serves its items.}
        ttl: &ttl
          description: Seconds of silence after which it gets no share of the placement.
          type: number
          exclusiveMinimum: 0
        drain: &drain {type: boolean, default: false, description: Place nothing on it. Its demand still counts.}
        fill: &fill
          description: >-
            When it fetches its plan: `now`, `on_demand` (as viewers ask, and pins at once), or in a daily
            window of its own clock, such as `02:00-06:00`, and on demand outside it.
          type: string
          pattern: "^(now|on_demand|[0-9]{1,2}:[0-9]{2}-[0-9]{1,2}:[0-9]{2})$"
          default: now
        trusted: &trusted
          description: >-
            Whether viewers are routed to it, and other nodes store its bytes without a digest. Only an admin
            grants it. Absent means true, unless `kind` is `d2d`.
          type: boolean
        seq: &seq {type: integer, minimum: 0, description: The sender's counter. A write with a lower one gets 409.}
      examples:
        - {id: sbs-1, capacity: 64000000000, demand: {film: 12.5}, neighbors: {sbs-2: 0.6}}
    NodeInput:
      description: Fields of a node; `null` clears one. A new node needs its `capacity`.
      type: object
      additionalProperties: false
      properties:
        id: &id_input {$ref: "#/components/schemas/IdInput"}
        capacity: {$ref: "#/components/schemas/Size"}
        zone: {<<: *zone, type: [string, integer, "null"]}
        kind: {enum: [sbs, d2d, server, null], description: Sets the default of `trusted`.}
        position: {<<: *position, type: [array, "null"]}
        demand: {<<: *demand, type: [object, "null"]}
        neighbors: {<<: *neighbors, type: [object, "null"]}
        holds: {$ref: "#/components/schemas/InventoryInput"}
        push_url: {<<: *push_url, type: [string, "null"]}
        serve_url: {<<: *serve_url, type: [string, "null"]}
        ttl: {<<: *ttl, type: [number, string, "null"]}
        drain: {<<: *drain, type: [boolean, "null"]}
        fill: {<<: *fill, type: [string, "null"]}
        trusted: {<<: *trusted, type: [boolean, "null"]}
        seq: {<<: *seq, type: [integer, "null"]}
    ItemsByContent:
      description: Ids of items, by content.
      type: object
      additionalProperties: {type: array, items: *id}
    InventoryInput:
      description: All that a node holds, as ids of items by content.
      type: [object, "null"]
      additionalProperties: {type: array, items: *id_input}

    Content:
      description: A group. In a zone, every item has a copy or none has. Fields at their default are left out.
      type: object
      required: [id, items]
      properties:
        id: *id
        items: {type: array, minItems: 1, items: {$ref: "#/components/schemas/Item"}}
        max_copies: &max_copies {type: integer, minimum: 1, description: The most copies of each item in a zone.}
        max_per_node: &max_per_node {type: integer, minimum: 1, description: The most items of it on one node.}
        only_on: &only_on {type: array, items: *id, description: "The nodes that may hold it; all if absent."}
        pinned: &pinned {type: boolean, default: false, description: "Place it first, whatever it earns."}
        title: &title {type: string, description: Demand for this id counts for each content that has it as its title.}
        share: &share
          description: What its title's demand is multiplied by.
          type: number
          minimum: 0
          maximum: 1000000
          default: 1
        needs: &needs {type: array, items: *id, description: The contents without which no zone places it.}
      examples:
        - {id: film, items: [{id: seg-1, size: 4200000, url: "https://origin.example/film/seg-1.m4s"}]}
    ContentInput:
      description: Fields of a content; `null` clears one. A new content needs its `items`.
      type: object
      additionalProperties: false
      properties:
        id: *id_input
        items: {type: array, minItems: 1, items: {$ref: "#/components/schemas/ItemInput"}}
        max_copies: {<<: *max_copies, type: [integer, "null"]}
        max_per_node: {<<: *max_per_node, type: [integer, "null"]}
        only_on: {<<: *only_on, type: [array, "null"], items: *id_input}
        pinned: {<<: *pinned, type: [boolean, "null"]}
        title: {<<: *title, type: [string, integer, "null"]}
        share: {<<: *share, type: [number, "null"]}
        needs: {<<: *needs, type: [array, "null"], items: *id_input}
    Item:
      description: A file, a range of one, or several files that are kept together. Its id is unique in its content.
      type: object
      required: [id, size]
      properties:
        id: *id
        size: {type: integer, minimum: 1, description: Bytes.}
        utility: &utility
          description: What its best copy earns beside saved backhaul; a number, or one by node with `*` for the rest.
          type: [number, object]
          minimum: 0
          additionalProperties: *amount
          default: 0
        weight: &weight
          description: How often one request for the content reads this item.
          type: number
          minimum: 0
          maximum: 1000000
          default: 1
        url: &url {type: string, description: "Where to fetch it: an HTTP(S) URL or a path."}
        range: &range
          description: The first and last byte within that file. It spans `size` bytes.
          type: array
          items: {type: integer, minimum: 0}
          minItems: 2
          maxItems: 2
        sha256: &sha256 {type: string, pattern: "^[0-9a-fA-F]{64}$", description: Its digest.}
        files: {$ref: "#/components/schemas/Files"}
        version: &version {type: string, maxLength: 1024, description: A change of it replaces the item's bytes.}
        estimated: &estimated
          description: The size is a guess, until a node reports the real one.
          type: boolean
          default: false
        measured: &measured {type: boolean, default: false, description: A node's report has replaced the guess.}
    Files:
      description: The files of an item, in place of its `url`, `range` and `sha256`. Its size is their sum.
      oneOf:
        - description: Numbered files.
          type: object
          additionalProperties: false
          required: [url, count]
          properties:
            url: {type: string, description: "An HTTP(S) URL or a path, with `$Number$` or `$Number%05d$` in it."}
            first: {type: integer, minimum: 0, default: 1, description: The first file's number.}
            count: {type: integer, minimum: 1, description: The number of files.}
        - description: A list of files.
          type: array
          minItems: 1
          items:
            type: object
            additionalProperties: false
            required: [url]
            properties: {url: *url, size: {$ref: "#/components/schemas/Size"}, range: *range, sha256: *sha256}
    ItemInput:
      description: An item, as it is written.
      type: object
      additionalProperties: false
      required: [id, size]
      properties:
        id: *id_input
        size: {$ref: "#/components/schemas/Size"}
        utility: {<<: *utility, type: [number, object, "null"]}
        weight: {<<: *weight, type: [number, "null"]}
        url: {<<: *url, type: [string, "null"]}
        range: {<<: *range, type: [array, "null"]}
        sha256: {<<: *sha256, type: [string, "null"]}
        files: {oneOf: [{$ref: "#/components/schemas/Files"}, {type: "null"}]}
        version: {<<: *version, type: [string, integer, "null"]}
        estimated: {<<: *estimated, type: [boolean, "null"]}
        measured: {<<: *measured, type: [boolean, "null"]}

    Update:
      description: Changes that take effect together. Each part is optional.
      type: object
      additionalProperties: false
      properties:
        nodes: {type: array, items: {$ref: "#/components/schemas/NodeInput", required: [id]}}
        contents: {type: array, items: {$ref: "#/components/schemas/ContentInput", required: [id]}}
        remove:
          type: object
          additionalProperties: false
          properties: {nodes: {type: array, items: *id_input}, contents: {type: array, items: *id_input}}
    Receipt:
      description: A write is on disk. One that changes nothing keeps the revision.
      type: object
      required: [revision]
      properties:
        revision: &revision {type: integer, minimum: 0, description: The revision of the whole input.}
        warnings:
          description: >-
            Likely mistakes, such as URLs replaced by unrelated ones; references to what does not exist yet,
            which are kept; or a reported version that is ignored.
          type: integer
        first_warning: {type: string, description: One of them in words.}
      not: {required: [dry_run]}
      examples: [{revision: 12}]

    Problem:
      description: The whole input.
      type: object
      required: [nodes, contents]
      properties:
        nodes: &nodes {type: array, items: {$ref: "#/components/schemas/Node"}}
        contents: &contents {type: array, items: {$ref: "#/components/schemas/Content"}}
    NodePage:
      description: Some nodes, in order of id.
      type: object
      required: [revision, nodes, next]
      properties:
        revision: *revision
        nodes: *nodes
        next: &next {type: [string, "null"], description: "The next page's path, or null."}
    ContentPage:
      description: Some contents, in order of id.
      type: object
      required: [revision, contents, next]
      properties: {revision: *revision, contents: *contents, next: *next}
