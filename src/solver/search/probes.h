/*
 * Looks for a placement that is nearly as good as a fresh one and fetches far less. One thread
 * calls it, and the runs go to the pricing's thread pool.
 */
#ifndef GGAP_SOLVER_SEARCH_PROBES_H
#define GGAP_SOLVER_SEARCH_PROBES_H

#include "solver/assessment.h"
#include "solver/search/multistart.h"

/* Uses the multistart's prices and budget. Returns whether the clock hurried a run. */
bool probes_run(const struct multistart *multistart, const struct history *history, uint64_t seed,
                struct cheapest *cheapest);

#endif
