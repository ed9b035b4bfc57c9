/* Computes p(i, j) for one item at a time, from its content's demand and its own utilities. */
#include "solver/paper/profits.h"

#include "base/memory.h"
#include "solver/ranking.h"

struct profits *profits_create(const struct instance *instance)
{
    struct profits *profits = memory_allocate(1, sizeof *profits);
    *profits = (struct profits){
        .instance = instance,
        .content_of = memory_allocate(instance->item_count, sizeof(uint32_t)),
        .nodes = memory_allocate(instance->node_count, sizeof(struct profit_node)),
        .content = NONE,
        .item = NONE,
        .near = memory_allocate(instance->node_count, sizeof(uint32_t)),
    };
    for (uint32_t content = 0; content < instance->content_count; content++) {
        struct span items = instance->contents[content].items;
        for (uint32_t k = 0; k < items.count; k++)
            profits->content_of[items.first + k] = content;
    }
    return profits;
}

void profits_free(struct profits *profits)
{
    free(profits->content_of);
    free(profits->nodes);
    free(profits->near);
    free(profits);
}

static void add_served(struct profits *profits, uint32_t node, double requests)
{
    struct profit_node *at = &profits->nodes[node];
    if (at->listed_for != profits->content + 1) {
        at->listed_for = profits->content + 1;
        at->served = 0;
        profits->near[profits->near_count++] = node;
    }
    at->served += requests;
}

static void add_asker(struct profits *profits, struct node_value asker)
{
    const struct instance_node *node = &profits->instance->nodes[asker.node];
    profits->far_served += asker.value * node->far_reach;
    add_served(profits, asker.node, asker.value * (1 - node->far_reach));
    for (uint32_t k = 0; k < node->neighbors.count; k++) {
        struct node_value reach = profits->instance->reaches[node->neighbors.first + k];
        add_served(profits, reach.node, asker.value * (reach.value - node->far_reach));
    }
}

static void load_content(struct profits *profits, uint32_t index)
{
    const struct instance *instance = profits->instance;
    const struct instance_content *content = &instance->contents[index];
    while (profits->near_count > 0)
        profits->nodes[profits->near[--profits->near_count]].listed_for = 0;
    profits->content = index;
    profits->far_served = 0;
    for (uint32_t k = 0; k < content->askers.count; k++)
        add_asker(profits, instance->demands[content->askers.first + k]);
    for (uint32_t k = 0; k < content->allowed.count; k++)
        profits->nodes[instance->allowed[content->allowed.first + k]].allowed_for = index + 1;
    double most = 0;
    for (uint32_t k = 0; k < profits->near_count; k++)
        if (instance->nodes[profits->near[k]].capacity > 0)
            most = larger(most, profits->nodes[profits->near[k]].served);
    profits->most_served = profits->far_served + most;
}

void profits_load(struct profits *profits, uint32_t item)
{
    if (item == profits->item)
        return;
    if (profits->content_of[item] != profits->content)
        load_content(profits, profits->content_of[item]);
    const struct instance_item *loaded = &profits->instance->items[item];
    profits->item = item;
    profits->traffic = (double)loaded->size / INSTANCE_GB * loaded->weight;
    for (uint32_t k = 0; k < loaded->utilities.count; k++) {
        struct node_value utility = profits->instance->utilities[loaded->utilities.first + k];
        profits->nodes[utility.node].stated_for = item + 1;
        profits->nodes[utility.node].stated = utility.value;
    }
}

double profits_ceiling(const struct profits *profits)
{
    const struct instance *instance = profits->instance;
    const struct instance_item *item = &instance->items[profits->item];
    double stated = item->utilities.count < instance->node_count ? item->other_utility : 0;
    for (uint32_t k = 0; k < item->utilities.count; k++) {
        struct node_value utility = instance->utilities[item->utilities.first + k];
        if (profits_admits(profits, utility.node))
            stated = larger(stated, utility.value);
    }
    return stated + profits->traffic * profits->most_served;
}
