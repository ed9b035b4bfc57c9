/*
 * One annealing run on a dense zone, from its relaxation to a feasible placement. One thread calls
 * it, and shares the work with the relaxation's thread pool.
 */
#ifndef GGAP_SOLVER_DENSE_COOLING_H
#define GGAP_SOLVER_DENSE_COOLING_H

#include "solver/dense/slot_picker.h"

struct cooling_plan {
    struct slot_source source; /* with a relaxation */
    unsigned sweeps;
    /* With the source's present copies: fetch as few bytes as will earn the first of these. The
     * second is what could be earned if fetching cost nothing. */
    double wanted_utility, best_utility;
    /* In place of those, with a `charged` source: a fixed charge, as a share of each node's price.
     */
    double stickiness;
    struct budget budget; /* the run cools faster to end within it */
    struct budget limit;  /* a little later: it stops where it is */
};

struct cooling_result {
    struct solution
        *solution; /* holders alone, for the caller to free; NULL if there was no time to start */
    bool was_hurried; /* the clock made it skip sweeps */
};

struct cooling_result cooling_run(const struct cooling_plan *plan);

#endif
