/* Blends how often each item was read with its stated weight. */
#include "planner/item_weights.h"

#include <math.h>

#include "base/memory.h"

/* The stated weights count as this many requests. */
#define STATED_REQUESTS 2

double *item_weights_learn(const struct zone_forecast *forecast, const struct content *content)
{
    const struct item_list *list = content->items;
    uint64_t key = forecast && list->count > 1 ? zone_forecast_make_key(content->id) : 0;
    if (!key || !forecast_has_items(forecast->numbers, key))
        return NULL;
    double *weights = memory_allocate(list->count, sizeof *weights), bytes = 0, most = 0,
           most_stated = 1;
    for (uint32_t i = 0; i < list->count; i++) {
        const struct item *item = &list->items[i];
        double read =
            forecast_get_item_bytes(forecast->numbers, key, zone_forecast_make_key(item->id));
        weights[i] = read / (double)item->size + STATED_REQUESTS * item->weight;
        bytes += read;
        most = fmax(most, weights[i]);
        most_stated = fmax(most_stated, item->weight);
    }
    /* A request reads no item more than once, unless the stated weights say so. */
    double requests =
        fmax(most / most_stated, bytes / content_request_bytes(content) + STATED_REQUESTS);
    for (uint32_t i = 0; i < list->count; i++)
        weights[i] /= requests;
    return weights;
}

double item_weights_sum_bytes(const struct zone_forecast *forecast, const struct content *content)
{
    double *weights = item_weights_learn(forecast, content), bytes = 0;
    for (uint32_t i = 0; weights && i < content->items->count; i++)
        bytes += weights[i] * (double)content->items->items[i].size;
    free(weights);
    return bytes >= 1 ? bytes : content_request_bytes(content);
}

double item_weights_count_requests(const struct zone_forecast *forecast,
                                   const struct content *content)
{
    double bytes = zone_forecast_get_rate(forecast, content->id);
    return bytes > 0 ? bytes / item_weights_sum_bytes(forecast, content) : 0;
}
