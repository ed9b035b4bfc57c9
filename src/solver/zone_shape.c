/* The thresholds come from solving zones on either side of them with both methods. */
#include "solver/zone_shape.h"

#include "solver/ranking.h"

/*
 * A zone is dense if the contents whose copies can pay have this many links, counted for each
 * demand entry, and the typical entry's content has this many askers. If they are the lesser part
 * of the zone, it takes so many links that the general method would not get through them.
 */
#define FEWEST_LINKS 50000
#define FEWEST_LINKS_IN_MINORITY 300000
#define FEWEST_ASKERS 12
/* With few items to a node the general method packs better, up to this many links. */
#define FEW_ITEMS 5
#define MOST_COARSE_LINKS 1e6
#define MOST_STATED_LEVELS 4e6

double zone_shape_count_items_per_node(const struct instance *instance)
{
    double capacity = 0, holders = 0, bytes = 0;
    for (uint32_t node = 0; node < instance->node_count; node++) {
        capacity += (double)instance->nodes[node].capacity;
        holders += instance->nodes[node].capacity > 0;
    }
    for (uint32_t i = 0; i < instance->item_count; i++)
        bytes += (double)instance->items[i].size;
    return bytes * holders > 0 ? capacity * instance->item_count / (bytes * holders) : 0;
}

/* An item with utilities by node needs levels of its own, where the general method can trim. */
static bool has_many_stated_items(const struct instance *instance)
{
    double levels = 0;
    for (uint32_t g = 0; instance->utility_count && g < instance->content_count; g++) {
        struct span items = instance->contents[g].items;
        for (uint32_t i = items.first; i < items.first + items.count; i++)
            levels += instance->items[i].utilities.count ? instance->contents[g].askers.count : 0;
    }
    return levels > larger(MOST_STATED_LEVELS, instance->demand_count);
}

bool zone_shape_is_dense(const struct instance *instance)
{
    double entries = 0, squares = 0;
    for (uint32_t g = 0; g < instance->content_count; g++) {
        double askers = instance->contents[g].askers.count;
        if (instance->contents[g].rules.max_copies > 1) {
            entries += askers;
            squares += askers * askers;
        }
    }
    double links = entries * (1 + instance->reach_count / larger(1, instance->node_count));
    bool prevails = 2 * entries >= (double)instance->demand_count + instance->utility_count;
    return links >= (prevails ? FEWEST_LINKS : FEWEST_LINKS_IN_MINORITY) &&
           squares >= FEWEST_ASKERS * entries && !has_many_stated_items(instance) &&
           (links >= MOST_COARSE_LINKS || zone_shape_count_items_per_node(instance) >= FEW_ITEMS);
}
