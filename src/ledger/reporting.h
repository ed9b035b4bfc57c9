/*
 * Applies reports and silences to a draft, on its thread. Only a change to the room
 * that a node can use, or an item's real size, raises the revision. Each ignores a node that does
 * not exist.
 */
#ifndef GGAP_LEDGER_REPORTING_H
#define GGAP_LEDGER_REPORTING_H

#include "ledger/draft.h"

struct reporting_time {
    double now;        /* seconds since 1970 */
    double full_pause; /* seconds for which a first full disk limits a node */
};

/* False if it ignored the report's version, which the node has never been given. */
bool reporting_apply(struct draft *draft, const char *node, const struct report *report,
                     struct reporting_time time);

/* A node that falls silent loses its share. One that is held out stays silent. */
void reporting_set_silent(struct draft *draft, const char *node, bool silent);

/* Makes a node silent, and leaves it its share for that reason; for KEPT_NOT, no longer. */
void reporting_keep_share(struct draft *draft, const char *node, struct kept_share kept);

/* A hold makes the node silent, and its end leaves it so. The node need not exist. */
void reporting_set_damping(struct draft *draft, const char *node, struct damping damping);

/* Gives a node its whole capacity again, if the limit for its full disk has ended by `now`. */
void reporting_lift_limit(struct draft *draft, const char *node, double now);

#endif
