/* Poses the content alone to the solver, which chooses its copies and says what they earn. */
#include "explain/valuation.h"

#include "base/memory.h"
#include "planner/fetch_charges.h"
#include "planner/zone_history.h"
#include "solver/best_copies.h"
#include "solver/check/check.h"
#include "solver/payback.h"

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

/* The planned holders, or else the confirmed ones. */
static struct solution *list_holders(const struct content_view *view,
                                     const struct instance *instance, bool planned)
{
    struct solution *listed = solution_create(instance, view->first_holder[instance->item_count]);
    uint32_t count = 0;
    for (uint32_t item = 0; item < instance->item_count; item++) {
        for (size_t at = view->first_holder[item]; at < view->first_holder[item + 1]; at++)
            if (planned ? view->holders[at].planned : view->holders[at].confirmed)
                listed->holders[count++] = view->holders[at].node;
        listed->first_holder[item + 1] = count;
    }
    return listed;
}

void valuation_planned(struct valuation *valuation, const struct content_view *view)
{
    struct zone_instance *zone = zone_instance_of_content(view->state, view->zone, view->content);
    *valuation =
        (struct valuation){.chosen = list_holders(view, zone->instance, true), .packed = true};
    add_up(valuation, view, zone->instance);
    zone_instance_free(zone);
}

void valuation_best(struct valuation *valuation, const struct content_view *view)
{
    struct zone_instance *zone = zone_instance_of_content(view->state, view->zone, view->content);
    int64_t *room = memory_allocate(view->node_count, sizeof *room);
    double *prices = memory_allocate(view->node_count, sizeof *prices);
    struct history history = {.present = list_holders(view, zone->instance, false)};
    fetch_charges_add(&history, zone, view->placement);
    for (uint32_t node = 0; node < view->node_count; node++) {
        room[node] = view->nodes[node].room;
        prices[node] =
            view->nodes[node].price +
            (zone->forecast ? history.fetch_charges[node] * history.charge_factors[0] : 0);
    }
    struct best_copies best = best_copies_find(zone->instance, room, prices);
    *valuation = (struct valuation){
        .chosen = best.solution, .can_earn = best.can_earn, .packed = best.packed};
    add_up(valuation, view, zone->instance);
    if (zone->forecast) {
        valuation->fetch_charge = payback_sum_charges(zone->instance, &history, best.solution);
        valuation->horizon = 1 / history.charge_factors[0];
    }
    zone_history_release(&history);
    free(prices);
    free(room);
    zone_instance_free(zone);
}

void valuation_clear(struct valuation *valuation)
{
    solution_free(valuation->chosen);
}
