/* The cost of a node's load, for searches that may overload it. Values; any thread. */
#ifndef GGAP_SOLVER_SEARCH_PENALTY_H
#define GGAP_SOLVER_SEARCH_PENALTY_H

#include <math.h>

#include "solver/ranking.h"

/*
 * The price per byte is `price` when the node is exactly full, falls along a slope to 0 as it
 * empties, and jumps by `overload` when it overflows.
 */
struct penalty {
    double price, half_slope, overload;
    double free_below; /* the excess at which the price reaches 0 */
};

static inline struct penalty penalty_create(double price, double slope, double overload)
{
    return (struct penalty){price, slope / 2, overload, slope > 0 ? -price / slope : -INFINITY};
}

/* `excess` is load less capacity. */
static inline double penalty_cost(const struct penalty *penalty, double excess)
{
    double charged = larger(excess, penalty->free_below);
    return charged * (penalty->price + penalty->half_slope * charged) +
           penalty->overload * larger(excess, 0);
}

#endif
