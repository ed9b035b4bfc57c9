/* Merges a forecast's rates with the stated ones. */
#include "planner/effective_demand.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "planner/forecast_rates.h"
#include "planner/item_weights.h"
#include "json/value.h"

/* What a node's own rate for a content must be, for the whole to reach the forecast. */
static double find_own_rate(const struct id_map *stated, const struct content *content,
                            double forecast)
{
    bool adds_title = content->title && stated->count && strcmp(content->title, content->id) != 0;
    return fmin(forecast, JSON_VALUE_MAX_NUMBER) -
           (adds_title ? content->share * id_map_get(stated, content->title) : 0);
}

static struct id_map merge_rates(const struct node *node, struct forecast_rates *rates,
                                 struct arena *arena)
{
    const struct id_map *stated = node_demand(node);
    size_t count = 0, next = 0;
    const struct content_rate *listed = forecast_rates_list(rates, node->id, &count);
    struct id_map merged = {
        .entries = arena_allocate(arena, stated->count + count, sizeof *merged.entries)};
    for (const struct content_rate *at = listed; at < listed + count; at++) {
        struct id_value entry = {at->content->id, find_own_rate(stated, at->content, at->rate)};
        if (entry.value <= 0)
            continue;
        while (next < stated->count && strcmp(stated->entries[next].id, entry.id) < 0)
            merged.entries[merged.count++] = stated->entries[next++];
        if (next < stated->count && strcmp(stated->entries[next].id, entry.id) == 0)
            entry.value = fmax(entry.value, stated->entries[next++].value);
        merged.entries[merged.count++] = entry;
    }
    while (next < stated->count)
        merged.entries[merged.count++] = stated->entries[next++];
    return merged;
}

struct effective_demand effective_demand_create(const struct state *state, const char *zone)
{
    const struct zone *members = state_zone(state, zone);
    const struct zone_forecast *forecast = zone_forecast_find(state, zone);
    struct forecast_rates *rates =
        forecast ? forecast_rates_create(state, members, forecast) : NULL;
    struct effective_demand demand = {0};
    struct id_map *next = demand.rates =
        arena_allocate(&demand.arena, tree_count(&members->nodes), sizeof *next);
    for (struct tree_cursor at = tree_first(&members->nodes); at.key; tree_next(&at))
        *next++ = rates ? merge_rates(at.value, rates, &demand.arena) : *node_demand(at.value);
    forecast_rates_free(rates);
    return demand;
}

void effective_demand_clear(struct effective_demand *demand)
{
    arena_free(&demand->arena);
}

static void add_term(const struct state *state, const char *zone, const struct demand_term *term,
                     double (*sums)[DEMAND_ORIGINS])
{
    const struct zone_forecast *forecast = zone_forecast_find(state, zone);
    const struct content *content = forecast ? state_content(state, term->id) : NULL;
    uint32_t index = content ? zone_forecast_find_content(forecast, term->id) : FORECAST_ABSENT;
    double request_bytes = index == FORECAST_ABSENT ? 0 : item_weights_sum_bytes(forecast, content);
    for (struct tree_cursor at = tree_first(&state_zone(state, zone)->nodes); at.key;
         tree_next(&at)) {
        const struct id_map *stated = node_demand(at.value);
        double rate = id_map_get(stated, term->id);
        uint32_t node = index != FORECAST_ABSENT
                            ? forecast_find_node(forecast->numbers, zone_forecast_make_key(at.key))
                            : FORECAST_ABSENT;
        if (node != FORECAST_ABSENT)
            rate = fmax(rate, find_own_rate(stated, content,
                                            forecast_get_rate(forecast->numbers, node, index) /
                                                request_bytes));
        (*sums++)[term->origin] += term->factor * rate;
    }
}

double *effective_demand_list(const struct state *state, const char *zone,
                              const struct demand_terms *terms)
{
    size_t count = tree_count(&state_zone(state, zone)->nodes);
    double(*sums)[DEMAND_ORIGINS] = memory_allocate(count, sizeof *sums);
    double *rates = memory_allocate(count, sizeof *rates);
    for (size_t i = 0; i < terms->count; i++)
        add_term(state, zone, &terms->terms[i], sums);
    for (size_t node = 0; node < count; node++)
        rates[node] = demand_combine(sums[node]);
    free(sums);
    return rates;
}
