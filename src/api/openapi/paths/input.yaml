# Writing and reading the nodes and the catalogue.
.parts:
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
          headers: *revision_tag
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
          headers: *revision_tag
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
          headers: *revision_tag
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
          headers: *revision_tag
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
          headers: *revision_tag
          content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
        "304": *same
        <<: *read_errors

