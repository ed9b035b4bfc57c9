/*
 * Who may do what. A request's caller is its token; without tokens it has none, and may do
 * everything. Loop thread only.
 */
#ifndef GGAP_API_ACCESS_H
#define GGAP_API_ACCESS_H

#include "base/tree.h"
#include "http/server.h"
#include "http/tokens.h"

/* The last column of the route table. An admin may call every route. */
enum access_rule {
    ACCESS_ADMIN,       /* nobody else; the default */
    ACCESS_READER,      /* readers */
    ACCESS_NODE_READ,   /* readers, and any token that covers the node in the path */
    ACCESS_NODE_WRITE,  /* any token that covers the node in the path */
    ACCESS_NODE_REMOVE, /* the controller of the node in the path */
    ACCESS_UPDATE,      /* controllers and nodes; the body is checked as it is applied */
    ACCESS_LISTING,     /* readers and controllers; the handler leaves out other nodes */
    ACCESS_ANY_ROLE,    /* the handler checks the node that asks */
    ACCESS_OPEN,        /* anyone, without a token */
};

struct access_settings {
    const struct tokens *tokens; /* NULL lets anyone in whose Host and Origin are allowed */
    struct tree hosts;           /* see http/hosts.h */
    bool allow_unauthenticated;  /* beyond loopback too */
};

/* The server's gate: identifies the caller and applies the route's rule. False: it has replied. */
bool access_admit(const struct access_settings *settings, struct http_request *request,
                  const struct http_route *route);

/* Whether a request that was admitted earlier has lost its right under these settings. */
bool access_is_revoked(const struct access_settings *settings, const struct http_request *request);

enum update_sender access_get_sender(const struct http_request *request);

/* What to call the caller in a log, which lives as long as the request. NULL without tokens. */
const char *access_get_name(const struct http_request *request);

/* A controller's or a node's, else NULL. It lives as long as the request. */
const struct scope *access_get_scope(const struct http_request *request);
bool access_is_reader(const struct http_request *request);

/* For what the table cannot judge. False means that they have replied with 403. */
bool access_check_node(struct http_request *request, const struct state *state, const char *node);
/* The zone of the node in the path, which the gate cannot know. */
bool access_check_zone(struct http_request *request, const struct http_route *route,
                       const struct state *state);
/* These two check what needs no state. An update gets its sender and scope, for the rest. */
bool access_check_update(struct http_request *request, struct update *update);
bool access_check_traffic(struct http_request *request, const struct traffic_batch *batch);
bool access_check_renewal(struct http_request *request);
bool access_check_dry_run(struct http_request *request);

#endif
