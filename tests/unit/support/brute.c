#include "support/brute.h"

#include <math.h>

static bool has_node(unsigned holders, uint32_t node)
{
    return (holders >> node & 1) != 0;
}

static double look_up(const struct node_value *values, struct span span, uint32_t node,
                      double otherwise)
{
    for (uint32_t k = span.first; k < span.first + span.count; k++)
        if (values[k].node == node)
            return values[k].value;
    return otherwise;
}

static const struct instance_content *content_of(const struct instance *instance, uint32_t item)
{
    const struct instance_content *content = instance->contents;
    while (item >= content->items.first + content->items.count)
        content++;
    return content;
}

static double best_reach(const struct instance *instance, uint32_t asker, unsigned holders)
{
    const struct instance_node *from = &instance->nodes[asker];
    double best = has_node(holders, asker) ? 1 : 0;
    for (uint32_t node = 0; node < instance->node_count; node++)
        if (has_node(holders, node))
            best = fmax(best, look_up(instance->reaches, from->neighbors, node, from->far_reach));
    return best;
}

static double earned(const struct instance *instance, uint32_t index, unsigned holders)
{
    const struct instance_item *item = &instance->items[index];
    struct span askers = content_of(instance, index)->askers;
    double stated = 0;
    double served = 0;
    for (uint32_t node = 0; node < instance->node_count; node++) {
        if (has_node(holders, node))
            stated = fmax(stated,
                          look_up(instance->utilities, item->utilities, node, item->other_utility));
        served += look_up(instance->demands, askers, node, 0) * best_reach(instance, node, holders);
    }
    return stated + (double)item->size / INSTANCE_GB * item->weight * served;
}

/* The rules that concern one item alone. */
static bool may_hold(const struct instance *instance, uint32_t item, unsigned holders)
{
    const struct instance_content *content = content_of(instance, item);
    unsigned allowed = content->rules.restricted ? 0 : ~0U;
    for (uint32_t k = 0; k < content->allowed.count; k++)
        allowed |= 1U << instance->allowed[content->allowed.first + k];
    for (uint32_t node = 0; node < instance->node_count; node++)
        if (instance->items[item].size > instance->nodes[node].capacity)
            allowed &= ~(1U << node);
    return (holders & ~allowed) == 0 &&
           (uint32_t)__builtin_popcount(holders) <= content->rules.max_copies;
}

/* Whether an item may be placed so, after the items before it. */
static bool may_follow(const struct instance *instance, const struct brute_placement *placement,
                       uint32_t item)
{
    const struct instance_content *content = content_of(instance, item);
    const unsigned *holders = placement->holders;
    if ((holders[item] == 0) != (holders[content->items.first] == 0) ||
        !may_hold(instance, item, holders[item]))
        return false;
    for (uint32_t node = 0; node < instance->node_count; node++) {
        int64_t used = 0;
        uint32_t siblings = 0;
        for (uint32_t other = 0; other <= item; other++) {
            if (has_node(holders[other], node)) {
                used += instance->items[other].size;
                siblings += other >= content->items.first;
            }
        }
        if (used > instance->nodes[node].capacity || siblings > content->rules.max_per_node)
            return false;
    }
    return true;
}

bool brute_is_valid(const struct instance *instance, const struct brute_placement *placement)
{
    for (uint32_t item = 0; item < instance->item_count; item++)
        if (!may_follow(instance, placement, item))
            return false;
    return true;
}

double brute_utility(const struct instance *instance, const struct brute_placement *placement)
{
    double utility = 0;
    for (uint32_t item = 0; item < instance->item_count; item++)
        utility += earned(instance, item, placement->holders[item]);
    return utility;
}

static double best_surplus(const struct instance *instance, const double *prices, uint32_t item)
{
    double best = -INFINITY;
    for (unsigned holders = 1; holders < 1U << instance->node_count; holders++) {
        double rent = 0;
        for (uint32_t node = 0; node < instance->node_count; node++)
            if (has_node(holders, node))
                rent += prices[node] * (double)instance->items[item].size / INSTANCE_GB;
        if (may_hold(instance, item, holders))
            best = fmax(best, earned(instance, item, holders) - rent);
    }
    return best;
}

double brute_price_bound(const struct instance *instance, const double *prices)
{
    double bound = 0;
    for (uint32_t node = 0; node < instance->node_count; node++)
        bound += prices[node] * (double)instance->nodes[node].capacity / INSTANCE_GB;
    for (uint32_t content = 0; content < instance->content_count; content++) {
        struct span items = instance->contents[content].items;
        double surplus = 0;
        for (uint32_t item = items.first; item < items.first + items.count; item++)
            surplus += best_surplus(instance, prices, item);
        bound += fmax(0, surplus);
    }
    return bound;
}

struct enumeration {
    const struct instance *instance;
    bool pins_first;
    double earned[TINY_MAX_ITEMS][1 << TINY_MAX_NODES];
    struct brute_optimum best;
};

static void enumerate(struct enumeration *search, struct brute_optimum so_far, uint32_t item)
{
    const struct instance *instance = search->instance;
    if (item == instance->item_count) {
        bool by_pins = search->pins_first && so_far.pins != search->best.pins;
        if (by_pins ? so_far.pins > search->best.pins : so_far.utility > search->best.utility)
            search->best = so_far;
        return;
    }
    const struct instance_content *content = content_of(instance, item);
    for (unsigned holders = 0; holders < 1U << instance->node_count; holders++) {
        struct brute_optimum next = so_far;
        next.placement.holders[item] = holders;
        next.utility += search->earned[item][holders];
        next.pins += content->rules.pinned && item == content->items.first && holders != 0;
        if (may_follow(instance, &next.placement, item))
            enumerate(search, next, item + 1);
    }
}

struct brute_optimum brute_solve(const struct instance *instance, bool pins_first)
{
    struct enumeration search = {.instance = instance, .pins_first = pins_first};
    for (uint32_t item = 0; item < instance->item_count; item++)
        for (unsigned holders = 0; holders < 1U << instance->node_count; holders++)
            search.earned[item][holders] = earned(instance, item, holders);
    enumerate(&search, search.best, 0);
    return search.best;
}

struct brute_placement brute_from_solution(const struct instance *instance,
                                           const struct solution *solution)
{
    struct brute_placement placement = {{0}};
    for (uint32_t item = 0; item < instance->item_count; item++)
        for (uint32_t k = solution->first_holder[item]; k < solution->first_holder[item + 1]; k++)
            placement.holders[item] |= 1U << solution->holders[k];
    return placement;
}

struct solution *brute_to_solution(const struct instance *instance,
                                   const struct brute_placement *placement)
{
    struct solution *solution = solution_create(instance, (size_t)TINY_MAX_ITEMS * TINY_MAX_NODES);
    uint32_t count = 0;
    for (uint32_t item = 0; item < instance->item_count; item++) {
        for (uint32_t node = 0; node < instance->node_count; node++)
            if (has_node(placement->holders[item], node))
                solution->holders[count++] = node;
        solution->first_holder[item + 1] = count;
    }
    return solution;
}
