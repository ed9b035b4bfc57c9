/*
 * What one node is told: the items that it should hold, and how its inventory differs from them.
 * Rendered once, when it is made. Counted and immutable: any thread.
 */
#ifndef GGAP_MODEL_PLAN_H
#define GGAP_MODEL_PLAN_H

#include "base/blob.h"
#include "model/assignment.h"

struct plan {
    struct counted counted;
    char *zone; /* whose placement it comes from */
    int64_t version;
    int64_t revision; /* that this version was made for */
    const struct assignment *assignment;
    struct tree purge; /* a set of pair_join(content, item) */
    struct blob *body;
    char tag[48]; /* an HTTP entity tag, quoted; differs whenever the body does */
};

struct plan_input {
    const struct node *node;
    const char *zone;
    const struct assignment *assignment;
    const struct state *state;    /* for its catalogue */
    const struct tree *withdrawn; /* the ids of contents that have left the catalogue */
    int64_t version, revision;
};

/*
 * The plan keeps the version and revision of `previous`, which may be NULL, if it has the same
 * items and nothing more to purge. Otherwise it takes those of `input`.
 */
const struct plan *plan_create(const struct plan_input *input, const struct plan *previous);

#endif
