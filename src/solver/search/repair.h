/* The way back to exact feasibility. Both ignore the tariffs. The walker's thread. */
#ifndef GGAP_SOLVER_SEARCH_REPAIR_H
#define GGAP_SOLVER_SEARCH_REPAIR_H

#include "solver/budget.h"
#include "solver/search/walker.h"

/* Ends every overload, losing as little as it can. Prices are per byte. */
void repair_overloads(struct walker *walker, const double *prices);

/* Uses the room left in a feasible layout: more contents, better places, more copies. */
void repair_fill(struct walker *walker, const struct budget *budget);

/* Adds one unplaced content to a feasible layout, if there is room for it. */
bool repair_add_content(struct walker *walker, uint32_t content);

#endif
