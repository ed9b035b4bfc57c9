/*
 * Requests to origins and neighbours, over connections that are kept open. No redirect is followed
 * and no content is decoded. Every function may be called from any callback, and none calls back
 * before it returns. The serving thread only.
 */
#ifndef GGAP_AGENT_SERVE_UPSTREAM_H
#define GGAP_AGENT_SERVE_UPSTREAM_H

#include <curl/curl.h>

#include "agent/serve/fields.h"
#include "agent/serve/routes.h"
#include "agent/settings.h"

struct event_base;
struct upstream;
struct upstream_pool;

enum upstream_kind {
    UPSTREAM_ORIGIN,
    UPSTREAM_HOLDER,
    UPSTREAM_PLANNED, /* a neighbour that may have to fetch the file first */
};

enum upstream_outcome {
    UPSTREAM_WHOLE,
    UPSTREAM_FAILED,
    UPSTREAM_TIMED_OUT
};

struct upstream_reply {
    int status;
    int64_t length; /* what Content-Length says, or -1 */
    struct evkeyvalq fields;
};

struct upstream_owner {
    /* Optional. `reply` lasts until upstream_free(). */
    void (*on_head)(void *context, const struct upstream_reply *reply);
    void (*on_data)(void *context, const char *data, size_t length); /* optional */
    /* The last call. `cause` is a constant, or NULL for a whole reply. */
    void (*on_done)(void *context, enum upstream_outcome outcome, const char *cause);
};

struct upstream_request {
    enum upstream_kind kind;
    const char *base;   /* an origin, or a serve_url */
    const char *target; /* sent as it is, after any path of `base` */
    bool is_head;
    struct curl_slist *headers; /* taken over */
    double head_seconds;        /* the longest wait for the head, or 0 for that of its kind */
};

struct upstream_pool *upstream_create_pool(struct event_base *base,
                                           const struct agent_settings *settings,
                                           struct routes *routes);
/* Free every upstream first. */
void upstream_free_pool(struct upstream_pool *pool);

/* Adds nothing for a NULL value. */
void upstream_add_header(struct upstream_request *request, const char *name, const char *value);
/* Aims at a neighbour's copy of `url`, which it borrows. `purpose` is "relay" or "fill". */
void upstream_aim_at_neighbor(struct upstream_request *request, const char *serve_url,
                              const char *url, const char *purpose);

struct upstream *upstream_start(struct upstream_pool *pool, const struct upstream_request *request,
                                const struct upstream_owner *owner, void *context);
/* No data comes while it is paused, and that time does not count against the sender. */
void upstream_pause(struct upstream *upstream);
void upstream_resume(struct upstream *upstream);
/* Bears with a slow body for longer, as suits a reply that no other source could finish. */
void upstream_be_patient(struct upstream *upstream);
/* Ends the transfer if need be; no callback follows. Accepts NULL. */
void upstream_free(struct upstream *upstream);

#endif
