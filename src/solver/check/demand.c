/*
 * Adds up the requests that a set of holders serves, for the checker.
 *
 * Every asker is first assumed to be served at its far reach. Only the askers that list a holder
 * differ from that, and each node keeps a chain of the askers that list it.
 */
#include "solver/check/demand.h"

#include <math.h>

#include "base/invariant.h"
#include "base/memory.h"

struct check_link {
    size_t previous; /* in the same node's chain; links count from 1, and 0 ends it */
    uint32_t asker;
    double reach;
};

struct check_server {
    size_t last_link;
    uint32_t asker_count; /* that list this node */
    double listed_rate;   /* what a copy here serves them */
    double replaced_rate; /* their part of far_rate */
};

struct check_tally {
    uint32_t listed_holders;
    double best_reach;
};

void check_demand_init(struct check_demand *demand, const struct instance *instance)
{
    size_t nodes = instance->node_count;
    *demand = (struct check_demand){
        .instance = instance,
        .near = memory_allocate(nodes, sizeof(uint32_t)),
        .servers = memory_allocate(nodes, sizeof(struct check_server)),
        .tallies = memory_allocate(nodes, sizeof(struct check_tally)),
        .tallied = memory_allocate(nodes, sizeof(uint32_t)),
    };
}

void check_demand_release(struct check_demand *demand)
{
    free(demand->near);
    free(demand->servers);
    free(demand->links);
    free(demand->tallies);
    free(demand->tallied);
}

static double far_reach(const struct check_demand *demand, uint32_t asker)
{
    return demand->instance->nodes[demand->askers[asker].node].far_reach;
}

static void add_link(struct check_demand *demand, uint32_t asker, uint32_t node, double reach)
{
    struct check_server *server = &demand->servers[node];
    if (server->asker_count++ == 0)
        demand->near[demand->near_count++] = node;
    demand->links[++demand->link_count] = (struct check_link){server->last_link, asker, reach};
    server->last_link = demand->link_count;
    server->listed_rate += demand->askers[asker].value * reach;
    server->replaced_rate += demand->askers[asker].value * far_reach(demand, asker);
}

static void add_asker(struct check_demand *demand, uint32_t asker)
{
    const struct instance *instance = demand->instance;
    struct node_value asking = demand->askers[asker];
    struct span neighbors = instance->nodes[asking.node].neighbors;
    demand->links = memory_reserve(demand->links, &demand->reserved_links,
                                   demand->link_count + neighbors.count + 2, sizeof *demand->links);
    demand->far_rate += asking.value * far_reach(demand, asker);
    add_link(demand, asker, asking.node, 1);
    for (uint32_t k = 0; k < neighbors.count; k++) {
        struct node_value reach = instance->reaches[neighbors.first + k];
        add_link(demand, asker, reach.node, reach.value);
    }
}

void check_demand_load(struct check_demand *demand, const struct instance_content *content)
{
    while (demand->near_count > 0)
        demand->servers[demand->near[--demand->near_count]] = (struct check_server){0};
    demand->link_count = 0;
    demand->far_rate = 0;
    demand->asker_count = content->askers.count;
    if (demand->asker_count == 0)
        return;
    demand->askers = &demand->instance->demands[content->askers.first];
    for (uint32_t asker = 0; asker < demand->asker_count; asker++)
        add_asker(demand, asker);
}

bool check_demand_is_near(const struct check_demand *demand, uint32_t node)
{
    return demand->servers[node].asker_count > 0;
}

/* Adds the askers that list no holder. The test keeps rounding error from adding demand. */
static double add_far_askers(const struct check_demand *demand, const struct check_server *listed)
{
    if (listed->asker_count == demand->asker_count || listed->replaced_rate > demand->far_rate)
        return listed->listed_rate;
    return listed->listed_rate + (demand->far_rate - listed->replaced_rate);
}

/* Returns how many askers list at least one holder. */
static uint32_t tally_holders(struct check_demand *demand, const uint32_t *holders, uint32_t count)
{
    uint32_t tallied = 0;
    for (uint32_t k = 0; k < count; k++) {
        for (size_t at = demand->servers[holders[k]].last_link; at != 0;) {
            const struct check_link *link = &demand->links[at];
            struct check_tally *tally = &demand->tallies[link->asker];
            if (tally->listed_holders++ == 0)
                demand->tallied[tallied++] = link->asker;
            if (link->reach > tally->best_reach)
                tally->best_reach = link->reach;
            at = link->previous;
        }
    }
    return tallied;
}

double check_demand_served(struct check_demand *demand, const uint32_t *holders, uint32_t count)
{
    assert(count > 0);
    if (count == 1)
        return add_far_askers(demand, &demand->servers[holders[0]]);
    struct check_server together = {.asker_count = tally_holders(demand, holders, count)};
    for (uint32_t k = 0; k < together.asker_count; k++) {
        uint32_t asker = demand->tallied[k];
        struct check_tally tally = demand->tallies[asker];
        double rate = demand->askers[asker].value;
        double far = far_reach(demand, asker);
        /* A listed reach may be below the far one, which counts only if a holder is unlisted. */
        together.listed_rate +=
            rate * fmax(tally.best_reach, tally.listed_holders < count ? far : 0);
        together.replaced_rate += rate * far;
        demand->tallies[asker] = (struct check_tally){0};
    }
    return add_far_askers(demand, &together);
}
