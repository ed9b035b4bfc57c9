/*
 * The last changes of the input, as a part of a ledger, whose rules on threads and copies it
 * follows. Routine writes have a queue of their own, so that they cannot push out the others.
 */
#ifndef GGAP_LEDGER_CHANGES_CHANGE_LOG_H
#define GGAP_LEDGER_CHANGES_CHANGE_LOG_H

#include <stdint.h>

#include "base/refcount.h"
#include "base/tree.h"

/* What the placements that first covered a write moved. Each is counted in one entry only. */
struct change_effect {
    int64_t fetched, dropped; /* bytes */
    bool is_shared;           /* one of them covered other entries too */
    int64_t counted_in;       /* the entry that has the bytes of such a placement, or 0 */
};

struct change_facts {
    int64_t revision;
    int64_t previous; /* of the entry before it, kept or not; 0 for the first */
    int64_t undoes;   /* a revision, or 0 */
    /*
     * Names its records. A new entry takes over the slot of the one that it pushes out, so the
     * store updates a row, where it would otherwise insert one and delete another.
     */
    int64_t slot;
    int64_t time;        /* seconds since 1970 */
    int64_t forced_drop; /* see drops_predict() */
    int64_t part_count;  /* of its inverse, in the log's `parts` */
    int64_t size;        /* of its inverse; 0 once that has been let go */
    bool is_routine;
    struct change_effect effect;
};

/* Reference-counted, and immutable once it is in a log. */
struct change_entry {
    struct refcount refcount;
    struct change_facts facts;
    struct tree pending; /* the set of zones whose placements have yet to cover it */
    const char *author;  /* NULL without tokens */
    /* One reference, or NULL: a whole inverse that is short enough for the entry's own record. */
    const struct inverse_part *own_part;
    char summary[];
};

struct change_queue {
    struct tree entries; /* change_log_key() of the revision -> struct change_entry */
    int64_t size;        /* of their inverses */
};

struct change_log {
    struct change_queue queues[2]; /* by `is_routine` */
    struct tree slots;             /* change_log_key() of the slot -> the same entries */
    struct tree parts;             /* change_log_part_key() -> struct inverse_part */
};

struct change_key {
    char text[34];
};

/* These sort as their numbers do. */
struct change_key change_log_key(int64_t number);
struct change_key change_log_part_key(const struct change_entry *entry, int64_t index);

/* With no zones pending. */
struct change_entry *change_log_create_entry(struct change_facts facts, const char *author,
                                             const char *summary);
struct change_entry *change_log_copy_entry(const struct change_entry *entry);

/* O(1). */
struct change_log change_log_copy(const struct change_log *log);
void change_log_clear(struct change_log *log);

/* Retains the entry, in place of any in its slot. Both leave `parts` alone. */
void change_log_put(struct change_log *log, const struct change_entry *entry);
void change_log_remove(struct change_log *log, const char *slot);

/* NULL if absent. */
const struct change_entry *change_log_find(const struct change_log *log, int64_t revision);
/* 0 if it is empty. */
int64_t change_log_newest_revision(const struct change_log *log);

struct listed_change {
    const struct change_entry *entry; /* lent by the log */
    int64_t undone_by;                /* an undo that has not itself been undone, or 0 */
};

struct change_list {
    struct listed_change *changes; /* oldest first; the caller frees it */
    size_t count;
};

/* The entries from a revision on. */
struct change_list change_log_list(const struct change_log *log, int64_t first);

#endif
