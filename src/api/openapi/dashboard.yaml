# The dashboard's files, and the summaries that it draws.
.parts:
  - &id {$ref: "#/components/schemas/Id"}
  - &count {type: integer, minimum: 0}
  - &next {type: [string, "null"], description: "The next page's path, or null. Even an empty page may have one."}

paths:
  /v1/overview:
    get:
      <<: *listing
      operationId: getOverview
      tags: [Dashboard]
      summary: List nodes with their fill, price and state
      description: A controller sees only its own.
      parameters:
        - $ref: "#/components/parameters/Zone"
        - name: limit
          in: query
          description: The most nodes on a page.
          schema: {type: integer, minimum: 1, maximum: 5000, default: 1000}
          example: 1
        - $ref: "#/components/parameters/After"
      responses:
        "200":
          description: A page.
          content: {application/json: {schema: {$ref: "#/components/schemas/Overview"}}}
        <<: *lookup_errors

  /v1/history:
    get:
      <<: *reader
      operationId: getHistory
      tags: [Dashboard]
      summary: The figures of a zone's recent placements
      parameters:
        - {name: zone, in: query, required: true, description: The zone., schema: {type: string}, example: default}
      responses:
        "200":
          description: Its placements, oldest first.
          content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
        <<: *lookup_errors

  /v1/search:
    get:
      <<: *listing
      operationId: searchContents
      tags: [Dashboard]
      summary: Find contents by a part of their id, or by a URL
      parameters:
        - name: q
          in: query
          description: Text that the id contains, in either ASCII case. Without it all match.
          schema: {type: string}
          example: FIL
        - name: titles
          in: query
          description: List each title that matches in place of its contents.
          schema: {type: string, enum: ["1", "true", "0", "false"], default: "0"}
          example: "1"
        - name: url
          in: query
          description: In place of `q`, the URL or path of a file. Lists the contents that have it.
          schema: {type: string}
          example: /film/seg-1.m4s
        - name: zone
          in: query
          description: Adds each match's state and demand in this zone. Not for a controller, and not with `url`.
          schema: {type: string}
          example: default
        - name: sort
          in: query
          description: With `demand`, which needs `zone`, a page has only the most demanded of the matches that it looked at.
          schema: {type: string, enum: [id, demand], default: id}
          example: id
        - name: limit
          in: query
          description: The most contents on a page. With `zone`, at most 100.
          schema: {type: integer, minimum: 1, maximum: 1000, default: 100}
          example: 1
        - $ref: "#/components/parameters/After"
      responses:
        "200":
          description: A page.
          content: {application/json: {schema: {$ref: "#/components/schemas/SearchPage"}}}
        <<: *lookup_errors

  /v1/changes:
    get:
      <<: *reader
      operationId: getChanges
      tags: [Dashboard]
      summary: Wait until anything changes
      parameters:
        - name: since
          in: query
          description: The `commit` of the last reply. While it is still the newest, the request waits.
          schema: {type: integer, minimum: 0}
          example: 0
        - $ref: "#/components/parameters/Wait"
      responses:
        "200":
          description: The newest commit, which after `wait` may be the same.
          content: {application/json: {schema: {$ref: "#/components/schemas/Change"}}}
        <<: *read_errors

  /:
    get:
      <<: *open
      operationId: getDashboard
      tags: [Dashboard]
      summary: The dashboard
      responses:
        "200": {description: Its page., content: {text/html: {}}}
        <<: *request_errors

  /assets/{name}:
    get:
      <<: *open
      operationId: getAsset
      tags: [Dashboard]
      summary: A file of the dashboard
      parameters:
        - {name: name, in: path, required: true, description: Its name., schema: {type: string}, example: icon.svg}
      responses:
        "200": {description: "A script, style or image.", content: {"*/*": {}}}
        "404": *not_found
        <<: *request_errors

