/* All that a node's plan is built from. It borrows everything. Any thread. */
#ifndef GGAP_MODEL_PLAN_INPUT_H
#define GGAP_MODEL_PLAN_INPUT_H

#include "model/assignment.h"
#include "model/progress.h"

struct plan_input {
    const struct node *node;
    const char *zone;
    const struct assignment *assignment;
    const struct state *state;    /* for its catalogue */
    const struct tree *withdrawn; /* the ids of contents that have left the catalogue */
    const struct tree *pins;      /* the ids of those that are pinned, or needed by a pin */
    const struct progress *progress;
    int64_t max_fill;               /* bytes; 0 is no limit */
    const struct inventory *chosen; /* the items of a stored plan that put some off, or NULL */
    const struct assignment *items; /* the items, if they are not to be chosen at all */
    const struct plan *similar;     /* or NULL: an earlier plan, whose digest saves work */
    /* Whether another node of the zone has yet to get an item; for NULL, whether one may have. */
    bool (*is_awaited)(const struct plan_input *input, const char *content, const char *item);
    const void *context;
    int64_t version, revision;
};

/*
 * Whether the assignment still has the old version of a replaced item, given as a pair. That lasts
 * until the next placement. Until then the node is told neither to purge nor to fetch the item,
 * as it would only fetch the old bytes again.
 */
bool plan_input_has_old_bytes(const struct plan_input *input, const char *key);
/* Whether the node need not fetch an item of its assignment. `held` is its content, or NULL. */
bool plan_input_counts_as_held(const struct plan_input *input, const char *content,
                               const struct inventory_content *held, const struct item *item);

/* Whether an old copy may stay for now, because the assignment still names those bytes. */
bool plan_input_keeps_old_copy(const struct plan_input *input, const char *key,
                               const struct old_copy *copy);

#endif
