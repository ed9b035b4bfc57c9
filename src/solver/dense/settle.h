/* Makes a core's placement feasible, and fills it. The sweep's thread. */
#ifndef GGAP_SOLVER_DENSE_SETTLE_H
#define GGAP_SOLVER_DENSE_SETTLE_H

#include "solver/dense/sweep.h"

/*
 * Ends every overload and completes or drops every content, losing as little as it can. Each node
 * has a price above 0 in `sizes`. It hurries after `hurry`. False if `budget` ends it first.
 */
bool settle_overloads(struct sweep *sweep, const double *sizes, const struct budget *hurry,
                      const struct budget *budget);

/* Uses idle room, best gains first. The placement is feasible whenever it ends. */
void settle_fill(struct sweep *sweep, double least_gain, const struct budget *budget);

#endif
