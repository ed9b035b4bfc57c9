/* The least that a kept placement needs after an event, without a search. Any thread. */
#ifndef GGAP_SOLVER_SEARCH_MEND_H
#define GGAP_SOLVER_SEARCH_MEND_H

#include "solver/history.h"
#include "solver/prices/pricing.h"

/*
 * Drops what may not stay, ends overloads, and fills idle room until nothing more fits. Returns
 * valid holders for the caller to free, or NULL if nothing needs to change. The budget ends the
 * filling. If the pricing's limit comes before the placement is valid, that also gives NULL.
 */
struct solution *mend_placement(const struct pricing *pricing, const struct history *history,
                                const struct solution *solution, struct mend_terms terms,
                                const struct budget *budget);

#endif
