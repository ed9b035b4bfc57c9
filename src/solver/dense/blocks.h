/*
 * A zone's contents laid out for the block kernel. Contents of like demand share a block, so that
 * few lanes are empty where demand is dense; where it is thin, a client still takes one vector at
 * most. One thread owns the blocks, and its thread pool may work on distinct ones.
 */
#ifndef GGAP_SOLVER_DENSE_BLOCKS_H
#define GGAP_SOLVER_DENSE_BLOCKS_H

#include "solver/budget.h"
#include "solver/dense/block_kernel.h"
#include "solver/thread_pool.h"

struct blocks {
    const struct network *network;
    unsigned width;
    struct block *blocks;
    uint32_t count;
    uint32_t *clients; /* by level of the duals: its client in its layer */
};

/* Copies the levels, and each set's shift. NULL if the budget ends first. */
struct blocks *blocks_create(const struct network *network, const float *levels,
                             const float *shifts, unsigned width, struct thread_pool *thread_pool,
                             const struct budget *budget);
/* Accepts NULL. */
void blocks_free(struct blocks *blocks);

/* Copies them back. */
void blocks_export(const struct blocks *blocks, float *levels, float *shifts);

#endif
