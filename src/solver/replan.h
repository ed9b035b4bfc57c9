/* Solving a zone that already has a placement, so as to move few bytes. Any thread. */
#ifndef GGAP_SOLVER_REPLAN_H
#define GGAP_SOLVER_REPLAN_H

#include "solver/budget.h"
#include "solver/solver.h"

/*
 * As engine_solve(). The history's placement is kept, and any idle room filled, while it is valid
 * and within `stability` of a fresh solve. Otherwise as few bytes move as will bring it back.
 * With `resumes` the search has most of the time, and only a gain above `stability` moves anything.
 */
struct solution *replan_solve(const struct instance *instance, const struct history *history,
                              const struct solver_settings *settings, const struct budget *budget);

/* Gives `fresh` the history's holders if they are valid and within `stability`; says if it did. */
bool replan_keep_if_close(const struct instance *instance, const struct history *history,
                          double stability, struct solution *fresh);

#endif
