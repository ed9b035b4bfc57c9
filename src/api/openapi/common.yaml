# The files of this folder are merged into /openapi.json. This one has what routes share.
openapi: 3.1.0
info:
  title: ggapd
  version: "1"
  summary: Decides what every cache at the edge of a mobile network holds.
  description: |
    Describe nodes, contents and demand with `POST /v1/updates`. The daemon computes a placement in
    which each content is cached whole or not at all. Each node gets its plan by push or long poll,
    and reports what it holds.

    - Bodies are read as JSON whatever their `Content-Type`, and may be compressed with gzip. Beyond
      what the schemas say, numbers, `true` and `false` may be in quotes.
    - Replies of 1 KiB or more, but for errors and backups, are in gzip if `Accept-Encoding` allows it.
    - An id in a path is percent-encoded: `/v1/contents/film%2F1080p`.
    - An unknown query parameter gets 400, an unknown path 404 and a wrong method 405. Every GET
      route also serves HEAD.
    - Later versions may add fields to replies. All examples are synthetic.
  license: {name: GNU General Public License 3.0 or later, identifier: GPL-3.0-or-later}
servers:
  - {url: /, description: The daemon that serves this document}
tags:
  - {name: Input, description: "Nodes, contents and demand. One revision counts the changes to all of them."}
  - {name: Placement, description: "What is cached where, and why."}
  - {name: Node protocol, description: "Plans go to nodes, and reports come back."}
  - {name: Traffic, description: "What viewers asked for, and the backhaul that was saved."}
  - {name: Operation, description: "Status, probes, metrics and backups."}
  - {name: Dashboard, description: The dashboard's files and the summaries that it draws.}

webhooks:
  plan:
    post:
      operationId: pushPlan
      tags: [Node protocol]
      summary: A node's new plan, sent to its push_url
      description: >-
        Sent for each new version, and again after growing pauses until the node accepts it. With
        `push.secret_file` it is signed by the symmetric scheme of Standard Webhooks.
      parameters:
        - name: webhook-id
          in: header
          description: The same for every attempt to push one version to one node, until the daemon restarts.
          schema: {type: string}
        - name: webhook-timestamp
          in: header
          description: The time of this attempt, in seconds since 1970.
          schema: {type: integer}
        - name: webhook-signature
          in: header
          description: For each secret, `v1,` and the base64 HMAC-SHA256 of `ID.TIMESTAMP.BODY`; spaces separate them.
          schema: {type: string}
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Plan"}}}
      responses:
        2XX: {description: The node has accepted the plan.}
        default: {description: "Refused, even if it is a redirect. The daemon tries again."}

components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: >-
        A token from `auth.tokens_file`; a daemon without that file needs none. Each operation lists
        the roles that may call it. A `controller` or a `node` is confined to the nodes that its token covers,
        and to its limits. A `node` may set only the fields that an agent does.
        Where `x-own-node` is true, the node in the path must be one of them.

  parameters:
    NodeId:
      {name: id, in: path, required: true, description: The node's id., example: sbs-1,
       schema: {$ref: "#/components/schemas/Id"}}
    ContentId:
      {name: id, in: path, required: true, description: The content's id., example: film,
       schema: {$ref: "#/components/schemas/Id"}}
    DryRun:
      name: dry_run
      in: query
      description: Store nothing, and reply with the placement that would follow. Needs the role `admin`.
      schema: {type: string, enum: ["1", "true", "0", "false"], default: "0"}
      example: "1"
    Force:
      name: force
      in: query
      description: Write even if it drops more than the daemon's `limits.drop` or `limits.drop_share`.
      schema: {type: string, enum: ["1", "true", "0", "false"], default: "0"}
      example: "1"
    MaxDrop:
      name: max_drop
      in: query
      description: Refuse the write, forced or not, if it drops more than this size from the nodes. 0 is no limit.
      schema: {type: string, default: "0"}
      example: 500GB
    MaxDropShare:
      name: max_drop_share
      in: query
      description: The same, as a share of all placed bytes. 1 is no limit.
      schema: {type: number, minimum: 0, maximum: 1, default: 1}
      example: 1
    IfMatch:
      name: If-Match
      in: header
      description: Write only if the revision is still this one, such as `"12"`; with `*`, only if the object exists.
      schema: {type: string}
    IfNoneMatch:
      name: If-None-Match
      in: header
      description: With `*`, write only if the object does not exist. The input as a whole always does.
      schema: {type: string}
    KnownTag:
      name: If-None-Match
      in: header
      description: The `ETag` of an earlier reply, to get 304 if that is still right.
      schema: {type: string}
    Limit:
      name: limit
      in: query
      description: The most entries on a page.
      schema: {type: integer, minimum: 1, maximum: 100000, default: 1000}
      example: 1
    After:
      name: after
      in: query
      description: Start after this id. The `next` of a page sets it.
      schema: {type: string}
      example: a
    Zone:
      {name: zone, in: query, description: Only this zone., schema: {type: string}, example: default}
    Wait:
      name: wait
      in: query
      description: How long to wait, in seconds or with a unit. A wait ends after 300 s.
      schema: {$ref: "#/components/schemas/Duration"}
      example: 30

  headers:
    Revision:
      description: >-
        The revision in quotes, for `If-Match`. On a read of nodes with `If-None-Match`, a dot and a fingerprint may follow it.
      required: true
      schema: {type: string}
    Undo:
      description: The path to which a POST undoes this write. Absent if it was not logged, or the sender is no admin.
      schema: {type: string}
    InventoryTag:
      description: >-
        Names the inventory that the node has stated, as the `base` of its next report. Absent while that is unknown.
      schema: {type: string}
    PlanTag:
      description: Changes with any part of the plan. Send it back as `If-None-Match`.
      required: true
      schema: {type: string}

  responses:
    Written:
      description: The write is on disk; or, for a dry run, what would follow from it.
      headers: &revision {ETag: {$ref: "#/components/headers/Revision"}, GGAP-Undo: {$ref: "#/components/headers/Undo"}}
      content:
        application/json:
          schema:
            oneOf: [{$ref: "#/components/schemas/Receipt"}, {$ref: "#/components/schemas/DryRun"}]
    Created:
      description: It did not exist, and is now on disk.
      headers: *revision
      content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
    NotModified: {description: The reply would be the same., headers: *revision}
    Alive:
      description: The daemon serves, even if it can only serve reads.
      content:
        application/json:
          schema: {type: object, required: [status], properties: {status: {const: ok}}}
    BadRequest:
      description: The body is not JSON, or the path or a parameter is wrong. For long or malformed headers the reply is HTML.
      content: &problem_or_page
        application/problem+json: &problem_type {schema: {$ref: "#/components/schemas/Error"}}
        text/html: {}
    Unauthorized:
      description: The token is missing or not known.
      headers:
        WWW-Authenticate: {description: Names the scheme `Bearer`., required: true, schema: {type: string}}
      content: &problem {application/problem+json: *problem_type}
    Forbidden:
      description: The token's role or limits do not allow this; or, without tokens, `Host` or `Origin` is foreign.
      content: *problem
    NotFound: {description: "There is no such node, content, item or zone.", content: *problem}
    TooSlow: {description: The request took longer than `limits.request_time` to arrive., content: *problem}
    Conflict: {description: "A node's `seq` is lower than the stored one, or the write drops too much.", content: *problem}
    Outdated: {description: "`If-Match` or `If-None-Match` does not hold.", content: *problem}
    TooLarge:
      description: The body exceeds `limits.body` or `limits.objects`. For a chunked body the reply may be HTML.
      content: *problem_or_page
    BadEncoding: {description: "`Content-Encoding` is neither `gzip` nor `identity`.", content: *problem}
    Invalid: {description: The JSON breaks a rule; `pointer` says where., content: *problem}
    TooManyHeaders: {description: The request has over 200 headers., content: *problem}
    Unavailable:
      description: There is no such placement or plan yet, a limit is reached, memory is short, or the daemon is stopping.
      headers:
        Retry-After: {description: Seconds to pause., required: true, schema: {type: integer}}
      content: *problem
    NotStored: {description: "The write could not be stored, and has had no effect.", content: *problem}

  schemas:
    Error:
      description: A refusal, as RFC 9457 specifies.
      type: object
      required: [title, status, detail]
      properties:
        title: {type: string, description: The status in words.}
        status: {type: integer, minimum: 400, maximum: 599}
        detail: {type: string, description: "The cause, and what is allowed."}
        pointer: {type: string, description: A JSON pointer to the field of the body.}
        dropped: {type: integer, minimum: 0, description: "For a write that drops too much: the least bytes that it would."}
        placed: {type: integer, minimum: 0, description: "With `dropped`: the bytes that are placed on all nodes."}
        needs_force: {type: boolean, description: "With `dropped`: the limit is the daemon's, and `force` lifts it."}
      examples:
        - {title: Unprocessable Content, status: 422, pointer: /nodes/0/neighbors/sbs-2,
           detail: "must be a number from 0 to 1, not 50"}
