/* Makes a layout feasible, and fills it. Penalties play no part. The annealing state's thread. */
#ifndef GGAP_SOLVER_SEARCH_REPAIR_H
#define GGAP_SOLVER_SEARCH_REPAIR_H

#include "solver/budget.h"
#include "solver/search/annealing_state.h"

/* Ends every overload, losing little, unless the state's meter is spent. Prices are per byte. */
void repair_overloads(struct annealing_state *state, const double *prices);

/* Uses the room left in a feasible layout: more contents, better places, more copies. */
void repair_fill(struct annealing_state *state, const struct budget *budget);

/* One such pass, moving an only copy just for `least_gain` of what it earns. Says if it did any. */
bool repair_fill_once(struct annealing_state *state, double least_gain,
                      const struct budget *budget);

#endif
