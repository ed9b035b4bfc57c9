/* Applies steps to a zone's traffic, and saves and loads it whole. */
#include "ledger/traffic/zone_traffic.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "json/write.h"

/* Bytes, beside those of the counts or the path. */
#define SAMPLE_OVERHEAD 160
#define SAVED_ENTRY 100

static void finish_traffic(void *object)
{
    struct zone_traffic *traffic = object;
    refcount_release(traffic->forecast);
    refcount_release(traffic->history);
    refcount_release(traffic->uncatalogued);
    tree_clear(&traffic->coverages);
    tree_clear(&traffic->waiting);
}

/* Without what only a zone with nodes has, if it `closes`. */
static struct zone_traffic *copy_traffic(const struct zone_traffic *last, bool closes)
{
    struct zone_traffic *copy = refcount_create(sizeof *copy, finish_traffic);
    if (!last)
        return copy;
    copy->history = refcount_retain(last->history);
    copy->uncatalogued = refcount_retain(last->uncatalogued);
    copy->last_step = last->last_step;
    copy->snapshot_step = last->snapshot_step;
    copy->log_weight = last->log_weight;
    if (closes)
        return copy;
    copy->clock = last->clock;
    copy->forecast = refcount_retain(last->forecast);
    copy->coverages = tree_copy(&last->coverages);
    copy->coverages_size = last->coverages_size;
    copy->waiting = tree_copy(&last->waiting);
    copy->waiting_size = last->waiting_size;
    return copy;
}

/* NULL removes it. */
static void put_coverage(struct zone_traffic *traffic, const char *node,
                         const struct coverage *coverage)
{
    traffic->coverages_size -= coverage_saved_size(tree_get(&traffic->coverages, node));
    traffic->coverages_size += coverage_saved_size(coverage);
    if (coverage)
        tree_put(&traffic->coverages, node, coverage);
    else
        tree_remove(&traffic->coverages, node);
}

static void put_coverages(struct zone_traffic *traffic, const struct tree *nodes)
{
    for (struct tree_cursor at = tree_first(nodes); at.key; tree_next(&at))
        put_coverage(traffic, at.key, at.value);
}

static void add_waiting(struct zone_traffic *traffic, const struct packed_sample *sample)
{
    char key[24];
    snprintf(key, sizeof key, "%08zx", tree_count(&traffic->waiting));
    tree_put(&traffic->waiting, key, sample);
    traffic->waiting_size += SAMPLE_OVERHEAD + sample->size;
}

/* Copies a node's coverage once for each run of its samples. */
static void add_samples(struct zone_traffic *traffic, const struct traffic_step *step)
{
    struct report_mark *marks = memory_allocate(step->sample_count, sizeof *marks);
    for (size_t i = 0, run = 0; i < step->sample_count; i++) {
        const struct packed_sample *sample = step->samples[i].sample;
        add_waiting(traffic, sample);
        traffic->clock = fmax(traffic->clock, sample->end);
        marks[run++] =
            (struct report_mark){{sample->start, sample->end}, step->samples[i].fingerprint};
        if (!sample->has_left && i + 1 < step->sample_count &&
            strcmp(step->samples[i + 1].sample->node, sample->node) == 0)
            continue;
        const struct coverage *coverage =
            sample->has_left
                ? NULL
                : coverage_add(tree_get(&traffic->coverages, sample->node), marks, run);
        put_coverage(traffic, sample->node, coverage);
        refcount_release(coverage);
        run = 0;
    }
    free(marks);
}

/* Reports of no demand start no forecast, so a zone that only states its demand stays as it is. */
static void renew(struct zone_traffic *traffic)
{
    struct arena arena = {0};
    struct traffic_sample *samples =
        arena_allocate(&arena, tree_count(&traffic->waiting), sizeof *samples);
    size_t count = 0;
    bool has_demand = traffic->forecast != NULL;
    for (struct tree_cursor at = tree_first(&traffic->waiting); at.key; tree_next(&at)) {
        samples[count] = packed_sample_unpack(at.value, &arena);
        has_demand |= samples[count++].count > 0;
    }
    const struct zone_forecast *last = traffic->forecast;
    if (has_demand)
        traffic->forecast = zone_forecast_renew(last, samples, count, traffic->clock);
    refcount_release(last);
    arena_free(&arena);
    tree_clear(&traffic->waiting);
    traffic->waiting_size = 0;
}

