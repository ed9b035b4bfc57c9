/*
 * The published 1/6-approximation for Group GAP (docs/algorithm.md), on one zone. Any thread.
 *
 *   bins       the instance as the paper's bins and groups, and the theorem's conditions
 *   profits    p(i, j)
 *   relax      LP(S), whose value is the group function psi
 *   select     SubmodularOpt and Greedy: groups that take at most half the capacity
 *   round      the Shmoys-Tardos rounding to an almost feasible assignment, by `matching`
 *   fill       the filling phase, which makes it feasible
 *   fallback   what the paper does not cover: pins, rules, uneven bins, and running out of time
 */
#ifndef GGAP_SOLVER_PAPER_PAPER_H
#define GGAP_SOLVER_PAPER_PAPER_H

#include "solver/budget.h"
#include "solver/solver.h"

#define PAPER_GUARANTEE (1.0 / 6)
#define PAPER_OUT_OF_TIME "the time limit came before the search had ended"

/* NULL if the theorem's conditions hold, or else a static sentence that says which fails. */
const char *paper_obstacle(const struct instance *instance);

/*
 * Always gives a valid placement, with prices and a bound; its utility is yet to be checked.
 * `priced` lends prices, bound and proof from an earlier solve; with NULL they are computed.
 * `*no_guarantee` becomes NULL if the placement earns at least PAPER_GUARANTEE of the optimum,
 * or else a static sentence that says why this is not promised.
 */
struct solution *paper_solve(const struct instance *instance,
                             const struct solver_settings *settings, const struct budget *budget,
                             const struct solution *priced, const char **no_guarantee);

#endif
