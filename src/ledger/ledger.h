/*
 * Everything that the daemon keeps, as of one commit: the input, what was planned from it, and
 * what is still to do. Reference-counted, and immutable once committed, so a snapshot is one more
 * reference and any thread may read it. ledger/draft.h makes the next one.
 */
#ifndef GGAP_LEDGER_LEDGER_H
#define GGAP_LEDGER_LEDGER_H

#include "ledger/changes/change_log.h"
#include "ledger/displacements.h"
#include "model/placement.h"
#include "model/plan.h"

/* A zone whose input has changed since it was solved. */
struct staleness {
    struct refcount refcount;
    int64_t since;  /* the first revision that its placement does not cover */
    int64_t latest; /* no later revision has changed its input */
};

/* A node's present push_url has accepted this version of its plan. */
struct receipt {
    struct refcount refcount;
    int64_t version;
};

/* On a shared store, a daemon's right to solve and push a zone for as long as it is a member. */
struct lease {
    struct refcount refcount;
    int64_t owner; /* the member's id */
    int64_t token; /* the commit that granted it */
    char name[];   /* the owner's */
};

struct ledger {
    struct refcount refcount;
    uint64_t commit; /* the store's number; plans and receipts raise it, but not the revision */
    const struct state *state;
    struct tree stale;       /* zone -> struct staleness */
    struct tree placements;  /* zone -> struct placement */
    struct tree plans;       /* node -> struct plan, whose assignment is in its zone's placement */
    struct tree receipts;    /* node -> struct receipt */
    struct tree withdrawn;   /* the ids of removed contents */
    struct tree progress;    /* node -> struct progress */
    struct tree leases;      /* zone -> struct lease */
    struct tree traffic;     /* zone -> struct zone_traffic, whose forecast is in the state too */
    struct change_log log;   /* who changed the input, and how to undo that */
    int64_t max_fill;        /* that the plans were built with; 0 is no limit */
    struct tree piece_lists; /* of the records that this commit has in pieces: see store/pieces.h */

    struct displacements displacements; /* what recent changes of contents took off nodes */

    /* Indexes, derived from the above and not stored. ledger/indexes.h checks them. */
    struct tree holders;  /* pair_join(content, node) for all inventories and old copies */
    struct tree awaiting; /* ledger_make_key() for each content in each plan's `awaited` */
    struct tree evicting; /* likewise for its `evict_first` and `evict_last` */
    struct tree pins;     /* the ids for which state_is_pinned() holds */

    /* The highest version of any dropped plan. First plans start above it, so none repeats. */
    int64_t retired_version;
    /* The last revision at which a report changed an inventory, which does not raise it; or 0. */
    int64_t amended_revision;
};

/* A key of `awaiting` or `evicting`. With "" for the node, the prefix of all a content's keys. */
struct ledger_key {
    char text[3 * (ID_MAX_LENGTH + 1)];
};

struct ledger_key ledger_make_key(const char *zone, const char *content, const char *node);

/* Empty, at commit 0. */
struct ledger *ledger_create(void);
/* O(1). */
struct ledger *ledger_copy(const struct ledger *ledger);

/* The newest revision that a zone's placement covers, or for NULL that all zones' do. */
int64_t ledger_covered_revision(const struct ledger *ledger, const char *zone);

/* 0 if none. */
int64_t ledger_accepted_version(const struct ledger *ledger, const char *node);

/* Never NULL, and not to be retained. */
const struct progress *ledger_progress(const struct ledger *ledger, const char *node);

/* Whether a node has yet to take its plan or store what is due, by its reports and inventory. */
bool ledger_is_pending(const struct ledger *ledger, const char *node);

/*
 * These add to a set the nodes that have some of a content, that lack some that is placed on them,
 * or that are to evict some.
 */
void ledger_find_holders(const struct ledger *ledger, const char *content, struct tree *nodes);
void ledger_find_awaiting(const struct ledger *ledger, const char *zone, const char *content,
                          struct tree *nodes);
void ledger_find_evicting(const struct ledger *ledger, const char *zone, const char *content,
                          struct tree *nodes);
/* The holders, and the nodes that await it in any zone. */
void ledger_find_concerned(const struct ledger *ledger, const char *content, struct tree *nodes);

#endif
