# Where a file can be had: a node's table of routes, and the answer for one URL.
.parts:
  - &id {$ref: "#/components/schemas/Id"}
  - &count {type: integer, minimum: 0}
  - &reach {type: number, minimum: 0, maximum: 1, description: "From the asker, whose own is 1."}
  - &pair {type: array, items: *count, minItems: 2, maxItems: 2}

components:
  schemas:
    Routes:
      description: The members come in this order, so that a reader can take the table as a stream.
      type: object
      required: [node, tag, untrusted_serve_viewers, contents, nodes, holders]
      properties:
        node: *id
        tag: {type: string, description: The `ETag`.}
        base: {type: string, description: "Only in a delta: the tag that it builds on."}
        untrusted_serve_viewers: {type: boolean, description: The daemon's `nodes.untrusted_serve_viewers`.}
        contents:
          description: The files of each content in `holders`. A delta leaves out those that are unchanged.
          type: array
          items:
            type: object
            required: [content, items]
            properties:
              content: *id
              items:
                type: array
                items:
                  type: object
                  required: [id, files]
                  properties:
                    id: *id
                    version: {type: string, description: "The item's, if it has one."}
                    digests: {const: true, description: Every file of the item has a digest.}
                    files:
                      description: In order. An element with `count` is a template for that many files.
                      type: array
                      items:
                        type: object
                        required: [url]
                        properties:
                          url: {type: string}
                          size: *count
                          range: *pair
                          first: *count
                          count: *count
        nodes:
          description: Those that `holders` names.
          type: array
          items:
            type: object
            required: [id, serve_url, reach, trusted]
            properties:
              id: *id
              serve_url: {type: [string, "null"], description: Null only for the asker.}
              reach: *reach
              trusted: {type: boolean}
        holders:
          description: In a delta each replaces what was known of its content, and one without nodes removes it.
          type: array
          items:
            type: object
            required: [content, nodes]
            properties:
              content: *id
              nodes:
                type: array
                items:
                  type: object
                  required: [node]
                  properties:
                    node: *id
                    holds:
                      description: Runs of items, by first and last position in the content, from 0.
                      type: array
                      items: *pair
                    planned:
                      description: Likewise, the items that it awaits, if it is the asker or fills on demand.
                      type: array
                      items: *pair
      examples:
        - node: sbs-1
          tag: '"r5d0c1e6f2a9b3c47"'
          untrusted_serve_viewers: false
          contents:
            - content: film
              items:
                - {id: init, files: [{url: /film/init.mp4, size: 812}], digests: true}
                - {id: part-1, files: [{url: /film/seg-$Number$.m4s, first: 1, count: 300}]}
          nodes: [{id: sbs-2, serve_url: "http://10.0.0.2:8080", reach: 0.8, trusted: true}]
          holders: [{content: film, nodes: [{node: sbs-2, holds: [[0, 1]]}]}]

    FileHolders:
      description: Where a node's viewer can get one file.
      type: object
      required: [from, origin, items, holders]
      properties:
        from: *id
        origin:
          description: The file's URL at its origin. Null unless the catalogue names that host.
          type: [string, "null"]
        items:
          description: Those that answer the request.
          type: array
          items: {$ref: "#/components/schemas/ItemReference"}
        holders:
          description: The best first. Other nodes are listed only if they may serve viewers.
          type: array
          items:
            type: object
            required: [node, serve_url, reach, url, confirmed, trusted]
            properties:
              node: *id
              serve_url: {type: [string, "null"], description: Null only for the asker.}
              reach: *reach
              url: {type: [string, "null"], description: What to ask it for.}
              confirmed: {type: boolean, description: "It holds the file; otherwise it fetches it on demand."}
              trusted: {type: boolean}
      examples:
        - from: sbs-1
          origin: https://video.example/film/seg-7.m4s
          items: [{content: film, item: part-1}]
          holders:
            - {node: sbs-2, serve_url: "http://10.0.0.2:8080", reach: 0.8, url: "http://10.0.0.2:8080/film/seg-7.m4s",
               confirmed: true, trusted: true}
