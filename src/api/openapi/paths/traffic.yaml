# Sending traffic reports, and reading the savings.
paths:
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
          headers: *revision_tag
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

