/* Branch and bound over every placement of a tiny problem, in whole bytes. Any thread. */
#ifndef GGAP_SOLVER_SEARCH_EXHAUSTIVE_H
#define GGAP_SOLVER_SEARCH_EXHAUSTIVE_H

#include "solver/search/anneal.h"

bool exhaustive_is_worth_trying(const struct presolved *presolved);

/*
 * Replaces `best` by any better placement. Returns true if it has seen them all, within `work`
 * steps and the budget: `best` is then optimal. Prices, per byte, only prune.
 */
bool exhaustive_run(const struct presolved *presolved, const double *prices, uint64_t work,
                    const struct budget *budget, struct anneal_result *best);

#endif
