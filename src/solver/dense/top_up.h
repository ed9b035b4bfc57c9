/* The least that a dense zone's placement needs after an event, without a search. Any thread. */
#ifndef GGAP_SOLVER_DENSE_TOP_UP_H
#define GGAP_SOLVER_DENSE_TOP_UP_H

#include "solver/budget.h"
#include "solver/dense/network.h"
#include "solver/history.h"

/*
 * As mend_placement(), but it makes no room for pins. While the placement is valid, only the
 * contents that could use some node's idle room cost more than a look.
 */
struct solution *top_up_placement(const struct network *network, const struct history *history,
                                  const struct solution *solution, struct mend_terms terms,
                                  const struct budget *budget);

#endif
