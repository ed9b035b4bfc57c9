/* The way back to exact feasibility. Both ignore the tariffs. The walker's thread. */
#ifndef GGAP_SOLVER_SEARCH_REPAIR_H
#define GGAP_SOLVER_SEARCH_REPAIR_H

#include "solver/prices/pricing.h"
#include "solver/search/walker.h"

/* Ends every overload, losing as little as it can. Prices are per byte. */
void repair_overloads(struct walker *walker, const double *prices);

/* Uses the room left in a feasible layout: more contents, better places, more copies. */
void repair_fill(struct walker *walker, const struct budget *budget);

/*
 * Fills a valid placement until nothing more fits, moving an only copy just for more than
 * `least_gain` of what it earns. Returns new holders, or NULL if there is nothing to gain.
 */
struct solution *repair_settle(const struct pricing *pricing, const struct history *history,
                               const struct solution *solution, double least_gain,
                               const struct budget *budget);

#endif
