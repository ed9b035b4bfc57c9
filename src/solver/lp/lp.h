/* GLPK made safe for a daemon. Its state belongs to the calling thread. */
#ifndef GGAP_SOLVER_LP_LP_H
#define GGAP_SOLVER_LP_LP_H

#include <glpk.h>

#include "solver/budget.h"

/*
 * Runs `work` with GLPK silent. A GLPK error abandons the work, frees every problem of this thread
 * and gives false, so the work must keep what it allocates in its context. Calls do not nest.
 */
bool lp_run_guarded(void (*work)(void *context), void *context);

/* glp_simplex(), in slices so that it can be cancelled. GLP_ETMLIM once the budget is spent. */
int lp_simplex(glp_prob *problem, glp_smcp parameters, const struct budget *budget);

#endif
