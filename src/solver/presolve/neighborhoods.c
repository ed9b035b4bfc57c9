/*
 * Rewrites each node's list of neighbours as a floor and sorted gains over it, trimming long lists.
 */
#include "solver/presolve/neighborhoods.h"

#include <string.h>

#include "base/memory.h"

uint32_t neighborhoods_normalise(const struct instance *instance, const struct node_value *listed,
                                 uint32_t count, double *other, struct ranked *gains)
{
    double lowest = *other;
    for (uint32_t k = 0; k < count; k++)
        lowest = smaller(lowest, listed[k].value);
    bool whole = count == instance->node_count;
    if (lowest < *other && (whole || instance->node_count <= NEIGHBORHOODS_EXPANSION_LIMIT)) {
        for (uint32_t node = 0; node < instance->node_count; node++)
            gains[node] = (struct ranked){*other, node};
        for (uint32_t k = 0; k < count; k++)
            gains[listed[k].node].score = listed[k].value;
        count = instance->node_count;
        *other = lowest;
    } else {
        for (uint32_t k = 0; k < count; k++)
            gains[k] = (struct ranked){listed[k].value, listed[k].node};
    }
    uint32_t kept = 0;
    for (uint32_t k = 0; k < count; k++)
        if (gains[k].score > *other && instance->nodes[gains[k].index].capacity > 0)
            gains[kept++] = (struct ranked){gains[k].score - *other, gains[k].index};
    ranking_sort(gains, kept);
    return kept;
}

static void trim(struct ranked *gains, uint32_t count, uint32_t limit, uint32_t node_count,
                 double *floor)
{
    double tail = 0;
    for (uint32_t k = limit; k < count; k++)
        tail += gains[k].score;
    tail /= node_count - limit;
    *floor += tail;
    for (uint32_t k = 0; k < limit; k++)
        gains[k].score = larger(0, gains[k].score - tail);
}

void neighborhoods_build(struct neighborhoods *neighborhoods, const struct instance *instance,
                         uint32_t limit, struct budget_meter *meter)
{
    uint32_t nodes = instance->node_count, used = 0;
    size_t reserved = 0;
    struct node_value *listed = memory_allocate(nodes, sizeof *listed);
    *neighborhoods =
        (struct neighborhoods){memory_allocate(nodes, sizeof *neighborhoods->floor),
                               memory_allocate(nodes, sizeof *neighborhoods->better), NULL, true};
    for (uint32_t node = 0; node < nodes; node++) {
        struct span near = instance->nodes[node].neighbors;
        if (budget_meter_spent(meter, near.count))
            break;
        memcpy(listed, instance->reaches + near.first, near.count * sizeof *listed);
        listed[near.count] = (struct node_value){node, 1};
        neighborhoods->gains = memory_reserve(neighborhoods->gains, &reserved, (size_t)used + nodes,
                                              sizeof *neighborhoods->gains);
        neighborhoods->floor[node] = instance->nodes[node].far_reach;
        uint32_t count =
            neighborhoods_normalise(instance, listed, near.count + 1, &neighborhoods->floor[node],
                                    neighborhoods->gains + used);
        if (count > limit) {
            trim(neighborhoods->gains + used, count, limit, nodes, &neighborhoods->floor[node]);
            count = limit;
            neighborhoods->is_exact = false;
        }
        neighborhoods->better[node] = (struct span){used, count};
        used += count;
    }
    free(listed);
}

void neighborhoods_release(struct neighborhoods *neighborhoods)
{
    free(neighborhoods->floor);
    free(neighborhoods->better);
    free(neighborhoods->gains);
}
