/*
 * The demand that a zone is solved for: for each node and content, the larger of the forecast and
 * what is stated. It borrows from the state. One thread.
 */
#ifndef GGAP_PLANNER_EFFECTIVE_DEMAND_H
#define GGAP_PLANNER_EFFECTIVE_DEMAND_H

#include "model/state.h"

struct effective_demand {
    struct id_map *rates; /* requests an hour, for each of the zone's nodes in order of id */
    struct arena arena;
};

/* The zone must exist. */
struct effective_demand effective_demand_create(const struct state *state, const char *zone);
void effective_demand_clear(struct effective_demand *demand);

#endif
