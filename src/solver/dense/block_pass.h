/*
 * One thread's part of a pass over the blocks: it improves their levels at fixed prices, decides
 * how far each content is taken, and adds up the loads that follow.
 */
#ifndef GGAP_SOLVER_DENSE_BLOCK_PASS_H
#define GGAP_SOLVER_DENSE_BLOCK_PASS_H

#include "solver/dense/blocks.h"

struct relaxed_content {
    float surplus; /* per GB */
    float taken;   /* from 0 to 1 */
};

struct block_pass {
    /* Set by the caller, and borrowed. */
    const struct network *network;
    const struct block_kernel *kernel;
    struct relaxed_content *contents; /* by content; it writes those of its blocks */
    double smoothing;                 /* the width of a band, as a share of a price */
    double band; /* of surplus per GB, over which a content comes to be taken */

    struct block_work work;
    double surplus; /* that the levels prove for the blocks so far */
};

/* Allocates the work. The rents are borrowed. */
void block_pass_init(struct block_pass *pass, const struct rent *rents);
void block_pass_release(struct block_pass *pass);

/* Empties the loads and the surplus. */
void block_pass_begin(struct block_pass *pass);
/* False if the budget ended it. */
bool block_pass_add(struct block_pass *pass, struct block *block, const struct budget *budget);

#endif
