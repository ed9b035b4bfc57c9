# Flapping and outages.
.parts:
  - &id {$ref: "#/components/schemas/Id"}
  - &count {type: integer, minimum: 0}
  - &until {type: number, description: Seconds since 1970.}

paths:
  /v1/nodes/{id}/readmit:
    parameters: *node_id
    post:
      <<: *admin
      operationId: readmitNode
      tags: [Input]
      summary: End a node's hold for flapping, and forget its flaps
      description: It has its share again at once if it has spoken within its `ttl`, and else when it next speaks.
      parameters: [{$ref: "#/components/parameters/IfMatch"}]
      responses:
        "200":
          description: That is on disk.
          headers: *revision_tag
          content:
            application/json:
              schema:
                type: object
                required: [revision, was_held_out]
                properties: {revision: *count, was_held_out: {type: boolean}}
        <<: *commit_errors
        "404": *not_found

components:
  schemas:
    HeldOutNode:
      description: A node that is held out for flapping. Further flaps lengthen that.
      type: object
      required: [node, until]
      properties: {node: *id, until: *until}
    Outage:
      description: A zone in which many `nodes` fell silent together. They keep their shares for now.
      type: object
      required: [zone, nodes, until]
      properties: {zone: *id, nodes: *count, until: *until}
