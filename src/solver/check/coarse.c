/* The bound that is left when there is no time to look at any neighbour. */
#include "solver/check/coarse.h"

#include <math.h>

#include "solver/check/check.h"

struct check_coarse check_coarse_begin(const struct instance *instance, const double *prices)
{
    struct check_coarse coarse = {.instance = instance, .lowest_price = INFINITY};
    for (uint32_t node = 0; node < instance->node_count; node++) {
        int64_t capacity = instance->nodes[node].capacity;
        coarse.rent += prices[node] * ((double)capacity / INSTANCE_GB);
        if (capacity > 0 && prices[node] < coarse.lowest_price)
            coarse.lowest_price = prices[node];
        if (capacity > coarse.largest_capacity)
            coarse.largest_capacity = capacity;
    }
    return coarse;
}

static double best_stated(const struct instance *instance, const struct instance_item *item)
{
    const struct node_value *utilities = instance->utilities + item->utilities.first;
    double best = item->other_utility;
    for (uint32_t k = 0; k < item->utilities.count; k++)
        best = utilities[k].value > best ? utilities[k].value : best;
    return best;
}

double check_coarse_surplus(const struct check_coarse *coarse, uint32_t content)
{
    const struct instance *instance = coarse->instance;
    struct span askers = instance->contents[content].askers;
    struct span items = instance->contents[content].items;
    double rate = 0, surplus = 0;
    for (uint32_t k = askers.first; k < askers.first + askers.count; k++)
        rate += instance->demands[k].value;
    for (uint32_t k = items.first; k < items.first + items.count; k++) {
        const struct instance_item *item = &instance->items[k];
        if (item->size > coarse->largest_capacity)
            return 0;
        surplus += best_stated(instance, item) +
                   (double)item->size / INSTANCE_GB * (item->weight * rate - coarse->lowest_price);
    }
    return fmax(0, surplus);
}

double check_coarse_bound(const struct instance *instance, const double *prices)
{
    struct check_coarse coarse = check_coarse_begin(instance, prices);
    double bound = coarse.rent;
    for (uint32_t content = 0; content < instance->content_count; content++)
        bound += check_coarse_surplus(&coarse, content);
    return bound;
}
