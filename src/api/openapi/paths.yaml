# One operation for each row of the route table in ../api.c, but for those in other files.
# Keys that start with a dot only hold anchors, and are left out of the document.
.access:
  - &open {security: []}
  - &admin {security: [{token: [admin]}]}
  - &reader {security: [{token: [admin]}, {token: [reader]}]}
  - &controller {security: [{token: [admin]}, {token: [controller]}]}
  - &update {security: [{token: [admin]}, {token: [controller]}, {token: [node]}]}
  - &listing {security: [{token: [admin]}, {token: [reader]}, {token: [controller]}]}
  - &any_role {security: [{token: [admin]}, {token: [reader]}, {token: [controller]}, {token: [node]}]}
  - &node_read {<<: *any_role, x-own-node: true}
  - &node_write {<<: *update, x-own-node: true}
.errors:
  - &request_errors
    "400": {$ref: "#/components/responses/BadRequest"}
    "403": {$ref: "#/components/responses/Forbidden"}
    "408": {$ref: "#/components/responses/TooSlow"}
    "413": {$ref: "#/components/responses/TooLarge"}
    "431": {$ref: "#/components/responses/TooManyHeaders"}
    "503": {$ref: "#/components/responses/Unavailable"}
  - &read_errors
    <<: *request_errors
    "401": {$ref: "#/components/responses/Unauthorized"}
  - &lookup_errors
    <<: *read_errors
    "404": &not_found {$ref: "#/components/responses/NotFound"}
  - &commit_errors
    <<: *read_errors
    "412": {$ref: "#/components/responses/Outdated"}
    "507": {$ref: "#/components/responses/NotStored"}
  - &write_errors
    <<: *commit_errors
    "415": {$ref: "#/components/responses/BadEncoding"}
    "422": {$ref: "#/components/responses/Invalid"}
.parts:
  - &node_id [{$ref: "#/components/parameters/NodeId"}]
  - &content_id [{$ref: "#/components/parameters/ContentId"}]
  - &if_match {$ref: "#/components/parameters/IfMatch"}
  - &if_none_match {$ref: "#/components/parameters/IfNoneMatch"}
  - &known {$ref: "#/components/parameters/KnownTag"}
  - &writing [{$ref: "#/components/parameters/DryRun"}, *if_match, *if_none_match,
              {$ref: "#/components/parameters/Force"}, {$ref: "#/components/parameters/MaxDrop"},
              {$ref: "#/components/parameters/MaxDropShare"}]
  - &paging [{$ref: "#/components/parameters/Limit"}, {$ref: "#/components/parameters/After"}, *known]
  - &same {$ref: "#/components/responses/NotModified"}
  - &written {$ref: "#/components/responses/Written"}
  - &created {$ref: "#/components/responses/Created"}
  - &conflict {$ref: "#/components/responses/Conflict"}
  - &revision {ETag: {$ref: "#/components/headers/Revision"}}

