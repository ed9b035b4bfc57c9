/* Prices a fetch by the node's `fill`, and judges for how long a new copy will earn. */
#include "planner/fetch_charges.h"

#include <math.h>

#include "base/memory.h"

/* A window is chosen for when the backhaul is idle. */
#define WINDOW_CHARGE 0.25
/*
 * A copy stays until it is asked for less than the price of its room, so a low price means a long
 * stay. It is counted on for this share of the time between such requests, up to so many hours.
 */
#define STAY_SHARE 0.5
#define LONGEST_STAY 720
/* Demand fades, so in that stay a content gets at most this share of its requests so far. */
#define REPEATED_SHARE 0.5
#define SHORTEST_HORIZON 1e-6

static double find_stay(const struct zone_instance *zone, const struct placement *previous)
{
    double rent = 0, room = 0;
    for (uint32_t node = 0; node < zone->instance->node_count; node++) {
        const struct placement_node *old = placement_find(previous, zone->nodes[node]->id);
        double capacity = old ? (double)zone->instance->nodes[node].capacity : 0;
        rent += old ? old->price * capacity : 0;
        room += capacity;
    }
    return rent > 0 ? fmin(LONGEST_STAY, STAY_SHARE * room / rent) : LONGEST_STAY;
}

/* A `utility` is not in bytes, so it cannot be set against a fetch. */
static double find_horizon(const struct zone_instance *zone, uint32_t content, double stay)
{
    const struct item_list *items = zone->contents[content]->items;
    if (zone->instance->contents[content].rules.pinned || items->earns_anywhere ||
        items->named_nodes.count)
        return INFINITY;
    double steady = forecast_get_horizon(zone->forecast->numbers);
    uint32_t index = zone_forecast_find_content(zone->forecast, zone->contents[content]->id);
    if (zone->is_stated[content] || index == FORECAST_ABSENT)
        return fmax(steady, stay);
    /* However sharp its rise, no more requests are counted on than it has had so far. */
    struct forecast_total total = forecast_get_total(zone->forecast->numbers, index);
    double repeated = total.rate > 0 ? total.bytes / total.rate : 0;
    return fmax(SHORTEST_HORIZON,
                fmax(fmin(steady, repeated), fmin(stay, REPEATED_SHARE * repeated)));
}

void fetch_charges_add(struct history *history, const struct zone_instance *zone,
                       const struct placement *previous)
{
    static const double charges[] = {
        [FILL_NOW] = 1, [FILL_ON_DEMAND] = 0, [FILL_IN_WINDOW] = WINDOW_CHARGE};
    const struct instance *instance = zone->instance;
    if (!zone->forecast)
        return;
    double stay = find_stay(zone, previous);
    history->fetch_charges = memory_allocate(instance->node_count, sizeof(double));
    history->charge_factors = memory_allocate(instance->content_count, sizeof(double));
    for (uint32_t node = 0; node < instance->node_count; node++)
        history->fetch_charges[node] = charges[zone->nodes[node]->fill.timing];
    for (uint32_t content = 0; content < instance->content_count; content++)
        history->charge_factors[content] = 1 / find_horizon(zone, content, stay);
}
