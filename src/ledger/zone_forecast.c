/* Gives the forecast library the hashes of ids as keys, and keeps the ids of those that it keeps.
 */
#include "ledger/zone_forecast.h"

#include <string.h>

#include "base/compact.h"
#include "base/lookup.h"
#include "base/memory.h"
#include "json/write.h"

/* Two ids with one hash would share their demand, which a false report could do as well. */
uint64_t zone_forecast_make_key(const char *id)
{
    uint64_t key = lookup_hash(id);
    return key == FORECAST_NO_ITEM ? key + 1 : key;
}

static void finish_forecast(void *object)
{
    struct zone_forecast *forecast = object;
    forecast_free(forecast->numbers);
    arena_free(&forecast->arena);
}

/* Takes `numbers`. The ids are yet to be given. */
static struct zone_forecast *create_forecast(struct forecast *numbers)
{
    struct zone_forecast *forecast = refcount_create(sizeof *forecast, finish_forecast);
    forecast->numbers = numbers;
    forecast->nodes =
        arena_allocate(&forecast->arena, forecast_count_nodes(numbers), sizeof(char *));
    forecast->contents =
        arena_allocate(&forecast->arena, forecast_count_contents(numbers), sizeof(char *));
    forecast->saved_size = forecast_packed_size(numbers) / 3 * 4;
    return forecast;
}

static void give_id(struct zone_forecast *forecast, const char **ids, uint32_t index,
                    const char *id)
{
    if (index == FORECAST_ABSENT || ids[index])
        return;
    ids[index] = arena_copy_text(&forecast->arena, id);
    forecast->saved_size += strlen(id) + 3;
}

static void take_old_ids(struct zone_forecast *next, const struct zone_forecast *last)
{
    const struct forecast *old = last->numbers;
    for (uint32_t k = 0; k < forecast_count_nodes(old); k++)
        give_id(next, next->nodes, forecast_find_node(next->numbers, forecast_get_node_key(old, k)),
                last->nodes[k]);
    for (uint32_t k = 0; k < forecast_count_contents(old); k++)
        give_id(next, next->contents,
                forecast_find_content(next->numbers, forecast_get_content_key(old, k)),
                last->contents[k]);
}

static void take_new_ids(struct zone_forecast *next, const struct traffic_sample *sample,
                         const struct forecast_sample *keyed)
{
    give_id(next, next->nodes, forecast_find_node(next->numbers, keyed->node), sample->node);
    for (size_t k = 0; k < sample->count; k++)
        give_id(next, next->contents,
                forecast_find_content(next->numbers, keyed->counts[k].content),
                sample->counts[k].content);
}

static struct forecast_sample key_sample(const struct traffic_sample *sample, struct arena *arena)
{
    struct forecast_count *counts = arena_allocate(arena, sample->count, sizeof *counts);
    for (size_t k = 0; k < sample->count; k++) {
        const struct traffic_count *count = &sample->counts[k];
        counts[k] = (struct forecast_count){zone_forecast_make_key(count->content),
                                            count->item ? zone_forecast_make_key(count->item)
                                                        : FORECAST_NO_ITEM,
                                            count->bytes, count->request_bytes};
    }
    return (struct forecast_sample){zone_forecast_make_key(sample->node),
                                    sample->start,
                                    sample->end,
                                    counts,
                                    sample->count,
                                    sample->has_left};
}

const struct zone_forecast *zone_forecast_renew(const struct zone_forecast *last,
                                                const struct traffic_sample *samples, size_t count,
                                                double clock)
{
    struct arena arena = {0};
    struct forecast_sample *keyed = arena_allocate(&arena, count, sizeof *keyed);
    for (size_t k = 0; k < count; k++)
        keyed[k] = key_sample(&samples[k], &arena);
    struct zone_forecast *next =
        create_forecast(forecast_renew(last ? last->numbers : NULL, keyed, count, clock));
    if (last)
        take_old_ids(next, last);
    for (size_t k = 0; k < count; k++)
        take_new_ids(next, &samples[k], &keyed[k]);
    arena_free(&arena);
    return next;
}

static void write_ids(const char *name, const char *const *ids, uint32_t count, struct buffer *out)
{
    json_write_key(out, name);
    buffer_add_char(out, '[');
    for (uint32_t k = 0; k < count; k++)
        json_write_text(out, ids[k]);
    buffer_add_char(out, ']');
}

void zone_forecast_save(const struct zone_forecast *forecast, struct buffer *out)
{
    struct buffer packed = {0};
    forecast_pack(forecast->numbers, &packed);
    json_write_raw(out, "{");
    write_ids("nodes", forecast->nodes, forecast_count_nodes(forecast->numbers), out);
    write_ids("contents", forecast->contents, forecast_count_contents(forecast->numbers), out);
    json_write_raw(out, "\"numbers\":\"");
    compact_encode(packed.data, packed.length, out);
    buffer_add_text(out, "\"}");
    buffer_free(&packed);
}

static bool read_ids(struct zone_forecast *forecast, const json_t *json, const char **ids,
                     uint32_t count, uint64_t (*get_key)(const struct forecast *, uint32_t))
{
    for (uint32_t k = 0; k < count; k++) {
        const char *id = json_string_value(json_array_get(json, k));
        if (!id || zone_forecast_make_key(id) != get_key(forecast->numbers, k))
            return false;
        give_id(forecast, ids, k, id);
    }
    return json_array_size(json) == count;
}

const struct zone_forecast *zone_forecast_load(const json_t *json)
{
    const char *text = json_string_value(json_object_get(json, "numbers"));
    struct buffer packed = {0};
    struct forecast *numbers =
        text && compact_decode(text, &packed)
            ? forecast_unpack((const unsigned char *)packed.data, packed.length)
            : NULL;
    buffer_free(&packed);
    if (!numbers)
        return NULL;
    struct zone_forecast *forecast = create_forecast(numbers);
    if (read_ids(forecast, json_object_get(json, "nodes"), forecast->nodes,
                 forecast_count_nodes(numbers), forecast_get_node_key) &&
        read_ids(forecast, json_object_get(json, "contents"), forecast->contents,
                 forecast_count_contents(numbers), forecast_get_content_key))
        return forecast;
    refcount_release(forecast);
    return NULL;
}

size_t zone_forecast_saved_size(const struct zone_forecast *forecast)
{
    return forecast->saved_size;
}

const struct zone_forecast *zone_forecast_find(const struct state *state, const char *zone)
{
    const struct zone_forecast *forecast = tree_get(&state->forecasts, zone);
    return forecast && forecast_count_contents(forecast->numbers) ? forecast : NULL;
}

uint32_t zone_forecast_find_content(const struct zone_forecast *forecast, const char *id)
{
    return forecast_find_content(forecast->numbers, zone_forecast_make_key(id));
}

bool zone_forecast_has_content(const struct zone_forecast *forecast, const char *id)
{
    return zone_forecast_find_content(forecast, id) != FORECAST_ABSENT;
}

struct tree zone_forecast_list_nodes(const struct zone_forecast *forecast)
{
    struct tree set = {0};
    for (uint32_t k = 0; k < forecast_count_nodes(forecast->numbers); k++)
        tree_put(&set, forecast->nodes[k], NULL);
    return set;
}

double zone_forecast_get_rate(const struct zone_forecast *forecast, const char *content)
{
    uint32_t index = zone_forecast_find_content(forecast, content);
    return index == FORECAST_ABSENT ? 0 : forecast_get_total(forecast->numbers, index).rate;
}
