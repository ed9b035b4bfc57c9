/* Keeps each node's bytes by content, decayed with one half-life. */
#include "ledger/zone_forecast.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "json/write.h"

#define HALF_LIFE (72 * 3600.0)

struct zone_forecast {
    struct refcount refcount;
    json_t *json; /* {first, clock, nodes: {node: {content: bytes}}} */
    size_t entries;
};

static void finish_forecast(void *object)
{
    json_decref(((struct zone_forecast *)object)->json);
}

static double get_number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static const struct zone_forecast *wrap(json_t *json)
{
    struct zone_forecast *forecast = refcount_create(sizeof *forecast, finish_forecast);
    const char *id;
    json_t *node;
    forecast->json = json;
    json_object_foreach (json_object_get(json, "nodes"), id, node)
        forecast->entries += json_object_size(node);
    return forecast;
}

static void add_sample(json_t *nodes, const struct traffic_sample *sample, double clock)
{
    if (sample->has_left) {
        json_object_del(nodes, sample->node);
        return;
    }
    if (!json_object_get(nodes, sample->node))
        json_object_set_new(nodes, sample->node, json_object());
    json_t *node = json_object_get(nodes, sample->node);
    double kept = exp2(((sample->start + sample->end) / 2 - clock) / HALF_LIFE);
    for (const struct traffic_count *at = sample->counts; at < sample->counts + sample->count; at++)
        json_object_set_new(node, at->content,
                            json_real(get_number(node, at->content) + kept * at->bytes));
}

const struct zone_forecast *zone_forecast_renew(const struct zone_forecast *last,
                                                const struct traffic_sample *samples, size_t count,
                                                double clock)
{
    json_t *nodes = last ? json_deep_copy(json_object_get(last->json, "nodes")) : json_object();
    double first = last ? get_number(last->json, "first") : clock;
    double kept = last ? exp2((get_number(last->json, "clock") - clock) / HALF_LIFE) : 1;
    const char *id, *content;
    json_t *node, *bytes;
    json_object_foreach (nodes, id, node)
        json_object_foreach (node, content, bytes)
            json_real_set(bytes, kept * json_real_value(bytes));
    for (size_t i = 0; i < count; i++) {
        add_sample(nodes, &samples[i], clock);
        first = samples[i].has_left ? first : fmin(first, samples[i].start);
    }
    return wrap(json_pack("{sf sf so}", "first", first, "clock", clock, "nodes", nodes));
}

void zone_forecast_save(const struct zone_forecast *forecast, struct buffer *out)
{
    char *text = json_dumps(forecast->json, JSON_COMPACT);
    json_write_raw(out, text);
    free(text);
}

const struct zone_forecast *zone_forecast_load(const json_t *json)
{
    return json_is_object(json_object_get(json, "nodes")) ? wrap(json_deep_copy(json)) : NULL;
}

size_t zone_forecast_saved_size(const struct zone_forecast *forecast)
{
    return 100 + 40 * forecast->entries;
}

static double count_hours(const struct zone_forecast *forecast)
{
    double span = get_number(forecast->json, "clock") - get_number(forecast->json, "first");
    return HALF_LIFE / M_LN2 * (1 - exp2(-fmax(1, span) / HALF_LIFE)) / 3600;
}

double zone_forecast_get_rate(const struct zone_forecast *forecast, const char *content)
{
    const char *id;
    json_t *node;
    double bytes = 0;
    json_object_foreach (json_object_get(forecast->json, "nodes"), id, node)
        bytes += get_number(node, content);
    return bytes / count_hours(forecast);
}

bool zone_forecast_has_content(const struct zone_forecast *forecast, const char *id)
{
    return zone_forecast_get_rate(forecast, id) > 0;
}

struct tree zone_forecast_list_nodes(const struct zone_forecast *forecast)
{
    struct tree set = {0};
    const char *id;
    json_t *node;
    json_object_foreach (json_object_get(forecast->json, "nodes"), id, node)
        tree_put(&set, id, NULL);
    return set;
}

struct id_map zone_forecast_predict(const struct zone_forecast *forecast, const char *node,
                                    struct arena *arena)
{
    json_t *bytes, *counts = json_object_get(json_object_get(forecast->json, "nodes"), node);
    struct id_map map = {.entries =
                             arena_allocate(arena, json_object_size(counts), sizeof *map.entries)};
    const char *content;
    double hours = count_hours(forecast);
    json_object_foreach (counts, content, bytes)
        map.entries[map.count++] = (struct id_value){content, json_real_value(bytes) / hours};
    qsort(map.entries, map.count, sizeof *map.entries, id_compare);
    return map;
}
