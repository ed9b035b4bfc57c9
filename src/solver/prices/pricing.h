/*
 * The Lagrangian relaxation of the nodes' capacities. Each node's multiplier is its *price* per
 * byte, and a copy's *rent* is its size times that price. With rent in place of capacities every
 * content can be decided by itself, and any prices prove a bound; this finds those that prove the
 * lowest. One thread calls it, and shares the work with its thread pool.
 */
#ifndef GGAP_SOLVER_PRICES_PRICING_H
#define GGAP_SOLVER_PRICES_PRICING_H

#include "solver/prices/table.h"

/* The lowest typical price, so that what is derived from it cannot underflow. */
#define PRICING_LEAST_UNIT 1e-100

struct pricing {
    const struct presolved *presolved;
    const struct kernel *kernel;
    struct thread_pool *thread_pool; /* optional */
    const uint8_t *choices;          /* enum choice, by content */
    struct patterns *patterns;       /* where copies can pay; pricing adds to them */
    double *prices;                  /* per byte, by node: the start and the result */
    double unit;                     /* a typical price, above 0; also updated */
    const struct budget *limit; /* optional; a guess that outlasts it rests on fewer contents */
};

/* Sets every price to what the last byte earns when the best contents fill all capacity. */
void pricing_guess(struct pricing *pricing);

/* Takes the prices as they are for a start. False if they are all 0, which says too little. */
bool pricing_resume(struct pricing *pricing);

/* Lowers the smoothing from one temperature to another, both shares of the typical price. */
void pricing_run(struct pricing *pricing, double hottest, double coldest,
                 const struct budget *budget);

#endif
