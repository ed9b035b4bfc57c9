/*
 * One request from nginx, and its reply. Whoever is given an exchange must end, abort, redirect or
 * decline it, unless `on_gone` comes first; after any of these it is no longer theirs. No function
 * here calls its owner back before it returns. The serving thread only.
 */
#ifndef GGAP_AGENT_SERVE_EXCHANGE_H
#define GGAP_AGENT_SERVE_EXCHANGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "agent/serve/routes.h"

struct evhttp_request;
struct evkeyvalq;
struct exchange;

/* What the exchanges of one loop share. */
struct exchange_set {
    size_t count; /* of those whose connection is open */
    void (*on_declined)(struct exchange *exchange, void *context);
    void *context;
};

struct exchange_owner {
    void (*on_drained)(void *context); /* optional: after exchange_write() has returned false */
    void (*on_gone)(void *context);    /* the viewer has left, or the agent stops */
};

struct exchange {
    const char *site;   /* the site's origin, such as "http://origin.example" */
    const char *target; /* the path and query, as the viewer sent them */
    /* Absolute, with the file's own query only. A neighbour's may name any origin at all. */
    const char *url;
    bool is_head;
    enum {
        EXCHANGE_VIEWER,
        EXCHANGE_RELAY,
        EXCHANGE_FILL
    } asker;
    struct byte_range range; /* if it asks for one range by its start; an open end is INT64_MAX */
    struct route route;      /* empty until the dispatcher finds it; cleared with the exchange */
};

/* Takes over the request. If that is not one that nginx sends, it answers 400 and returns NULL. */
struct exchange *exchange_open(struct exchange_set *set, struct evhttp_request *request);

/* Of the request. The first of that name, or NULL. */
const char *exchange_get_header(const struct exchange *exchange, const char *name);
const struct evkeyvalq *exchange_get_headers(const struct exchange *exchange);

/* Needed by whoever keeps the exchange past its return to the loop. `owner` is not copied. */
void exchange_own(struct exchange *exchange, const struct exchange_owner *owner, void *context);

/* To the reply, before it begins. A NULL value, or one with a line break, adds nothing. */
void exchange_add_header(struct exchange *exchange, const char *name, const char *value);
/*
 * Adds X-Cache and Cache-Status. `parameters` is "hit", or starts with "fwd=". It is appended to
 * any Cache-Status that was added before.
 */
void exchange_add_cache_status(struct exchange *exchange, const char *parameters);

/* Tells nginx's log where the bytes are from: a source as in count/tally.h. */
void exchange_add_source(struct exchange *exchange, const char *source);

/* `length` is what Content-Length says, also for HEAD, or -1 if it is not known. */
void exchange_begin(struct exchange *exchange, int status, int64_t length);
/*
 * Copies all of the data, or drops it if the reply can have no body. False means that enough is
 * queued: wait for `on_drained`.
 */
bool exchange_write(struct exchange *exchange, const void *data, size_t length);
void exchange_end(struct exchange *exchange);
/* The viewer sees a cut reply. Before the reply has begun, nginx goes to the origin by itself. */
void exchange_abort(struct exchange *exchange);

/* These three are for a reply that has not begun. */

/* Drops the headers that were added, and goes on to the neighbours and the origin. */
void exchange_decline(struct exchange *exchange);
/* Has nginx go on at one of its named locations, in the steps "route" and "cors" only. */
void exchange_redirect(struct exchange *exchange, const char *location);
/* A whole reply, with one line of plain text. */
void exchange_fail(struct exchange *exchange, int status, const char *cause);

#endif
