/*
 * The demand that a zone is solved for: for each node and content, the larger of the forecast and
 * what is stated. It borrows from the state, and the zone must exist. One thread.
 */
#ifndef GGAP_PLANNER_EFFECTIVE_DEMAND_H
#define GGAP_PLANNER_EFFECTIVE_DEMAND_H

#include "model/demand.h"

struct effective_demand {
    struct id_map *rates; /* in place of each node's `demand`, in order of id */
    struct arena arena;
};

struct effective_demand effective_demand_create(const struct state *state, const char *zone);
void effective_demand_clear(struct effective_demand *demand);

/* For one content: requests an hour at each node in order of id, for the caller to free. */
double *effective_demand_list(const struct state *state, const char *zone,
                              const struct demand_terms *terms);

#endif
