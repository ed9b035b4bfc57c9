/* Poses the content alone to the solver, which chooses its copies and says what they earn. */
#include "explain/valuation.h"

#include "base/memory.h"
#include "planner/zone_instance.h"
#include "solver/best_copies.h"
#include "solver/check/check.h"

static void add_up(struct valuation *valuation, const struct content_view *view,
                   const struct instance *instance)
{
    const struct solution *chosen = valuation->chosen;
    valuation->earns = check_utility(instance, chosen);
    valuation->copies = chosen->first_holder[instance->item_count];
    for (uint32_t item = 0; item < instance->item_count; item++)
        for (uint32_t k = chosen->first_holder[item]; k < chosen->first_holder[item + 1]; k++)
            valuation->costs += (double)instance->items[item].size / INSTANCE_GB *
                                view->nodes[chosen->holders[k]].price;
    valuation->can_earn |= valuation->earns > 0;
}

void valuation_planned(struct valuation *valuation, const struct content_view *view)
{
    struct zone_instance *zone = zone_instance_of_content(view->state, view->zone, view->content);
    struct solution *chosen = solution_create(zone->instance, view->planned_copies);
    uint32_t count = 0;
    for (uint32_t item = 0; item < zone->instance->item_count; item++) {
        for (size_t at = view->first_holder[item]; at < view->first_holder[item + 1]; at++)
            if (view->holders[at].planned)
                chosen->holders[count++] = view->holders[at].node;
        chosen->first_holder[item + 1] = count;
    }
    *valuation = (struct valuation){.chosen = chosen, .packed = true};
    add_up(valuation, view, zone->instance);
    zone_instance_free(zone);
}

void valuation_best(struct valuation *valuation, const struct content_view *view)
{
    struct zone_instance *zone = zone_instance_of_content(view->state, view->zone, view->content);
    int64_t *room = memory_allocate(view->node_count, sizeof *room);
    double *prices = memory_allocate(view->node_count, sizeof *prices);
    for (uint32_t node = 0; node < view->node_count; node++) {
        room[node] = view->nodes[node].room;
        prices[node] = view->nodes[node].price;
    }
    struct best_copies best = best_copies_find(zone->instance, room, prices);
    *valuation = (struct valuation){
        .chosen = best.solution, .can_earn = best.can_earn, .packed = best.packed};
    add_up(valuation, view, zone->instance);
    free(prices);
    free(room);
    zone_instance_free(zone);
}

void valuation_clear(struct valuation *valuation)
{
    solution_free(valuation->chosen);
}
