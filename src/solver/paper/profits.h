/*
 * The paper's p(i, j): what an item's only copy earns on each node. One item is loaded at a time,
 * at the cost of its own lists, so no table of items x nodes is ever built. One thread per struct.
 */
#ifndef GGAP_SOLVER_PAPER_PROFITS_H
#define GGAP_SOLVER_PAPER_PROFITS_H

#include "solver/instance.h"

struct profit_node {
    uint32_t listed_for, allowed_for; /* the content, plus one */
    uint32_t stated_for;              /* the item, plus one */
    double served;                    /* requests, beyond `far_served` */
    double stated;
};

struct profits {
    const struct instance *instance;
    uint32_t *content_of; /* by item */
    struct profit_node *nodes;
    uint32_t content, item;
    uint32_t *near; /* the nodes that serve the content's demand unlike the rest */
    uint32_t near_count;
    double far_served, most_served;
    double traffic; /* GB for each request */
};

/* Borrows the instance. */
struct profits *profits_create(const struct instance *instance);
void profits_free(struct profits *profits);

void profits_load(struct profits *profits, uint32_t item);

/* The rest are about the loaded item. At least its profit on any node. */
double profits_ceiling(const struct profits *profits);

/* Its profit on the nodes that are neither near nor named by its utilities. */
static inline double profits_elsewhere(const struct profits *profits)
{
    return profits->instance->items[profits->item].other_utility +
           profits->traffic * profits->far_served;
}

static inline double profits_at(const struct profits *profits, uint32_t node)
{
    const struct profit_node *at = &profits->nodes[node];
    double served = profits->far_served + (at->listed_for == profits->content + 1 ? at->served : 0);
    double stated = at->stated_for == profits->item + 1
                        ? at->stated
                        : profits->instance->items[profits->item].other_utility;
    return stated + (served > 0 ? profits->traffic * served : 0);
}

/* Whether it may be on the node, by size and `only_on`. */
static inline bool profits_admits(const struct profits *profits, uint32_t node)
{
    const struct instance *instance = profits->instance;
    return instance->items[profits->item].size <= instance->nodes[node].capacity &&
           (!instance->contents[profits->content].rules.restricted ||
            profits->nodes[node].allowed_for == profits->content + 1);
}

#endif
