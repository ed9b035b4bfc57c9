/*
 * The nodes that a controller's or a node's token covers, and its limits on them. They are checked
 * as a write is applied, against the state as it then is. Each function takes NULL for a caller
 * without limits. A refusal is ERROR_FORBIDDEN. Any thread.
 */
#ifndef GGAP_MODEL_SCOPE_H
#define GGAP_MODEL_SCOPE_H

#include "base/globs.h"
#include "model/state.h"
#include "model/traffic.h"
#include "model/update.h"

struct scope {
    struct globs nodes;
    struct globs zones;     /* none is every zone */
    struct globs push_urls; /* compared as plain text */
    /* Of all its nodes together, in requests an hour and bytes. INFINITY is no limit. */
    double max_demand, max_capacity;
    bool limits_pushes; /* to `push_urls` */
    bool only_room;     /* it may set just the fields that an agent does */
};

/* By both its id and its zone. */
bool scope_covers(const struct scope *scope, const struct node *node);
/* The same as a refusal. Without a state, or a node in it, only the id is judged. */
bool scope_check_node(const struct scope *scope, const struct state *state, const char *id,
                      struct error *error);
/* Likewise for each node of an update, by the update's own scope, and of a batch. */
bool scope_check_update(const struct update *update, const struct state *state,
                        struct error *error);
bool scope_check_traffic(const struct scope *scope, const struct state *state,
                         const struct traffic_batch *batch, struct error *error);

/* `after` is what the entry makes of `stored`, which may be NULL. */
bool scope_check_entry(const struct scope *scope, const struct node *stored,
                       const struct update_entry *entry, const struct node *after,
                       struct error *error);

/*
 * Refuses an update that raises a total and leaves it above its limit. Only then does it visit the
 * scope's nodes, and never the rest of the fleet.
 */
bool scope_check_totals(const struct update *update, const struct state *before,
                        const struct state *after, struct error *error);

/* The requests an hour that each node's traffic may count for: an equal part of `max_demand`. */
double scope_share_demand(const struct scope *scope, const struct state *state);

#endif