struct zone_traffic *zone_traffic_advance(const struct zone_traffic *last,
                                          const struct traffic_step *step)
{
    struct zone_traffic *traffic = copy_traffic(last, step->closes);
    traffic->last_step++;
    put_coverages(traffic, &step->arrivals);
    add_samples(traffic, step);
    if (step->savings_count) {
        const struct savings_history *history = traffic->history;
        traffic->history = savings_history_add(history, step->savings, step->savings_count);
        refcount_release(history);
    }
    if (step->uncatalogued) {
        const struct top_paths *list = traffic->uncatalogued;
        traffic->uncatalogued =
            top_paths_add(list, step->uncatalogued->paths, step->uncatalogued->count);
        refcount_release(list);
    }
    if (step->renews)
        renew(traffic);
    return traffic;
}

void zone_traffic_save(const struct zone_traffic *traffic, struct buffer *out)
{
    json_write_raw(out, "{\"step\":");
    json_write_integer(out, traffic->last_step);
    json_write_key(out, "clock");
    json_write_number(out, traffic->clock);
    if (traffic->forecast) {
        json_write_key(out, "forecast");
        zone_forecast_save(traffic->forecast, out);
    }
    if (traffic->history) {
        json_write_key(out, "history");
        savings_history_save(traffic->history, out);
    }
    if (traffic->uncatalogued) {
        json_write_key(out, "uncatalogued");
        top_paths_save(traffic->uncatalogued, out);
    }
    json_write_key(out, "coverages");
    coverage_save_all(&traffic->coverages, out);
    json_write_raw(out, "\"waiting\":[");
    for (struct tree_cursor at = tree_first(&traffic->waiting); at.key; tree_next(&at))
        packed_sample_save(at.value, out);
    buffer_add_text(out, "]}");
}

static bool load_waiting(struct zone_traffic *traffic, const json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const struct packed_sample *sample = packed_sample_load(json_array_get(list, i));
        if (!sample)
            return false;
        add_waiting(traffic, sample);
        refcount_release(sample);
    }
    return json_is_array(list);
}

static bool load_coverages(struct zone_traffic *traffic, const json_t *json)
{
    struct tree nodes = {0};
    bool is_sound = coverage_load_all(json, &nodes);
    put_coverages(traffic, &nodes);
    tree_clear(&nodes);
    return is_sound;
}

const struct zone_traffic *zone_traffic_load(const json_t *json)
{
    const json_t *forecast = json_object_get(json, "forecast");
    const json_t *history = json_object_get(json, "history");
    const json_t *uncatalogued = json_object_get(json, "uncatalogued");
    struct zone_traffic *traffic = copy_traffic(NULL, false);
    traffic->last_step = traffic->snapshot_step = json_integer_value(json_object_get(json, "step"));
    traffic->clock = json_number_value(json_object_get(json, "clock"));
    traffic->forecast = forecast ? zone_forecast_load(forecast) : NULL;
    traffic->history = savings_history_load(history);
    traffic->uncatalogued = top_paths_load(uncatalogued);
    if (traffic->last_step > 0 && !forecast == !traffic->forecast &&
        !history == !traffic->history && !uncatalogued == !traffic->uncatalogued &&
        load_coverages(traffic, json_object_get(json, "coverages")) &&
        load_waiting(traffic, json_object_get(json, "waiting")))
        return traffic;
    refcount_release(traffic);
    return NULL;
}

size_t zone_traffic_saved_size(const struct zone_traffic *traffic)
{
    size_t entries = (traffic->history ? traffic->history->count : 0) +
                     (traffic->uncatalogued ? traffic->uncatalogued->count : 0);
    return (traffic->forecast ? zone_forecast_saved_size(traffic->forecast) : 0) +
           entries * SAVED_ENTRY + traffic->coverages_size + traffic->waiting_size * 4 / 3;
}
