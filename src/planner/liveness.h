/*
 * Follows each node: when it spoke, and how long it has been behind its plan. Hearing from a node
 * is kept in memory, and told to any other daemons. Its planner/node_timer.h commits what follows
 * from that. Call everything from the loop.
 */
#ifndef GGAP_PLANNER_LIVENESS_H
#define GGAP_PLANNER_LIVENESS_H

#include "planner/node_timer.h"

struct liveness;

struct liveness_settings {
    double lag_after;  /* seconds behind its plan after which a node is lagging */
    double full_pause; /* seconds for which a first full disk limits a node */
    struct damping_settings damping;
    struct outage_settings outage;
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

/* Every node that is not silent starts with a whole ttl. */
struct liveness *liveness_create(struct event_base *base, struct journal *journal,
                                 struct cluster *cluster, const struct liveness_settings *settings);
/* After the journal's last entry. Accepts NULL. */
void liveness_free(struct liveness *liveness);

void liveness_set_probe(struct liveness *liveness, node_timer_probe *probe, void *argument);
void liveness_configure(struct liveness *liveness, const struct liveness_settings *settings);
const struct liveness_settings *liveness_get_settings(const struct liveness *liveness);

/* O(log n). Ignores a node that does not exist. */
void liveness_hear(struct liveness *liveness, const char *node, enum sign_of_life sign);

/* Whether it is within its ttl, even if it is held out. */
bool liveness_is_speaking(const struct liveness *liveness, const char *node);

struct liveness_view liveness_get_view(const struct liveness *liveness, const char *node);
/* Node -> struct liveness_pending. Lent until control returns to the loop; a copy is a snapshot. */
const struct tree *liveness_get_pending(const struct liveness *liveness);

#endif
