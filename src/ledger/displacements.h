/*
 * A ledger's recent displacements, with their indexes. Start from {0}; a copy costs O(1), as for a
 * tree. ledger/displacing.h decides what goes in and out.
 */
#ifndef GGAP_LEDGER_DISPLACEMENTS_H
#define GGAP_LEDGER_DISPLACEMENTS_H

#include "base/tree.h"
#include "model/displacement.h"
#include "model/pair.h"

struct displacements {
    struct tree by_content; /* displacements_make_key() -> struct displacement */
    struct tree by_age;     /* the same values, oldest first */
    struct tree by_return;  /* those that have returned, in that order */
    size_t size;            /* the sum of theirs */
};

/* Sorts by content, and then by age. */
struct pair displacements_make_key(const struct displacement *displacement);

struct displacements displacements_copy(const struct displacements *displacements);
void displacements_clear(struct displacements *displacements);
/* Retains it in place of the one that has the key. NULL removes that. */
void displacements_put(struct displacements *displacements, const char *key,
                       const struct displacement *displacement);

/* Those of one content, by key, for the caller to clear. */
struct tree displacements_list(const struct displacements *displacements, const char *content);
/* A cursor over those that have returned since a revision. */
struct tree_cursor displacements_find_returned(const struct displacements *displacements,
                                               int64_t revision);

#endif
