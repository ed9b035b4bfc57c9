/* Who owns which zone, and how zones are spread over the daemons. No I/O; any thread. */
#ifndef GGAP_CLUSTER_LEASES_H
#define GGAP_CLUSTER_LEASES_H

#include "ledger/draft.h"
#include "store/roster.h"

/* What one daemon knows of the others. Reference-counted and immutable. */
struct member_view {
    struct refcount refcount;
    struct roster_list list;
    int64_t *dead; /* owners that have left; an owner in neither list may have just joined */
    size_t dead_count;
};

/* Takes over the list, which must have been read after `before` was committed. */
const struct member_view *leases_view_members(struct roster_list list, const struct ledger *before);
bool leases_same_members(const struct member_view *left, const struct member_view *right);

/* The zones of each member, in the list's order, for the caller to free. */
size_t *leases_count(const struct ledger *ledger, const struct member_view *view);

/* Whether a zone has nodes, or has yet to be solved without them. Only then has it a lease. */
bool leases_is_needed(const struct ledger *ledger, const char *zone);
/* Whether some zone has no living owner, or some lease is no longer needed. */
bool leases_are_unsettled(const struct ledger *ledger, const struct member_view *view);

/* Adds to a set the zones that this daemon should give away, so that all have about as many. */
void leases_find_surplus(const struct ledger *ledger, const struct member_view *view,
                         struct tree *zones);

/*
 * Gives each zone without a living owner, and this daemon's zones in the set `released`, to the
 * member that has fewest. It never takes a zone from another daemon that may be alive, however old
 * the view is.
 */
void leases_settle(struct draft *draft, const struct member_view *view,
                   const struct tree *released);

/* Whether the zone has stayed under one lease from `then` to `now`, or has none in either. */
bool leases_still_hold(const struct ledger *then, const struct ledger *now, const char *zone);

#endif
