/*
 * The linear relaxation of a dense zone, solved in its dual: a price for each node, and a level for
 * each client of each item class. A pass costs at most the demand entries times their links. One
 * thread calls it, and shares the work with its thread pool.
 */
#ifndef GGAP_SOLVER_DENSE_RELAXATION_H
#define GGAP_SOLVER_DENSE_RELAXATION_H

#include "solver/dense/block_pass.h"

/* Prices, shifts and surpluses are per GB, in units of the network's scale. */
struct dense_relaxation {
    const struct network *network;
    struct thread_pool *thread_pool;
    double *prices;
    double unit;        /* a typical price, above 0 */
    double smoothing;   /* the width of a node's band, as a share of its price */
    struct rent *rents; /* by node, and one for the nodes that collect nothing */
    double *far_shares; /* by node: its part of the copies that go to those */
    struct relaxed_content *contents;
    double estimate; /* of the bound, by the last pass, in utility */
    /* As of dense_relaxation_export(): */
    struct duals duals;
    float *shifts; /* by set */

    /* Private. */
    const struct block_kernel *kernel;
    struct blocks *blocks;
    struct block_pass *passes; /* one for each thread */
    struct price_motion *motions;
    bool has_loads;
};

/* Borrows its arguments. Prices and levels are a guess, which the caller may replace. */
struct dense_relaxation *dense_relaxation_create(const struct network *network,
                                                 const struct kernel *kernel,
                                                 struct thread_pool *thread_pool);
/* Accepts NULL. */
void dense_relaxation_free(struct dense_relaxation *relaxation);

/* Lays out the levels and shifts for passes, once. False if the budget ended it. */
bool dense_relaxation_lay_out(struct dense_relaxation *relaxation, const struct budget *budget);

/* Moves the prices by the last pass's loads, and then the levels. False if the budget ended it. */
bool dense_relaxation_pass(struct dense_relaxation *relaxation, double smoothing,
                           const struct budget *budget);

/* Copies them back. */
void dense_relaxation_export(struct dense_relaxation *relaxation);

/* What to measure a node's gains and losses by: its price, but never 0. */
static inline double dense_relaxation_size_price(const struct dense_relaxation *relaxation,
                                                 uint32_t node)
{
    const double least_share = 0.05;
    return relaxation->prices[node] + least_share * relaxation->unit;
}

#endif
