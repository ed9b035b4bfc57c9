/*
 * Fingerprints of an assignment, content by content. With them a plan compares its items with an
 * inventory, and gets its tag, without reading the items again. Reference-counted and immutable:
 * any thread.
 */
#ifndef GGAP_MODEL_ASSIGNMENT_DIGEST_H
#define GGAP_MODEL_ASSIGNMENT_DIGEST_H

#include "model/assignment.h"

struct group_digest {
    uint64_t ids;      /* the fingerprint that an inventory of just these items has */
    uint64_t delivery; /* of all that a plan says of them */
    int64_t bytes;
};

struct assignment_digest {
    struct refcount refcount;
    const struct assignment *assignment;
    uint64_t delivery;            /* the sum of the groups' */
    struct group_digest groups[]; /* parallel to the assignment's */
};

/* Takes from `earlier`, which may be NULL, the groups that are the same. */
const struct assignment_digest *assignment_digest_create(const struct assignment *assignment,
                                                         const struct assignment_digest *earlier);

/* Start from {.digest = ..., .holds = ...}. The inventory may be NULL. */
struct assignment_mismatch {
    const struct assignment_digest *digest;
    const struct inventory *holds;
    /* The content, as assigned and as held. One of the two may be NULL. */
    const struct assignment_group *group;
    const struct inventory_content *held;
    /* Its assigned items that are not held. */
    uint64_t lacking_ids;
    int64_t lacking_bytes;
    size_t next_group, next_held;
};

/* Steps, in order of id, to the next content that is not held just as it is assigned. */
bool assignment_digest_next_mismatch(struct assignment_mismatch *at);

#endif
