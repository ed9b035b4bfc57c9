/*
 * What one node is told: the items that it should hold, and how its inventory differs from them.
 * Rendered once, when it is made. Reference-counted and immutable: any thread.
 */
#ifndef GGAP_MODEL_PLAN_H
#define GGAP_MODEL_PLAN_H

#include "base/blob.h"
#include "model/plan_input.h"

struct plan_content {
    const char *id;
    uint64_t fingerprint; /* of the items meant */
};

struct plan_contents {
    struct plan_content *contents; /* sorted by id */
    size_t count, reserved;
};

struct plan {
    struct refcount refcount;
    char *zone; /* whose placement it comes from */
    int64_t version;
    int64_t revision;                    /* that this version was made for */
    const struct assignment *assignment; /* the node's share of the placement */
    const struct assignment *items;      /* the same object, unless max_fill puts some of it off */
    const struct inventory *holds;       /* that it was compared with; NULL if unknown */
    int64_t missing;                     /* the bytes in `fetch` */
    struct tree purge;                   /* a set of pair_join(content, item) */
    struct plan_contents awaited;        /* where `holds` lacks some of the share */
    struct plan_contents evicted;        /* in `evict`, if that is long enough to have an order */
    struct blob *body;
    char tag[48]; /* an HTTP entity tag, quoted; differs whenever the body does */
};

/*
 * The plan keeps the version and revision of `previous`, which may be NULL, if it has the same
 * items and nothing more to purge. Otherwise it takes those of `input`.
 */
const struct plan *plan_create(const struct plan_input *input, const struct plan *previous);

/* With the same id and fingerprint. */
bool plan_contents_have(const struct plan_contents *list, const struct plan_content *content);

#endif
