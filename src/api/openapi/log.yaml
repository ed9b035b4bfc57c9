# The log of changes to the input, and undo.
.parts:
  - &bytes {type: integer, minimum: 0}
  - &problem {application/problem+json: {schema: {$ref: "#/components/schemas/Error"}}}

paths:
  /v1/log:
    get:
      <<: *reader
      operationId: getLog
      tags: [Input]
      summary: List the last changes of the input, newest first
      parameters:
        - name: limit
          in: query
          description: The most entries on a page.
          schema: {type: integer, minimum: 1, maximum: 1000, default: 100}
          example: 1
        - name: before
          in: query
          description: Only revisions below this one. The `next` of a page sets it.
          schema: {type: integer, minimum: 1}
          example: 12
        - name: routine
          in: query
          description: List only this many routine entries, the newest. Without it all are listed.
          schema: {type: integer, minimum: 0}
          example: 0
      responses:
        "200":
          description: A page.
          content: {application/json: {schema: {$ref: "#/components/schemas/Log"}}}
        <<: *read_errors

  /v1/log/{revision}/undo:
    parameters:
      - {name: revision, in: path, required: true, description: A revision in the log., example: 1,
         schema: {type: integer, minimum: 1}}
    post:
      <<: *admin
      operationId: undo
      tags: [Input]
      summary: Put back the fields that a revision changed
      description: >-
        A new write, which is logged and can be undone in turn. While a revision stands undone, undoing
        it again changes nothing.
      parameters:
        - $ref: "#/components/parameters/DryRun"
        - $ref: "#/components/parameters/Force"
        - $ref: "#/components/parameters/MaxDrop"
        - $ref: "#/components/parameters/MaxDropShare"
        - $ref: "#/components/parameters/IfMatch"
        - name: override
          in: query
          description: Put back even the fields that later writes have changed.
          schema: {type: string, enum: ["1", "true", "0", "false"], default: "0"}
          example: "1"
      responses:
        "200": {$ref: "#/components/responses/Written"}
        "404": {description: "There is no such revision, or it changed no input.", content: *problem}
        "409":
          description: >-
            A later write has changed one of the same fields, and there is no `override`; or the undo
            would drop too much, and there is no `force`.
          content: *problem
        "410": {description: "The log no longer has the revision, or its old values.", content: *problem}
        "412": {$ref: "#/components/responses/Outdated"}
        "507": {$ref: "#/components/responses/NotStored"}
        <<: *read_errors

components:
  schemas:
    Log:
      description: A page of the log of changes.
      type: object
      required: [revision, entries, left_out, next]
      properties:
        revision: {type: integer, minimum: 0, description: The current one.}
        entries: {type: array, items: {$ref: "#/components/schemas/LogEntry"}}
        left_out: {type: integer, minimum: 0, description: The routine entries that this page passed over.}
        next: {type: [string, "null"], description: "The next page's path, or null. That page may be empty."}
    LogEntry:
      description: One write that changed the input.
      type: object
      required: [revision, time, token, summary, routine, pending, fetched, dropped, forced_drop, shared,
                 counted_in, undoable, undoes, undone_by]
      properties:
        revision: {type: integer, minimum: 1}
        time: {type: integer, description: Seconds since 1970.}
        token: {type: [string, "null"], description: The name of the writer's token; null without tokens.}
        summary: {type: string, description: For people. Its wording may change.}
        routine:
          type: boolean
          description: It is not from an admin, or changed only `demand`, `neighbors` and `position`.
        pending: {type: boolean, description: "Some zone's placement has yet to cover it, so the bytes may still rise."}
        fetched: {<<: *bytes, description: Bytes that the first placements to cover it newly assigned to nodes.}
        dropped: {<<: *bytes, description: Bytes that they took off nodes.}
        forced_drop: {<<: *bytes, description: "Bytes that it drops whatever the solver does, as known when it was written."}
        shared: {type: boolean, description: "One of those placements covered other entries too, and is counted in one of them."}
        counted_in: {type: [integer, "null"], description: "The revision that has the bytes of such a placement, if it is another."}
        undoable: {type: boolean, description: Its old values are still kept.}
        undoes: {type: [integer, "null"], description: The revision that it undid.}
        undone_by: {type: [integer, "null"], description: "Its undo, unless that has been undone."}
