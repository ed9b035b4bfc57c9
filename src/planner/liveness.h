/*
 * Keeps the time for each node: its ttl, the end of a full disk's limit, and how long it has been
 * behind its plan. Hearing from a node is kept in memory, and told to any other daemons; only
 * falling silent and returning are committed, by the owner of its zone. Call everything from the
 * loop.
 */
#ifndef GGAP_PLANNER_LIVENESS_H
#define GGAP_PLANNER_LIVENESS_H

#include "cluster/cluster.h"

struct liveness;

struct liveness_settings {
    double lag_after;  /* seconds behind its plan after which a node is lagging */
    double full_pause; /* seconds for which a first full disk limits a node */
};

struct liveness_view {
    double heard; /* seconds since it last spoke; negative if it has not since the start */
    bool pending; /* it has yet to store its plan */
    double lag;   /* seconds for which it has been pending without storing any version */
    bool lagging;
};

/* Immutable. */
struct liveness_pending {
    struct refcount refcount;
    double since; /* on the monotonic clock: when it fell behind, or last stored a version */
};

/* Whether a node has a request open, which counts as speaking. */
typedef bool liveness_probe(const char *node, void *argument);

/* Every node that is not silent starts with a whole ttl. */
struct liveness *liveness_create(struct event_base *base, struct journal *journal,
                                 struct cluster *cluster, const struct liveness_settings *settings);
/* After the journal's last entry. Accepts NULL. */
void liveness_free(struct liveness *liveness);

void liveness_set_probe(struct liveness *liveness, liveness_probe *probe, void *argument);
void liveness_configure(struct liveness *liveness, const struct liveness_settings *settings);
const struct liveness_settings *liveness_get_settings(const struct liveness *liveness);

/* O(log n). Ignores a node that does not exist. */
void liveness_hear(struct liveness *liveness, const char *node);

struct liveness_view liveness_get_view(const struct liveness *liveness, const char *node);
/* Node -> struct liveness_pending. Lent until control returns to the loop; a copy is a snapshot. */
const struct tree *liveness_get_pending(const struct liveness *liveness);

#endif
