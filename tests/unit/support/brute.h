/*
 * The problem's definition, written as plainly as possible, and its optimum by enumeration.
 * For instances within the limits of tiny.h.
 */
#ifndef GGAP_TESTS_BRUTE_H
#define GGAP_TESTS_BRUTE_H

#include "solver/solution.h"
#include "support/tiny.h"

struct brute_placement {
    unsigned holders[TINY_MAX_ITEMS]; /* by item, one bit for each node */
};

struct brute_optimum {
    struct brute_placement placement;
    uint32_t pins; /* pinned contents placed */
    double utility;
};

bool brute_is_valid(const struct instance *instance, const struct brute_placement *placement);
double brute_utility(const struct instance *instance, const struct brute_placement *placement);

/* The price bound, with every set of holders tried for every item. */
double brute_price_bound(const struct instance *instance, const double *prices);

/* The most utility; with `pins_first`, among the placements that hold the most pins. */
struct brute_optimum brute_solve(const struct instance *instance, bool pins_first);

struct brute_placement brute_from_solution(const struct instance *instance,
                                           const struct solution *solution);
/* The caller frees the result. */
struct solution *brute_to_solution(const struct instance *instance,
                                   const struct brute_placement *placement);

#endif
