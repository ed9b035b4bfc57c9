/* The paper's "Filling Phase". Any thread. */
#ifndef GGAP_SOLVER_PAPER_FILL_H
#define GGAP_SOLVER_PAPER_FILL_H

#include "solver/budget.h"
#include "solver/paper/assignment.h"

/* How often each of the four resolution steps took its "if" [0] and its "otherwise" [1]. */
struct paper_fill_tally {
    uint32_t steps[4][2];
};

/*
 * Makes an almost feasible assignment feasible, keeping every item and half the profit. The bins
 * must be equal, no item larger than one, and all items together at most half the total capacity.
 * False if that is not so, or time ran out; some items may then have the bin NONE.
 */
bool paper_fill(struct paper_assignment *assignment, const struct budget *budget,
                struct paper_fill_tally *tally);

#endif
