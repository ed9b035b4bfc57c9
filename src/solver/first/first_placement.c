/* Fills the nodes in two or three greedy orders, and keeps the best. */
#include "solver/first/first_placement.h"

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/first/requested.h"
#include "solver/first/singles.h"
#include "solver/queue.h"

enum filling_order {
    SINGLES_FIRST,
    REQUESTED_FIRST,
    REQUESTED_BEFORE_PINS /* the plain rule, which may hold the pins without being told to */
};

/* The critical ratio of the fractional knapsack, with all capacity pooled. */
static double find_price(const struct instance *instance, const struct filling_totals *totals)
{
    struct queue queue = {memory_resize(NULL, instance->content_count, sizeof *queue.entries), 0,
                          instance->content_count};
    double room = 0, price = 0;
    for (uint32_t node = 0; node < instance->node_count; node++)
        room += (double)instance->nodes[node].capacity;
    for (uint32_t g = 0; g < instance->content_count; g++)
        if (totals[g].can_fit)
            queue.entries[queue.count++] =
                (struct ranked){filling_density(&totals[g], totals[g].rate), g};
    queue_arrange(&queue);
    while (queue.count && room >= 0) {
        struct ranked best = queue_pop(&queue);
        room -= (double)totals[best.index].bytes;
        price = room < 0 ? best.score : 0;
    }
    free(queue.entries);
    return price;
}

static double set_prices(const struct instance *instance, const struct filling_totals *totals,
                         double *prices)
{
    double price = find_price(instance, totals);
    for (uint32_t node = 0; node < instance->node_count; node++)
        prices[node] = instance->nodes[node].capacity > 0 ? price : 0;
    return check_coarse_bound(instance, prices);
}

double first_placement_price(const struct instance *instance, double *prices)
{
    struct filling_totals *totals = filling_total_contents(instance);
    double bound = set_prices(instance, totals, prices);
    free(totals);
    return bound;
}

static void fill(struct filling *filling, struct requests *requests, enum filling_order order)
{
    if (order == REQUESTED_BEFORE_PINS)
        requested_keep_whole(requests, filling);
    singles_place(filling, true);
    if (order == REQUESTED_FIRST)
        requested_keep_whole(requests, filling);
    singles_place(filling, false);
    if (order == SINGLES_FIRST)
        requested_keep_whole(requests, filling);
    requested_keep_parts(requests, filling);
}

static enum filling_order last_order(const struct instance *instance)
{
    if (instance->demand_count == 0)
        return SINGLES_FIRST;
    for (uint32_t g = 0; g < instance->content_count; g++)
        if (instance->contents[g].rules.pinned)
            return REQUESTED_BEFORE_PINS;
    return REQUESTED_FIRST;
}

struct solution *first_placement_create(const struct instance *instance,
                                        const struct budget *budget)
{
    struct budget_meter meter = {.budget = budget};
    struct filling_totals *totals = filling_total_contents(instance);
    struct requests *requests = requested_create(instance);
    struct solution *best = NULL;
    enum filling_order last = last_order(instance);
    for (enum filling_order order = SINGLES_FIRST; order <= last && !meter.spent; order++) {
        struct filling filling = filling_begin(instance, totals, &meter);
        fill(&filling, requests, order);
        struct solution *solution = filling_end(&filling);
        struct check_result result = check_placement(instance, solution);
        assert(result.fault == CHECK_VALID);
        solution->utility = result.utility;
        best = solution_keep_better(instance, best, solution);
    }
    assert(best);
    best->bound = set_prices(instance, totals, best->prices);
    requested_free(requests);
    free(totals);
    return best;
}
