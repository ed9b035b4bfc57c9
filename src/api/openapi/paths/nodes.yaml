# The node protocol: plans, routes, reports and a node's status.
paths:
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
          headers: {<<: *revision_tag, GGAP-Inventory: {$ref: "#/components/headers/InventoryTag"}}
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

