/* The rounding of Shmoys and Tardos, as in the paper's appendix. Any thread. */
#ifndef GGAP_SOLVER_PAPER_ROUND_H
#define GGAP_SOLVER_PAPER_ROUND_H

#include "solver/budget.h"
#include "solver/paper/assignment.h"

/*
 * Gives every item a bin, earning at least what `x` does, so that each bin fits once its largest
 * item is taken out. The items' total size must be within the bins' total capacity.
 * False if it is not, or if time ran out.
 */
bool paper_round(const struct fractional *x, const struct budget *budget,
                 struct paper_assignment *assignment);

#endif
