/*
 * A valid placement straight from the instance, for when the search has found nothing better. Time
 * and memory are linear in the input and the copies placed, but for sorting. Any thread.
 *
 *   filling    a placement as it is built, which only ever gains copies
 *   requested  each node keeps its most requested contents
 *   singles    one copy of each content, greedily by utility per byte
 */
#ifndef GGAP_SOLVER_FIRST_FIRST_PLACEMENT_H
#define GGAP_SOLVER_FIRST_FIRST_PLACEMENT_H

#include "solver/budget.h"
#include "solver/solution.h"

/*
 * The caller owns it. Its utility is checked, and it has the prices and bound of the function
 * below. By pins and then utility, it is never worse than each node keeping its most requested
 * contents whole, where that keeps the rules. A budget is optional; if it runs out, less is placed.
 */
struct solution *first_placement_create(const struct instance *instance,
                                        const struct budget *budget);

/* Sets the one price (per GB, by node) that gives the lowest coarse bound, and returns that. */
double first_placement_price(const struct instance *instance, double *prices);

#endif
