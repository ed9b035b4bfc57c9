/* Writes each node and content through a copy that borrows all but its rates or weights. */
#include "planner/effective_problem.h"

#include <string.h>

#include "base/memory.h"
#include "planner/effective_demand.h"
#include "planner/item_weights.h"
#include "json/write.h"

static void write_nodes(const struct state *state, const char *zone, struct buffer *out)
{
    struct effective_demand demand = effective_demand_create(state, zone);
    const struct id_map *rates = demand.rates;
    for (struct tree_cursor at = tree_first(&state_zone(state, zone)->nodes); at.key;
         tree_next(&at), rates++) {
        struct node node;
        struct node_map map = {.map = *rates};
        refcount_copy_view(&node, at.value, sizeof node);
        node.demand = rates->count ? &map : NULL;
        node_write(&node, out);
    }
    effective_demand_clear(&demand);
}

/* Content id -> the forecast that has its items and the highest rate for it. */
static struct tree find_teachers(const struct state *state)
{
    struct tree teachers = {0};
    for (struct tree_cursor at = tree_first(&state->forecasts); at.key; tree_next(&at)) {
        const struct zone_forecast *forecast = at.value;
        const struct forecast *numbers = forecast->numbers;
        for (uint32_t k = 0; k < forecast_count_contents(numbers); k++) {
            if (!forecast_has_items(numbers, forecast_get_content_key(numbers, k)))
                continue;
            const char *id = forecast->contents[k];
            const struct zone_forecast *best = tree_get(&teachers, id);
            if (!best || forecast_get_total(numbers, k).rate > zone_forecast_get_rate(best, id))
                tree_put(&teachers, id, forecast);
        }
    }
    return teachers;
}

static void write_weighted(const struct content *stated, const double *weights, struct buffer *out)
{
    struct content content;
    struct item_list list;
    refcount_copy_view(&content, stated, sizeof content);
    refcount_copy_view(&list, stated->items, sizeof list);
    list.items = memory_copy(list.items, list.count, sizeof *list.items);
    for (uint32_t i = 0; i < list.count; i++)
        list.items[i].weight = weights[i];
    content.items = &list;
    content_write(&content, out);
    free(list.items);
}

void effective_problem_write(const struct state *state, struct buffer *out)
{
    json_write_raw(out, "{\"nodes\":[");
    for (struct tree_cursor at = tree_first(&state->zones); at.key; tree_next(&at))
        write_nodes(state, at.key, out);
    buffer_add_text(out, "],\"contents\":[");
    struct tree teachers = find_teachers(state);
    for (struct tree_cursor at = tree_first(&state->contents); at.key; tree_next(&at)) {
        double *weights = item_weights_learn(tree_get(&teachers, at.key), at.value);
        if (weights)
            write_weighted(at.value, weights, out);
        else
            content_write(at.value, out);
        free(weights);
    }
    tree_clear(&teachers);
    buffer_add_text(out, "]}");
}
