/*
 * What a zone has learned from its traffic, by the ids of nodes, contents and items.
 * Reference-counted (base/refcount.h) and immutable: any thread.
 */
#ifndef GGAP_LEDGER_ZONE_FORECAST_H
#define GGAP_LEDGER_ZONE_FORECAST_H

#include "forecast/forecast.h"
#include "model/state.h"

struct traffic_count {
    const char *content;
    const char *item; /* or NULL where only the content is known */
    double bytes;
    double request_bytes; /* content_request_bytes(), or 0 for a content that does not exist */
};

/* What one node's viewers asked for between two times, in seconds. */
struct traffic_sample {
    const char *node;
    double start, end;
    const struct traffic_count *counts; /* in any order */
    size_t count;
    bool has_left; /* forget this node's past, and its samples before this one */
};

struct zone_forecast {
    struct refcount refcount;
    struct forecast *numbers;
    const char **nodes, **contents; /* the ids, by their indices in `numbers` */
    struct arena arena;
    size_t saved_size;
};

/* The key of a node, content or item in `numbers`. */
uint64_t zone_forecast_make_key(const char *id);

/* A zone's forecast if it has any content, so that its demand is measured; else NULL. */
const struct zone_forecast *zone_forecast_find(const struct state *state, const char *zone);

/*
 * The next forecast, after `last` or NULL. Samples may be late, and in any order of time. It
 * depends on nothing but its arguments, so stored samples can be replayed.
 */
const struct zone_forecast *zone_forecast_renew(const struct zone_forecast *last,
                                                const struct traffic_sample *samples, size_t count,
                                                double clock);

/* One JSON value. Loading gives NULL if it is damaged. */
void zone_forecast_save(const struct zone_forecast *forecast, struct buffer *out);
const struct zone_forecast *zone_forecast_load(const json_t *json);
/* Roughly, in bytes. O(1). */
size_t zone_forecast_saved_size(const struct zone_forecast *forecast);

/* Its index, or FORECAST_ABSENT. */
uint32_t zone_forecast_find_content(const struct zone_forecast *forecast, const char *id);
bool zone_forecast_has_content(const struct zone_forecast *forecast, const char *id);
/* A set, for the caller to clear. */
struct tree zone_forecast_list_nodes(const struct zone_forecast *forecast);
/* Bytes an hour, in the whole zone. */
double zone_forecast_get_rate(const struct zone_forecast *forecast, const char *content);

#endif
