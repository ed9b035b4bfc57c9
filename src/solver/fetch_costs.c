/* Marks an item's present copies, so that a node's nearest is found from its own neighbours. */
#include "solver/fetch_costs.h"

#include "base/memory.h"
#include "solver/ranking.h"

struct fetch_costs fetch_costs_create(const struct instance *instance,
                                      const struct history *history)
{
    return (struct fetch_costs){.instance = instance,
                                .history = history,
                                .marks = memory_allocate(instance->node_count, sizeof(uint32_t))};
}

void fetch_costs_clear(struct fetch_costs *costs)
{
    free(costs->marks);
}

void fetch_costs_open(struct fetch_costs *costs, uint32_t content, uint32_t item)
{
    const struct solution *present = costs->history->present;
    for (uint32_t k = present->first_holder[item]; k < present->first_holder[item + 1]; k++)
        costs->marks[present->holders[k]] = item + 1;
    costs->item = item;
    costs->factor = costs->history->charge_factors[content];
}

double fetch_costs_get(const struct fetch_costs *costs, uint32_t node)
{
    double charge = costs->factor * costs->history->fetch_charges[node], reach = 0;
    if (charge == 0 || costs->marks[node] == costs->item + 1)
        return 0;
    const struct instance_node *asker = &costs->instance->nodes[node];
    const struct node_value *neighbors = costs->instance->reaches;
    uint32_t unlisted = solution_copies(costs->history->present, costs->item);
    struct span listed = asker->neighbors;
    for (uint32_t k = listed.first; unlisted && k < listed.first + listed.count; k++) {
        if (costs->marks[neighbors[k].node] == costs->item + 1) {
            reach = larger(reach, neighbors[k].value);
            unlisted--;
        }
    }
    return charge * (1 - (unlisted ? larger(reach, asker->far_reach) : reach));
}
