/* Turns a forecast's bytes into requests, and merges them with the stated rates. */
#include "planner/effective_demand.h"

#include <math.h>
#include <string.h>

#include "ledger/zone_forecast.h"

static struct id_map merge_rates(const struct state *state, const struct id_map *stated,
                                 const struct id_map *bytes, struct arena *arena)
{
    struct id_map merged = {
        .entries = arena_allocate(arena, stated->count + bytes->count, sizeof *merged.entries)};
    size_t next = 0;
    for (const struct id_value *at = bytes->entries; at < bytes->entries + bytes->count; at++) {
        const struct content *content = state_content(state, at->id);
        if (!content)
            continue;
        while (next < stated->count && strcmp(stated->entries[next].id, at->id) < 0)
            merged.entries[merged.count++] = stated->entries[next++];
        double rate = at->value / content_request_bytes(content);
        if (next < stated->count && strcmp(stated->entries[next].id, at->id) == 0)
            rate = fmax(rate, stated->entries[next++].value);
        merged.entries[merged.count++] = (struct id_value){at->id, rate};
    }
    while (next < stated->count)
        merged.entries[merged.count++] = stated->entries[next++];
    return merged;
}

struct effective_demand effective_demand_create(const struct state *state, const char *zone)
{
    const struct tree *nodes = &state_zone(state, zone)->nodes;
    const struct zone_forecast *forecast = tree_get(&state->forecasts, zone);
    struct effective_demand demand = {0};
    struct id_map *rates = demand.rates =
        arena_allocate(&demand.arena, tree_count(nodes), sizeof *rates);
    for (struct tree_cursor at = tree_first(nodes); at.key; tree_next(&at), rates++) {
        *rates = *node_demand(at.value);
        if (!forecast)
            continue;
        struct id_map bytes = zone_forecast_predict(forecast, at.key, &demand.arena);
        *rates = merge_rates(state, rates, &bytes, &demand.arena);
    }
    return demand;
}

void effective_demand_clear(struct effective_demand *demand)
{
    arena_free(&demand->arena);
}
