/* Gives any algorithm's answer the theorem's 1/6, where its conditions hold. Any thread. */
#ifndef GGAP_SOLVER_GUARANTEE_H
#define GGAP_SOLVER_GUARANTEE_H

#include "solver/budget.h"
#include "solver/solver.h"

/*
 * Takes over `first`. If the conditions hold and its bound does not prove 1/6, runs `paper` in
 * what is left of the budget. Returns the better answer, with `guarantee` or `no_guarantee` set.
 */
struct solution *guarantee_secure(const struct instance *instance,
                                  const struct solver_settings *settings,
                                  const struct budget *budget, struct solution *first);

/* Promises 1/6 if `obstacle` is NULL, and otherwise gives that static sentence as the reason. */
void guarantee_record(struct solution *solution, const char *obstacle);

#endif
