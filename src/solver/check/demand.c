/*
 * Adds up the requests that a set of holders serves, for the checker.
 *
 * Every asker is first assumed to be served at its far reach. Only the askers that list a holder
 * differ from that, and each node keeps a chain of the askers that list it. Where most nodes
 * ask, making those chains costs more than reading the zone's own reversed neighbour lists.
 */
#include "solver/check/demand.h"

#include "base/invariant.h"
#include "base/memory.h"

/* Making a link costs about as much as reading this many listers. */
enum {
    LINK_COST = 3
};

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
        .tallied = memory_allocate(nodes + 1, sizeof(uint32_t)),
        .asker_at = memory_allocate(nodes, sizeof(uint32_t)),
    };
}

void check_demand_release(struct check_demand *demand)
{
    free(demand->near);
    free(demand->servers);
    free(demand->links);
    free(demand->tallies);
    free(demand->tallied);
    free(demand->first_lister);
    free(demand->listers);
    free(demand->asker_at);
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

static void begin_content(struct check_demand *demand, const struct instance_content *content)
{
    while (demand->near_count > 0)
        demand->servers[demand->near[--demand->near_count]] = (struct check_server){0};
    for (uint32_t asker = 0; demand->is_reversed && asker < demand->asker_count; asker++)
        demand->asker_at[demand->askers[asker].node] = 0;
    demand->is_reversed = false;
    demand->link_count = 0;
    demand->far_rate = 0;
    demand->asker_count = content->askers.count;
    demand->askers = demand->instance->demands + content->askers.first;
}

void check_demand_load(struct check_demand *demand, const struct instance_content *content)
{
    begin_content(demand, content);
    for (uint32_t asker = 0; asker < demand->asker_count; asker++)
        add_asker(demand, asker);
}

static void count_listers(struct check_demand *demand)
{
    const struct instance *instance = demand->instance;
    size_t *first = memory_allocate((size_t)instance->node_count + 1, sizeof *first);
    for (uint32_t k = 0; k < instance->reach_count; k++)
        first[instance->reaches[k].node + 1]++;
    for (uint32_t node = 0; node < instance->node_count; node++)
        first[node + 1] += first[node] + 1;
    demand->first_lister = first;
}

static void reverse_neighbors(struct check_demand *demand)
{
    const struct instance *instance = demand->instance;
    size_t *next = memory_copy(demand->first_lister, instance->node_count, sizeof *next);
    demand->listers =
        memory_resize(NULL, demand->first_lister[instance->node_count], sizeof *demand->listers);
    for (uint32_t node = 0; node < instance->node_count; node++) {
        struct span neighbors = instance->nodes[node].neighbors;
        demand->listers[next[node]++] = (struct node_value){node, 1};
        for (uint32_t k = neighbors.first; k < neighbors.first + neighbors.count; k++)
            demand->listers[next[instance->reaches[k].node]++] =
                (struct node_value){node, instance->reaches[k].value};
    }
    free(next);
}

/* Both ways read the listers that ask, except that links answer for an only copy at once. */
static bool is_reverse_cheaper(struct check_demand *demand, const struct instance_content *content,
                               const uint32_t *holders, uint32_t count)
{
    const struct instance *instance = demand->instance;
    struct span askers = content->askers;
    double links = 0, listers = 0;
    if (askers.count == 0)
        return false;
    if (!demand->first_lister)
        count_listers(demand);
    for (uint32_t k = askers.first; k < askers.first + askers.count; k++)
        links += 1 + instance->nodes[instance->demands[k].node].neighbors.count;
    for (uint32_t k = 0; k < count; k++)
        if (holders[k] < instance->node_count)
            listers +=
                (double)(demand->first_lister[holders[k] + 1] - demand->first_lister[holders[k]]);
    if (count > content->items.count)
        listers *= 1 - (double)askers.count / instance->node_count;
    return listers < LINK_COST * links;
}

void check_demand_load_for(struct check_demand *demand, const struct instance_content *content,
                           const uint32_t *holders, uint32_t count)
{
    if (!is_reverse_cheaper(demand, content, holders, count)) {
        check_demand_load(demand, content);
        return;
    }
    if (!demand->listers)
        reverse_neighbors(demand);
    begin_content(demand, content);
    demand->is_reversed = true;
    for (uint32_t asker = 0; asker < demand->asker_count; asker++) {
        demand->asker_at[demand->askers[asker].node] = asker + 1;
        demand->far_rate += demand->askers[asker].value * far_reach(demand, asker);
    }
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

/* Returns the new length of `tallied`. */
static uint32_t tally_link(struct check_demand *demand, uint32_t tallied, uint32_t asker,
                           double reach)
{
    struct check_tally *tally = &demand->tallies[asker];
    demand->tallied[tallied] = asker;
    tally->best_reach = reach > tally->best_reach ? reach : tally->best_reach;
    return tallied + (tally->listed_holders++ == 0);
}

/* Returns how many askers list at least one holder. */
static uint32_t tally_holders(struct check_demand *demand, const uint32_t *holders, uint32_t count)
{
    uint32_t tallied = 0;
    for (uint32_t k = 0; k < count && !demand->is_reversed; k++)
        for (size_t at = demand->servers[holders[k]].last_link; at; at = demand->links[at].previous)
            tallied = tally_link(demand, tallied, demand->links[at].asker, demand->links[at].reach);
    for (uint32_t k = 0; k < count && demand->is_reversed; k++) {
        const size_t *first = demand->first_lister + holders[k];
        for (size_t at = first[0]; at < first[1]; at++) {
            uint32_t asker = demand->asker_at[demand->listers[at].node];
            if (asker)
                tallied = tally_link(demand, tallied, asker - 1, demand->listers[at].value);
        }
    }
    return tallied;
}

double check_demand_served(struct check_demand *demand, const uint32_t *holders, uint32_t count)
{
    assert(count > 0);
    if (count == 1 && !demand->is_reversed)
        return add_far_askers(demand, &demand->servers[holders[0]]);
    struct check_server together = {.asker_count = tally_holders(demand, holders, count)};
    for (uint32_t k = 0; k < together.asker_count; k++) {
        uint32_t asker = demand->tallied[k];
        struct check_tally tally = demand->tallies[asker];
        double rate = demand->askers[asker].value;
        double far = far_reach(demand, asker);
        /* A listed reach may be below the far one, which counts only if a holder is unlisted. */
        double floor = tally.listed_holders < count ? far : 0;
        together.listed_rate += rate * (tally.best_reach > floor ? tally.best_reach : floor);
        together.replaced_rate += rate * far;
        demand->tallies[asker] = (struct check_tally){0};
    }
    return add_far_askers(demand, &together);
}
