# Where the contents are placed, and who can serve a file.
paths:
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

