/* The problem that the solver is given, as a problem file. Any thread. */
#ifndef GGAP_PLANNER_EFFECTIVE_PROBLEM_H
#define GGAP_PLANNER_EFFECTIVE_PROBLEM_H

#include "model/state.h"

/*
 * As state_write(), with effective demand, and the nodes zone by zone. A content has the weights
 * that were learned in the zone that asks most for it.
 */
void effective_problem_write(const struct state *state, struct buffer *out);

#endif
