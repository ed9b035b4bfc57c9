/*
 * What one node is told: the items that it should hold, and how its inventory differs from them.
 * model/plan_write.h renders it. Reference-counted, and immutable once its builder has given it a
 * history: any thread.
 */
#ifndef GGAP_MODEL_PLAN_H
#define GGAP_MODEL_PLAN_H

#include "base/blob.h"
#include "model/assignment_digest.h"
#include "model/plan_input.h"

struct plan_content {
    const char *id;
    uint64_t fingerprint; /* of the items meant */
};

struct plan_contents {
    struct plan_content *contents; /* sorted by id */
    size_t count, reserved;
};

/* The parts of a plan's ETag. They are the same after a restart, and on every daemon. */
struct plan_tag {
    int64_t version;
    uint64_t base; /* of what a delta builds on: the items, the fill, and awaited evictions */
    uint64_t body; /* of the whole text */
};

struct plan {
    struct refcount refcount;
    char *node;
    char *zone; /* whose placement it comes from */
    int64_t version;
    int64_t revision;                    /* that this version was made for */
    const struct assignment *assignment; /* the node's share of the placement */
    const struct assignment *items;      /* the same object, unless max_fill puts some of it off */
    const struct assignment_digest *assignment_digest, *items_digest;
    const struct inventory *holds; /* that it was compared with; NULL if unknown */
    int64_t missing;               /* the bytes in `fetch` */
    int64_t due;                   /* of those, the ones to fetch at once: see plan_is_due() */
    struct plan_contents awaited;  /* where `holds` lacks some of the share */

    struct fill_mode fill;
    struct id_set prefetch; /* the pins among the contents of `items`; empty for FILL_NOW */

    /* `evict` is the one and then the other, which other nodes have yet to get. */
    const struct inventory *evict_first, *evict_last;

    /* Sets of pair_join(content, item). */
    struct tree purge;
    struct tree kept;    /* items that need no fetch, though `holds` leaves them out */
    struct tree renewed; /* replaced items that an agent from before `version` would not notice */

    struct plan_tag tag;
    const struct plan_history *history;
    struct blob *body; /* or NULL, and then it is rendered on request */
    bool is_small;     /* so it has a body even if no push needs one */
};

/*
 * The plan keeps the version and revision of `previous`, which may be NULL, if it has the same
 * items, fill and prefetch, and nothing more to purge. Otherwise it takes those of `input`. It has
 * no history or body.
 */
struct plan *plan_create(const struct plan_input *input, const struct plan *previous);

/* Whether the node is to fetch a planned content at once, and is behind while it lacks it. */
bool plan_is_due(const struct plan *plan, const char *content);

#endif