paths:
  /v1/updates:
    post:
      <<: *update
      operationId: update
      tags: [Input]
      summary: Change any number of nodes and contents, all or nothing
      description: >-
        A field left out keeps its value, `null` clears it, and a map or list replaces the old one. A
        problem file is a valid body. A controller or a node may change only its own nodes, within its limits.
      parameters: *writing
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Update"}
            examples:
              network:
                summary: Two stations and a film
                value:
                  nodes:
                    - {id: sbs-1, capacity: 64GB, demand: {film: 12.5}, neighbors: {sbs-2: 0.6}}
                    - {id: sbs-2, capacity: 32000000000, position: [50.94, 6.96]}
                  contents:
                    - {id: film, items: [{id: seg-1, size: 4200000}, {id: seg-2, size: 3.9MB}]}
              demand:
                summary: New demand at a known node
                value: {nodes: [{id: sbs-1, demand: {film: 40}}]}
              removal:
                summary: Remove a node and a content
                value: {remove: {nodes: [sbs-2], contents: [film]}}
      responses: {"200": *written, "409": *conflict, <<: *write_errors}

  /v1/nodes:
    get:
      <<: *listing
      operationId: listNodes
      tags: [Input]
      summary: List nodes in order of id
      description: A controller sees only its own.
      parameters: *paging
      responses:
        "200":
          description: A page.
          headers: *revision
          content: {application/json: {schema: {$ref: "#/components/schemas/NodePage"}}}
        "304": *same
        <<: *read_errors

  /v1/nodes/{id}:
    parameters: *node_id
    get:
      <<: *node_read
      operationId: getNode
      tags: [Input]
      summary: Read a node
      parameters: [*known]
      responses:
        "200":
          description: The node, which can be written back as it is.
          headers: *revision
          content: {application/json: {schema: {$ref: "#/components/schemas/Node"}}}
        "304": *same
        <<: *lookup_errors
    put:
      <<: *node_write
      operationId: putNode
      tags: [Input]
      summary: Create or replace a node
      parameters: *writing
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/NodeInput", required: [capacity]}
            examples:
              station:
                summary: A station with every field
                value:
                  {capacity: 64GB, zone: west, kind: sbs, position: [50.94, 6.96], demand: {film: 12.5},
                   neighbors: {sbs-2: 0.6, "*": 0.2}, holds: {film: [seg-1]}, ttl: 5m, drain: false, seq: 7,
                   push_url: null, serve_url: "http://sbs-1.example:8080"}
      responses: {"200": *written, "201": *created, "409": *conflict, <<: *write_errors}
    patch:
      <<: *node_write
      operationId: patchNode
      tags: [Input]
      summary: Change some fields of a node
      parameters: *writing
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/NodeInput"}
            examples:
              drain: {summary: Empty it before maintenance, value: {drain: true}}
              clear: {summary: Forget its demand, value: {demand: null}}
      responses: {"200": *written, "404": *not_found, "409": *conflict, <<: *write_errors}
    delete:
      <<: *controller
      x-own-node: true
      operationId: deleteNode
      tags: [Input]
      summary: Remove a node
      parameters: *writing
      responses: {"200": *written, "404": *not_found, "409": *conflict, <<: *commit_errors}

  /v1/contents:
    get:
      <<: *listing
      operationId: listContents
      tags: [Input]
      summary: List contents in order of id
      parameters: *paging
      responses:
        "200":
          description: A page.
          headers: *revision
          content: {application/json: {schema: {$ref: "#/components/schemas/ContentPage"}}}
        "304": *same
        <<: *read_errors

  /v1/contents/{id}:
    parameters: *content_id
    get:
      <<: *listing
      operationId: getContent
      tags: [Input]
      summary: Read a content
      parameters: [*known]
      responses:
        "200":
          description: The content, which can be written back as it is.
          headers: *revision
          content: {application/json: {schema: {$ref: "#/components/schemas/Content"}}}
        "304": *same
        <<: *lookup_errors
    put:
      <<: *admin
      operationId: putContent
      tags: [Input]
      summary: Create or replace a content
      parameters: *writing
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/ContentInput", required: [items]}
            examples:
              video:
                summary: Two byte ranges of one file
                value:
                  items:
                    - {id: init, size: 800, url: "https://origin.example/film.mp4", range: [0, 799]}
                    - {id: seg-1, size: 4MB, url: "https://origin.example/film.mp4", range: [800, 4000799],
                       weight: 0.8, sha256: "5f70bf18a086007016e948b04aed3b82103a36bea41755b6cddfaf10ace3c6ef"}
              tiles:
                summary: Stated utilities, and every rule
                value:
                  {max_copies: 1, max_per_node: 1, only_on: [sbs-1, sbs-2], pinned: true,
                   items: [{id: north, size: 2GB, utility: {sbs-1: 8, "*": 1}}, {id: south, size: 2GB, utility: 3}]}
      responses: {"200": *written, "201": *created, "409": *conflict, <<: *write_errors}
    patch:
      <<: *admin
      operationId: patchContent
      tags: [Input]
      summary: Change some fields of a content
      parameters: *writing
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/ContentInput"}
            examples:
              pin: {summary: Place it whatever it earns, value: {pinned: true}}
      responses: {"200": *written, "404": *not_found, "409": *conflict, <<: *write_errors}
    delete:
      <<: *admin
      operationId: deleteContent
      tags: [Input]
      summary: Remove a content, and have nodes purge it
      parameters: *writing
      responses: {"200": *written, "404": *not_found, "409": *conflict, <<: *commit_errors}

  /v1/problem:
    get:
      <<: *reader
      operationId: getProblem
      tags: [Input]
      summary: Read the whole input
      parameters:
        - *known
        - name: effective
          in: query
          description: >-
            With 1, the problem as it is solved: each rate is the larger of the forecast and the stated `demand`,
            and item weights are those learned from traffic.
          schema: {type: string, enum: ["1", "true", "0", "false"], default: "0"}
          example: "1"
      responses:
        "200":
          description: A problem file, for `ggap solve` or `POST /v1/updates`.
          headers: *revision
          content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
        "304": *same
        <<: *read_errors

  /v1/placement:
    get:
      <<: *reader
      operationId: getPlacement
      tags: [Placement]
      summary: Read the placement, or wait for one that covers a revision
      parameters:
        - $ref: "#/components/parameters/Zone"
        - name: revision
          in: query
          description: Reply only once every zone changed up to this revision is solved; after `wait`, with 503.
          schema: {type: integer, minimum: 0}
          example: 1
        - $ref: "#/components/parameters/Wait"
      responses:
        "200":
          description: The placement.
          content: {application/json: {schema: {$ref: "#/components/schemas/Placement"}}}
        <<: *lookup_errors

  /v1/contents/{id}/placement:
    parameters: *content_id
    get:
      <<: *any_role
      operationId: getWhereabouts
      tags: [Placement]
      summary: Where a content or title is in each zone, and why
      description: >-
        A controller or a node must give `from`, one of its own nodes. It gets no `reason`, `why` or `figures`,
        and of other nodes only the confirmed holders that have a `serve_url`.
      parameters:
        - name: from
          in: query
          description: Give each holder's `reach` from this node. Without `zone`, list only this node's zone.
          schema: {type: string}
          example: sbs-1
        - $ref: "#/components/parameters/Zone"
        - {name: item, in: query, description: Only this item., schema: {type: string}, example: seg-1}
        - name: limit
          in: query
          description: The most zones on a page; there are fewer if they are large.
          schema: {type: integer, minimum: 1, maximum: 1000, default: 100}
          example: 1
        - $ref: "#/components/parameters/After"
      responses:
        "200":
          description: A page of zones, in order of name.
          content: {application/json: {schema: {$ref: "#/components/schemas/Whereabouts"}}}
        <<: *lookup_errors

  /v1/locate:
    get:
      <<: *any_role
      operationId: locate
      tags: [Placement]
      summary: List the nodes that can serve a file to a node's viewer, or redirect to the best
      description: The answer is the one that the node's agent would give. A controller or a node must own `from`.
      parameters:
        - {name: from, in: query, required: true, description: The node at which the viewer asks., example: sbs-1,
           schema: {type: string}}
        - name: url
          in: query
          required: true
          description: The file's URL or path, with its own query. `CMCD` is ignored.
          schema: {type: string}
          example: /film/seg-1.m4s
        - name: range
          in: query
          description: The bytes that are wanted, as `FIRST-LAST` or `FIRST-`. An item with a `range` answers only inside it.
          schema: {type: string}
          example: 0-499
        - {name: Range, in: header, description: "The same, if `range` is not given.", schema: {type: string}}
        - name: redirect
          in: query
          description: Answer 302, or 404 if neither a holder nor the origin is known.
          schema: {type: string, enum: ["1", "true", "0", "false"], default: "0"}
          example: "0"
      responses:
        "200":
          description: The holders, which may be none.
          content: {application/json: {schema: {$ref: "#/components/schemas/FileHolders"}}}
        "302":
          description: With `redirect`.
          headers:
            Location: {description: "The first holder's `url`, or else the `origin`.", required: true, schema: {type: string}}
        <<: *lookup_errors

  /v1/nodes/{id}/plan:
    parameters: *node_id
    get:
      <<: *node_read
      operationId: getPlan
      tags: [Node protocol]
      summary: Read a node's plan, or wait for another
      description: >-
        With `wait` or `If-None-Match` the request is a sign of the node's life, unless a reader makes
        it. A node has no plan until its zone is solved; a read waits 5 s or `wait` for that, then gets 503.
      parameters:
        - $ref: "#/components/parameters/Wait"
        - {name: If-None-Match, in: header, description: The `ETag` of the plan in hand., schema: {type: string}}
        - name: A-IM
          in: header
          description: >-
            `ggap-delta` asks for only the changes since the plan in hand, and not to be woken by the effects of the
            node's own reports. The reply is the whole plan if the daemon no longer knows that one.
          schema: {type: string}
      responses:
        "200":
          description: The plan.
          headers: &plan_tag {ETag: {$ref: "#/components/headers/PlanTag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Plan"}}}
        "226":
          description: The changes since the plan in hand (RFC 3229).
          headers:
            <<: *plan_tag
            IM: {description: Always `ggap-delta`., required: true, schema: {type: string}}
          content: {application/json: {schema: {$ref: "#/components/schemas/PlanDelta"}}}
        "304": {description: The plan is still the same., headers: *plan_tag}
        <<: *lookup_errors

  /v1/nodes/{id}/routes:
    parameters: *node_id
    get:
      <<: *node_read
      operationId: getRoutes
      tags: [Node protocol]
      summary: Read what a node and those in its reach have, or wait for a change
      parameters:
        - $ref: "#/components/parameters/Wait"
        - {name: If-None-Match, in: header, description: The `ETag` of the table in hand., schema: {type: string}}
        - name: A-IM
          in: header
          description: >-
            `ggap-delta` asks for only the changes since the table in hand. The reply is the whole table if the daemon
            no longer knows that one.
          schema: {type: string}
      responses:
        "200":
          description: The whole table.
          headers: &routes_tag
            ETag: {description: Depends only on the routes., required: true, schema: {type: string}}
          content: &routes {application/json: {schema: {$ref: "#/components/schemas/Routes"}}}
        "226":
          description: The contents whose routes have changed since the table in hand (RFC 3229).
          headers:
            <<: *routes_tag
            IM: {description: Always `ggap-delta`., required: true, schema: {type: string}}
          content: *routes
        "304": {description: The routes are still the same., headers: *routes_tag}
        <<: *lookup_errors

  /v1/nodes/{id}/report:
    parameters: *node_id
    post:
      <<: *node_write
      operationId: report
      tags: [Node protocol]
      summary: Report what a node holds and what failed
      description: The revision rises only if the report ends a silence or tells of a full disk.
      parameters: [{$ref: "#/components/parameters/IfMatch"}]
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Report"}
            examples:
              heartbeat: {summary: "A heartbeat, which costs no disk write", value: {}}
              progress:
                summary: One item held and one failing
                value: {version: 1, holds: {film: [seg-1]}, failed: [{content: film, item: seg-2, reason: HTTP 404}]}
      responses:
        "409":
          <<: *conflict
          description: The `base` is not the node's last inventory, so nothing is applied. Send `holds`.
        "200":
          description: The report is on disk.
          headers: {<<: *revision, GGAP-Inventory: {$ref: "#/components/headers/InventoryTag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
        "404": *not_found
        <<: *write_errors

  /v1/nodes/{id}/status:
    parameters: *node_id
    get:
      <<: *node_read
      operationId: getNodeStatus
      tags: [Node protocol]
      summary: How far a node is with its plan
      responses:
        "200":
          description: Its versions, lag and failures.
          content: {application/json: {schema: {$ref: "#/components/schemas/NodeStatus"}}}
        <<: *lookup_errors

  /v1/traffic:
    post:
      <<: *update
      operationId: reportTraffic
      tags: [Traffic]
      summary: Report what viewers asked for, and who served them
      description: >-
        A report that is sent twice counts once. The revision rises only if a zone's forecast is renewed, which it
        is when the newest `end` there passes a multiple of `demand.interval`. A controller may report only for
        its own nodes. A report is not a heartbeat.
      parameters:
        - $ref: "#/components/parameters/IfMatch"
        - name: renew
          in: query
          description: >-
            Renew now every forecast that reports are waiting for, as after loading old logs. For a controller, only
            in the zones of these reports.
          schema: {type: string, enum: ["1", "true", "0", "false"], default: "0"}
          example: "1"
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Traffic"}
            examples:
              minute:
                summary: A minute at one station
                value:
                  reports:
                    - node: sbs-1
                      start: 1766311200
                      end: 1766311260
                      asked: {film: 812000000}
                      paths: {/news/seg-7.m4s: 640000}
                      served: {local: 700000000, neighbor: 90000000, origin: 22640000}
                      neighbors: {sbs-2: 90000000}
                      filled: {origin: 5000000, neighbors: {sbs-2: 1000000}}
      responses:
        "200":
          description: The reports are on disk.
          headers: *revision
          content: {application/json: {schema: {$ref: "#/components/schemas/TrafficReceipt"}}}
        <<: *write_errors

  /v1/savings:
    get:
      <<: *reader
      operationId: getSavings
      tags: [Traffic]
      summary: The backhaul that was saved, measured beside predicted
      parameters:
        - $ref: "#/components/parameters/Zone"
        - name: since
          in: query
          description: Only from this time on, in seconds since 1970.
          schema: {type: number, minimum: 0}
          example: 1766311200
      responses:
        "200":
          description: Totals, by zone and over time.
          content: {application/json: {schema: {$ref: "#/components/schemas/Savings"}}}
        <<: *lookup_errors

  /v1/status:
    get:
      <<: *reader
      operationId: getStatus
      tags: [Operation]
      summary: How the daemon and the network are doing
      responses:
        "200":
          description: A summary.
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        <<: *read_errors

  /v1/backup:
    get:
      <<: *admin
      operationId: getBackup
      tags: [Operation]
      summary: Back up the whole state
      responses:
        "200": {description: A file for `ggap restore`., content: {application/octet-stream: {}}}
        <<: *read_errors

  /metrics:
    get:
      <<: *reader
      operationId: getMetrics
      tags: [Operation]
      summary: Metrics for Prometheus
      responses:
        "200": {description: Prometheus's text format., content: {text/plain: {}}}
        <<: *read_errors

  /healthz:
    get:
      <<: *open
      operationId: getHealth
      tags: [Operation]
      summary: Liveness probe
      responses: &probe {"200": {$ref: "#/components/responses/Alive"}, <<: *request_errors}

  /readyz:
    get:
      <<: *open
      operationId: getReadiness
      tags: [Operation]
      summary: Readiness probe
      description: Gives 503, with the cause, while a PostgreSQL store is away.
      responses: *probe

  /openapi.json:
    get:
      <<: *open
      operationId: getOpenApi
      tags: [Operation]
      summary: This document
      responses:
        "200": {description: OpenAPI 3.1., content: {application/json: {schema: {type: object}}}}
        <<: *request_errors
