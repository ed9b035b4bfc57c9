/* A zone's demand, regrouped from by node to by content. One thread. */
#ifndef GGAP_PLANNER_ZONE_DEMAND_H
#define GGAP_PLANNER_ZONE_DEMAND_H

#include "base/lookup.h"
#include "model/demand.h"
#include "solver/instance.h"

struct zone_demand {
    struct lookup ids; /* the contents and titles that some node asks for */

    /* Private. */
    struct arena texts; /* of the ids, side by side so that they stay in the processor's cache */
    struct span *spans; /* by number in `ids`: its askers */
    size_t reserved_spans;
    struct node_value *askers;
    uint32_t *touched;              /* room for every node */
    double (*sums)[DEMAND_ORIGINS]; /* by node; zeroed between calls */
};

struct zone_demand zone_demand_create(const struct id_map *by_node, uint32_t count);
void zone_demand_clear(struct zone_demand *demand);

/* Adds to the instance's last content each node whose rate by these terms is above 0, in order. */
void zone_demand_add_askers(struct zone_demand *demand, const struct demand_terms *terms,
                            struct instance *instance);

#endif
