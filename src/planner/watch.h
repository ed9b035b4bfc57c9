/*
 * Keeps the time for each node: its ttl, the end of a full disk's limit, and how long it has been
 * behind its plan. Hearing from a node is kept in memory, and told to any other daemons; only
 * falling silent and returning are committed, by the owner of its zone. Call everything from the
 * loop.
 */
#ifndef GGAP_PLANNER_WATCH_H
#define GGAP_PLANNER_WATCH_H

#include "cluster/cluster.h"

struct watch;

struct watch_settings {
    double lag_after;  /* seconds behind its plan after which a node is lagging */
    double full_pause; /* seconds for which a first full disk narrows a node */
};

struct watch_view {
    double heard; /* seconds since it last spoke; negative if it has not since the start */
    bool pending; /* it has yet to store its plan */
    double lag;   /* seconds for which it has been pending without storing any version */
    bool lagging;
};

/* Immutable. */
struct watch_pending {
    struct counted counted;
    double since; /* on the monotonic clock: when it fell behind, or last stored a version */
};

/* Whether a node has a request open, which counts as speaking. */
typedef bool watch_probe(const char *node, void *argument);

/* Every node that is not silent starts with a whole ttl. */
struct watch *watch_create(struct event_base *base, struct journal *journal,
                           struct cluster *cluster, const struct watch_settings *settings);
/* After the journal's last entry. Accepts NULL. */
void watch_free(struct watch *watch);

void watch_set_probe(struct watch *watch, watch_probe *probe, void *argument);
void watch_configure(struct watch *watch, const struct watch_settings *settings);
const struct watch_settings *watch_get_settings(const struct watch *watch);

/* O(log n). Ignores a node that does not exist. */
void watch_hear(struct watch *watch, const char *node);

struct watch_view watch_get_view(const struct watch *watch, const char *node);
/* Node -> struct watch_pending. Lent until control returns to the loop; a copy is a snapshot. */
const struct tree *watch_get_pending(const struct watch *watch);

#endif