components:
  schemas:
    Overview:
      description: Some nodes, in order of id.
      type: object
      required: [revision, nodes, next]
      properties:
        revision: *count
        nodes: {type: array, items: {$ref: "#/components/schemas/NodeOverview"}}
        next: *next
    NodeOverview:
      description: A node's main fields, price and status.
      type: object
      required: [id, zone, kind, position, capacity, usable_capacity, used, missing, price, drain, silent, state,
                 planned, accepted, stored, lag, heard, failed, push]
      properties:
        id: *id
        zone: *id
        kind: {$ref: "#/components/schemas/Node/properties/kind"}
        position: {$ref: "#/components/schemas/NodeInput/properties/position"}
        capacity: {$ref: "#/components/schemas/Node/properties/capacity"}
        drain: {$ref: "#/components/schemas/Node/properties/drain"}
        price: {$ref: "#/components/schemas/PlacedNode/properties/price"}
        state: {$ref: "#/components/schemas/NodeState"}
        usable_capacity: {$ref: "#/components/schemas/NodeStatus/properties/usable_capacity"}
        used: {$ref: "#/components/schemas/NodeStatus/properties/used"}
        missing: {$ref: "#/components/schemas/NodeStatus/properties/missing"}
        due: {$ref: "#/components/schemas/NodeStatus/properties/due"}
        fill: {$ref: "#/components/schemas/NodeStatus/properties/fill"}
        trusted: {$ref: "#/components/schemas/NodeStatus/properties/trusted"}
        silent: {$ref: "#/components/schemas/NodeStatus/properties/silent"}
        held_out_until: {$ref: "#/components/schemas/NodeStatus/properties/held_out_until"}
        kept_until: {$ref: "#/components/schemas/NodeStatus/properties/kept_until"}
        outage: {$ref: "#/components/schemas/NodeStatus/properties/outage"}
        full: {type: boolean, description: Whether a full disk limits its room for now.}
        planned: {$ref: "#/components/schemas/NodeStatus/properties/planned"}
        accepted: {$ref: "#/components/schemas/NodeStatus/properties/accepted"}
        stored: {$ref: "#/components/schemas/NodeStatus/properties/stored"}
        lag: {$ref: "#/components/schemas/NodeStatus/properties/lag"}
        heard: {$ref: "#/components/schemas/NodeStatus/properties/heard"}
        failed: {<<: *count, description: How many items are failing.}
        push: {enum: [accepted, pending, failing, null], description: Null without a `push_url`.}
    History:
      description: A zone's last 60 placements, oldest first. A restart leaves only the newest.
      type: object
      required: [zone, placements]
      properties:
        zone: *id
        placements:
          type: array
          items:
            type: object
            required: [revision, time, utility, bound, gap, moved, seconds]
            properties:
              time: {type: [number, "null"], description: Seconds since 1970; null if it is from before the start.}
              revision: {$ref: "#/components/schemas/ZoneResult/properties/revision"}
              utility: {$ref: "#/components/schemas/ZoneResult/properties/utility"}
              bound: {$ref: "#/components/schemas/ZoneResult/properties/bound"}
              gap: {$ref: "#/components/schemas/ZoneResult/properties/gap"}
              moved: {$ref: "#/components/schemas/ZoneResult/properties/moved"}
              dropped: {$ref: "#/components/schemas/ZoneResult/properties/dropped"}
              seconds: {$ref: "#/components/schemas/ZoneResult/properties/seconds"}
    SearchPage:
      description: Some contents, in order of id or of demand. A page looks at 200,000 contents at most.
      type: object
      required: [revision, contents, next]
      properties:
        revision: *count
        contents:
          type: array
          items:
            type: object
            required: [id, items, size, pinned]
            properties:
              id: *id
              items: {<<: *count, description: How many it has.}
              size: {type: number, minimum: 0, description: Their bytes.}
              pinned: {type: boolean}
              title: *id
              contents: {<<: *count, description: "For a title, how many it has."}
              state: {enum: [live, filling, unplaced], description: "With `zone`."}
              demand: {type: number, minimum: 0, description: "With `zone`, the requests an hour that its nodes state."}
              forecast: {type: number, minimum: 0, description: "The requests an hour that are forecast, if the zone has traffic."}
              matches: {type: array, items: *id, description: "With `url`, the items that have that file."}
        next: *next
      examples: [{revision: 12, contents: [{id: film, items: 2, size: 8100000, pinned: false}], next: null}]
    Change:
      description: How far the daemon's state has come.
      type: object
      required: [commit, revision]
      properties:
        commit: {<<: *count, description: "Counts writes, placements, reports that change something, and accepted pushes."}
        revision: *count
      examples: [{commit: 57, revision: 12}]
