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

void reporting_set_silent(struct draft *draft, const char *node, bool silent);

/* Gives a node its whole capacity again, if the limit for its full disk has ended by `now`. */
void reporting_lift_limit(struct draft *draft, const char *node, double now);

#endif
