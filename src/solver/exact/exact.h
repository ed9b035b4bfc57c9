/* GLPK's branch and cut, with every answer rechecked in integers. Any thread. */
#ifndef GGAP_SOLVER_EXACT_EXACT_H
#define GGAP_SOLVER_EXACT_EXACT_H

#include "solver/budget.h"
#include "solver/exact/program.h"
#include "solver/solution.h"

/* Past this, GLPK seldom gets beyond the first LP, and one step of it can outlast a time limit. */
#define EXACT_MOST_COLUMNS 50000

/*
 * Replaces the holders of a valid `solution` by any better ones that it finds within the budget,
 * and its bound by any lower one. Returns whether the result is proved optimal.
 */
bool exact_improve(const struct instance *instance, const struct program *program,
                   const struct budget *budget, struct solution *solution);

#endif
