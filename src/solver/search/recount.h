/*
 * Compares what a layout keeps up to date step by step with a fresh count from its lists of
 * copies. Each call visits every copy and node, between two moves, on the layout's thread.
 */
#ifndef GGAP_SOLVER_SEARCH_RECOUNT_H
#define GGAP_SOLVER_SEARCH_RECOUNT_H

#include "solver/search/layout.h"

/* Each item's count, first copy and slot bits, and the counts by node under `max_per_node`. */
bool recount_copies_agree(const struct layout *layout);
/* Each node's list of residents. */
bool recount_residents_agree(const struct layout *layout);
/* Each node's excess and penalty, and the number of overloaded nodes. */
bool recount_loads_agree(const struct layout *layout);
/* What each item and content earns, and the score, up to rounding. */
bool recount_utility_agrees(const struct layout *layout);

/* Asserts all four if INVARIANT_RECOUNT is set, and otherwise does nothing. */
void recount_assert(const struct layout *layout);

#endif
