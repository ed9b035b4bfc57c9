/*
 * Reduced profit: what an item class or content earns in its best places, less its rent at fixed
 * prices. A content's is also called its *surplus*. Read-only; any thread.
 */
#ifndef GGAP_SOLVER_PRICES_REDUCED_PROFIT_H
#define GGAP_SOLVER_PRICES_REDUCED_PROFIT_H

#include "solver/prices/patterns.h"

struct reduced_profits {
    const struct presolved *presolved;
    const struct patterns *patterns; /* optional */
    const double *prices;            /* per byte */
    uint32_t *cheapest;              /* by tier t: the cheapest of the t + 1 largest nodes */
};

/* Borrows its arguments until reduced_profit_end(). */
struct reduced_profits reduced_profit_begin(const struct presolved *presolved,
                                            const struct patterns *patterns, const double *prices);
void reduced_profit_end(struct reduced_profits *reduced);

/* The item class's best option, per byte; -INFINITY if it has none. */
double reduced_profit_of_class(const struct reduced_profits *reduced, uint32_t index);

/* The content's surplus; -INFINITY if it cannot be placed. */
double reduced_profit_of_content(const struct reduced_profits *reduced, uint32_t index);

/* The rent of all capacity. */
double reduced_profit_total_rent(const struct reduced_profits *reduced);

#endif
