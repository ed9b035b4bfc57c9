/*
 * Keeps the rule that a content is placed only with those that it needs. The algorithms do not know
 * it, so their bounds hold, and their answers are corrected here. Any thread.
 */
#ifndef GGAP_SOLVER_NEEDS_H
#define GGAP_SOLVER_NEEDS_H

#include "solver/budget.h"
#include "solver/solver.h"

/* Sets the job's solution, or else its status and message. */
typedef void needs_algorithm(struct solver_job *job, const struct solver_settings *settings,
                             const struct budget *budget);

/* Runs the algorithm: once, unless its answer has a content without one that it needs. */
void needs_solve(needs_algorithm *run, struct solver_job *job,
                 const struct solver_settings *settings, const struct budget *budget);

#endif
