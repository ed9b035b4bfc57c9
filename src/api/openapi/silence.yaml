# Flapping and outages.
.parts:
  - &id {$ref: "#/components/schemas/Id"}
  - &count {type: integer, minimum: 0}
  - &until {type: number, description: Seconds since 1970.}

paths:
  /v1/nodes/{id}/readmit:
    parameters: [{$ref: "#/components/parameters/NodeId"}]
    post:
      security: [{token: [admin]}]
      operationId: readmitNode
      tags: [Input]
      summary: End a node's hold for flapping, and forget its flaps
      description: It has its share again at once if it has spoken within its `ttl`, and else when it next speaks.
      parameters: [{$ref: "#/components/parameters/IfMatch"}]
      responses:
        "200":
          description: That is on disk.
          headers: {ETag: {$ref: "#/components/headers/Revision"}}
          content:
            application/json:
              schema:
                type: object
                required: [revision, was_held_out]
                properties: {revision: *count, was_held_out: {type: boolean}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "408": {$ref: "#/components/responses/TooSlow"}
        "412": {$ref: "#/components/responses/Outdated"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "431": {$ref: "#/components/responses/TooManyHeaders"}
        "503": {$ref: "#/components/responses/Unavailable"}
        "507": {$ref: "#/components/responses/NotStored"}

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
