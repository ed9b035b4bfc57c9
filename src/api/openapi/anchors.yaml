# What the operations share. The build puts this text before each of the other files.
# Keys that start with a dot only hold anchors, and are left out of the document.
.access:
  - &open {security: []}
  - &admin {security: [{token: [admin]}]}
  - &reader {security: [{token: [admin]}, {token: [reader]}]}
  - &controller {security: [{token: [admin]}, {token: [controller]}]}
  - &update {security: [{token: [admin]}, {token: [controller]}, {token: [node]}]}
  - &listing {security: [{token: [admin]}, {token: [reader]}, {token: [controller]}]}
  - &any_role {security: [{token: [admin]}, {token: [reader]}, {token: [controller]}, {token: [node]}]}
  - &node_read {<<: *any_role, x-own-node: true}
  - &node_write {<<: *update, x-own-node: true}
.errors:
  - &request_errors
    "400": {$ref: "#/components/responses/BadRequest"}
    "403": {$ref: "#/components/responses/Forbidden"}
    "408": {$ref: "#/components/responses/TooSlow"}
    "413": {$ref: "#/components/responses/TooLarge"}
    "431": {$ref: "#/components/responses/TooManyHeaders"}
    "503": {$ref: "#/components/responses/Unavailable"}
  - &read_errors
    <<: *request_errors
    "401": {$ref: "#/components/responses/Unauthorized"}
  - &lookup_errors
    <<: *read_errors
    "404": &not_found {$ref: "#/components/responses/NotFound"}
  - &commit_errors
    <<: *read_errors
    "412": {$ref: "#/components/responses/Outdated"}
    "507": {$ref: "#/components/responses/NotStored"}
  - &write_errors
    <<: *commit_errors
    "415": {$ref: "#/components/responses/BadEncoding"}
    "422": {$ref: "#/components/responses/Invalid"}
.shared:
  - &node_id [{$ref: "#/components/parameters/NodeId"}]
  - &content_id [{$ref: "#/components/parameters/ContentId"}]
  - &conflict {$ref: "#/components/responses/Conflict"}
  - &revision_tag {ETag: {$ref: "#/components/headers/Revision"}}
