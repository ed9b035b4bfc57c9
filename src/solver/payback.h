/*
 * The rule that a copy is fetched only if it saves more than that costs, for a zone whose history
 * has `fetch_charges`. Any thread.
 */
#ifndef GGAP_SOLVER_PAYBACK_H
#define GGAP_SOLVER_PAYBACK_H

#include "solver/history.h"

/* The charges on all the copies that a solution must fetch, as utility. */
double payback_sum_charges(const struct instance *instance, const struct history *history,
                           const struct solution *solution);

/*
 * Takes out of a valid solution the copies that would not pay, and the contents that would not as
 * a whole. Says whether there were any. It leaves `utility` as it was.
 */
bool payback_drop_unpaid(const struct instance *instance, const struct history *history,
                         struct solution *solution);

#endif
