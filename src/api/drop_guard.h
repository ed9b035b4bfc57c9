/*
 * Refuses a write that would drop more than the daemon or its sender allows. A guard belongs to
 * one write, and goes from thread to thread with it.
 */
#ifndef GGAP_API_DROP_GUARD_H
#define GGAP_API_DROP_GUARD_H

#include "api/api.h"

struct drop_guard {
    struct drop_limit configured; /* no limit if the write is forced */
    struct drop_limit requested;

    bool has_refused, needs_force;
    int64_t dropped, placed; /* set with those */
};

/* Takes the daemon's limit and the request's parameters. Loop. False means that it has replied. */
bool drop_guard_open(struct drop_guard *guard, const struct api *api, struct http_request *request);

/* Whether the change, which `update` made of the ledger's state, may be applied. */
bool drop_guard_admits(struct drop_guard *guard, const struct ledger *ledger,
                       const struct update *update, const struct change *change);

/* The 409 for a write that was not admitted. Loop. */
void drop_guard_reply(const struct drop_guard *guard, struct http_request *request);

#endif
