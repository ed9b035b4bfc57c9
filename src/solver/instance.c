/* Builds an instance by appending to its arrays, and reads its lists of values. */
#include "solver/instance.h"

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/ranking.h"

#define APPEND(instance, array, count, ...)                                           \
    do {                                                                              \
        (instance)->array =                                                           \
            memory_reserve((instance)->array, &(instance)->reserved.array,            \
                           (size_t)(instance)->count + 1, sizeof *(instance)->array); \
        (instance)->array[(instance)->count++] = (__VA_ARGS__);                       \
    } while (0)

struct instance *instance_create(void)
{
    struct instance *instance = memory_allocate(1, sizeof *instance);
    /* Empty spans point into these too, and C allows no offset from a null pointer. */
    instance->reaches = memory_allocate(0, sizeof *instance->reaches);
    instance->demands = memory_allocate(0, sizeof *instance->demands);
    instance->utilities = memory_allocate(0, sizeof *instance->utilities);
    instance->allowed = memory_allocate(0, sizeof *instance->allowed);
    return instance;
}

void instance_free(struct instance *instance)
{
    if (!instance)
        return;
    free(instance->nodes);
    free(instance->contents);
    free(instance->items);
    free(instance->reaches);
    free(instance->demands);
    free(instance->utilities);
    free(instance->allowed);
    free(instance->needs);
    free(instance);
}

void instance_add_node(struct instance *instance, int64_t capacity, double far_reach)
{
    assert(capacity >= 0);
    APPEND(instance, nodes, node_count,
           (struct instance_node){capacity, far_reach, {instance->reach_count, 0}});
}

void instance_add_neighbor(struct instance *instance, uint32_t node, double reach)
{
    assert(instance->node_count > 0 && node != instance->node_count - 1);
    APPEND(instance, reaches, reach_count, (struct node_value){node, reach});
    instance->nodes[instance->node_count - 1].neighbors.count++;
}

void instance_add_content(struct instance *instance, struct instance_rules rules)
{
    assert(rules.max_copies > 0 && rules.max_per_node > 0);
    APPEND(instance, contents, content_count,
           (struct instance_content){rules,
                                     {instance->item_count, 0},
                                     {instance->demand_count, 0},
                                     {instance->allowed_count, 0}});
}

void instance_add_asker(struct instance *instance, uint32_t node, double rate)
{
    assert(instance->content_count > 0 && node < instance->node_count);
    APPEND(instance, demands, demand_count, (struct node_value){node, rate});
    instance->contents[instance->content_count - 1].askers.count++;
}

void instance_add_allowed(struct instance *instance, uint32_t node)
{
    assert(instance->content_count > 0 && node < instance->node_count);
    APPEND(instance, allowed, allowed_count, node);
    instance->contents[instance->content_count - 1].allowed.count++;
}

void instance_add_need(struct instance *instance, uint32_t content, uint32_t needed)
{
    assert(content < instance->content_count && needed < instance->content_count);
    APPEND(instance, needs, need_count, (struct instance_need){content, needed});
}

void instance_add_item(struct instance *instance, int64_t size, double weight, double other_utility)
{
    assert(instance->content_count > 0 && size > 0);
    APPEND(instance, items, item_count,
           (struct instance_item){size, weight, other_utility, {instance->utility_count, 0}});
    instance->contents[instance->content_count - 1].items.count++;
}

void instance_add_utility(struct instance *instance, uint32_t node, double utility)
{
    assert(instance->item_count > 0 && node < instance->node_count);
    APPEND(instance, utilities, utility_count, (struct node_value){node, utility});
    instance->items[instance->item_count - 1].utilities.count++;
}

double instance_find_best_utility(const struct instance *instance, const struct instance_item *item)
{
    double best = item->other_utility;
    for (uint32_t k = 0; k < item->utilities.count; k++)
        best = larger(best, instance->utilities[item->utilities.first + k].value);
    return best;
}

void instance_spread_values(const struct instance *instance, const struct node_value *listed,
                            struct span span, double other, double *values)
{
    for (uint32_t node = 0; node < instance->node_count; node++)
        values[node] = other;
    for (uint32_t k = span.first; k < span.first + span.count; k++)
        values[listed[k].node] = listed[k].value;
}
