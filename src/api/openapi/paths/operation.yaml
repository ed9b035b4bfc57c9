# Status, backups, metrics and probes.
paths:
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
