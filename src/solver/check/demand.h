/*
 * One content's demand, seen from the nodes that could serve it. Loading a content costs its
 * askers' neighbour lists, not the zone's size. For the checker only; one thread per struct.
 */
#ifndef GGAP_SOLVER_CHECK_DEMAND_H
#define GGAP_SOLVER_CHECK_DEMAND_H

#include "solver/instance.h"

struct check_demand {
    const struct instance *instance;
    const struct node_value *askers;
    uint32_t asker_count;
    double far_rate; /* requests served by a copy on a node that no asker lists */
    uint32_t *near;  /* the askers themselves and the nodes they list, each once */
    uint32_t near_count;
    struct check_server *servers; /* by node */
    struct check_link *links;
    size_t link_count, reserved_links;
    struct check_tally *tallies; /* by asker */
    uint32_t *tallied;
};

void check_demand_init(struct check_demand *demand, const struct instance *instance);
void check_demand_release(struct check_demand *demand);
void check_demand_load(struct check_demand *demand, const struct instance_content *content);

bool check_demand_is_near(const struct check_demand *demand, uint32_t node);

/* The sum over askers of rate times the best reach to these distinct nodes, at least one. */
double check_demand_served(struct check_demand *demand, const uint32_t *holders, uint32_t count);

#endif
