/*
 * The last few states of a node's plan, from which a delta can start. Kept only in memory.
 * Reference-counted and immutable: any thread.
 */
#ifndef GGAP_MODEL_PLAN_HISTORY_H
#define GGAP_MODEL_PLAN_HISTORY_H

#include "model/plan.h"

/* What a node that has a certain plan knows, and cannot work out for itself. */
struct plan_base {
    int64_t version;
    uint64_t fingerprint; /* the `base` of its tag */
    const struct assignment *items;
    const struct inventory *evict_last;
    /* Rises with each state that the node must be told of. Its own evictions are no such news. */
    uint64_t news;
};

/*
 * The history of `plan`, which follows `committed`, the last that a node may have seen, or NULL.
 * It leaves out the versions below `stored`.
 */
const struct plan_history *plan_history_create(const struct plan *plan,
                                               const struct plan *committed, int64_t stored);

/* Lent for as long as the plan lives. NULL if the tag is unknown, or too old. */
const struct plan_base *plan_history_find(const struct plan *plan, struct plan_tag tag);

/* Whether a node that has `base`, from this plan's history, has anything to learn. */
bool plan_history_has_news(const struct plan *plan, const struct plan_base *base);

/* How the order of eviction differs from a base's. The caller releases both. */
struct plan_reordering {
    const struct inventory *to_front; /* no longer awaited */
    const struct inventory *to_end;   /* newly awaited */
};

struct plan_reordering plan_history_reorder(const struct plan *plan, const struct plan_base *base);

#endif
