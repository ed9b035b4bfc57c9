/* The least that a kept placement needs after an event, without a search. Any thread. */
#ifndef GGAP_SOLVER_SEARCH_MEND_H
#define GGAP_SOLVER_SEARCH_MEND_H

#include "solver/history.h"
#include "solver/prices/pricing.h"

struct mend_terms {
    bool breaks_rules; /* the placement is not valid as it is */
    bool lacks_pins;   /* make room for the missing ones */
    double least_gain; /* for moving an only copy into idle room, as a share of what it earns */
};

/*
 * Drops what may not stay, ends overloads, and fills idle room until nothing more fits. Returns
 * valid holders for the caller to free, or NULL if nothing needs to change. The budget ends the
 * filling. If the pricing's limit comes before the placement is valid, that also gives NULL.
 */
struct solution *mend_placement(const struct pricing *pricing, const struct history *history,
                                const struct solution *solution, struct mend_terms terms,
                                const struct budget *budget);

#endif
