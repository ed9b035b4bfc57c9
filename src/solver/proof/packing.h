/*
 * One node's subproblem: the 0-1 knapsack over whole items, in whole bytes and within
 * `max_per_node`. The struct is scratch space for one thread at a time.
 */
#ifndef GGAP_SOLVER_PROOF_PACKING_H
#define GGAP_SOLVER_PROOF_PACKING_H

#include "solver/proof/decomposition.h"

enum fixing {
    FIXING_FREE,
    FIXING_OUT,
    FIXING_IN
};

struct packing {
    const struct decomposition *decomposition;
    double *profits; /* by item; the caller sets them before each solve, which spoils them */
    uint32_t *taken; /* the items of the best packing found */
    uint32_t taken_count;
    uint64_t work; /* each solve adds to it */
    struct packing_search *search;
};

struct packing packing_begin(const struct decomposition *decomposition);
void packing_end(struct packing *packing);

/*
 * A profit that no packing of the holder exceeds: the optimum, unless a fixed number of steps did
 * not prove it. `fixings` is optional, by item. -INFINITY if the items fixed in do not fit.
 */
double packing_solve(struct packing *packing, uint32_t holder, const uint8_t *fixings);

#endif
