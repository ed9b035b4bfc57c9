/* Solving a zone whose demand is measured, and so changes a little all the time. Any thread. */
#ifndef GGAP_SOLVER_MEASURED_H
#define GGAP_SOLVER_MEASURED_H

#include "solver/budget.h"
#include "solver/solver.h"

/*
 * As replan_solve(), for a history with `fetch_charges`. It seeks the most utility less those
 * charges, and every copy that it adds pays. The bound is on utility alone.
 */
struct solution *measured_solve(const struct instance *instance, const struct history *history,
                                const struct solver_settings *settings,
                                const struct budget *budget);

#endif
