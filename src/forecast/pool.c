/* Limits each node by the sum of the others: the more tightly, the more of them there are. */
#include "forecast/pool.h"

#include <math.h>

#include "base/memory.h"

/* A multiple of the rest of the zone: against one other node, and at least. */
struct pool_limit {
    double against_one, least;
};

/* On a node's own volume, and on what it counts for in others' forecasts. */
static const struct pool_limit own_limit = {1000, 10}, pooled_limit = {16, 1};

/* Long enough to even out day and night. */
#define VOLUME_HALF_LIFE HALF_LIFE_DAY

struct pool_census pool_take_census(const double *volumes, uint32_t count)
{
    struct pool_census census = {0};
    for (uint32_t node = 0; node < count; node++) {
        census.rest += fmin(census.largest, volumes[node]);
        census.largest = fmax(census.largest, volumes[node]);
        census.active += volumes[node] > 0;
    }
    return census;
}

static double apply_limit(const struct pool_census *census, double volume, struct pool_limit limit)
{
    if (volume < census->largest || census->active < 2)
        return INFINITY;
    double others = census->active - 1;
    return census->rest * fmax(limit.least, limit.against_one / (others * others));
}

double pool_limit_volume(const struct pool_census *census, double volume)
{
    return apply_limit(census, volume, own_limit);
}

/* The hours, decayed, for which a node has reported. Silence counts once a report is overdue. */
static struct by_half_life count_hours(const struct node_row *node, double clock)
{
    double end = fmax(node->last, clock - node->lag), start = fmin(node->first, end - 1);
    struct by_half_life hours = {0}, left = counts_spread(start, end, clock);
    counts_add(&hours, &left, (float)((end - start) / SECONDS_PER_HOUR));
    return hours;
}

static void derive_volumes(struct forecast *forecast, double *volumes)
{
    for (uint32_t index = 0; index < forecast->node_count; index++) {
        struct node_row *node = &forecast->nodes[index];
        struct by_half_life hours = count_hours(node, forecast->clock);
        float span = hours.at[VOLUME_HALF_LIFE];
        volumes[index] = span > 0 ? (double)node->requests.at[VOLUME_HALF_LIFE] / span : 0;
        /* After a lull, a few requests are not all that the node is asked for. */
        for (int h = 0; h < HALF_LIVES; h++) {
            double usual = h < VOLUME_HALF_LIFE ? volumes[index] * hours.at[h] : 0;
            double requests = fmax(node->requests.at[h], usual);
            node->per_request.at[h] = requests > 1e-9 ? (float)(1 / requests) : 0;
        }
    }
    struct pool_census census = pool_take_census(volumes, forecast->node_count);
    for (uint32_t node = 0; node < forecast->node_count; node++)
        forecast->nodes[node].volume =
            fmin(volumes[node], pool_limit_volume(&census, volumes[node]));
}

static void derive_pool_weights(struct forecast *forecast, double *requests)
{
    for (int h = 0; h < HALF_LIVES; h++) {
        for (uint32_t node = 0; node < forecast->node_count; node++)
            requests[node] = forecast->nodes[node].requests.at[h];
        struct pool_census census = pool_take_census(requests, forecast->node_count);
        for (uint32_t node = 0; node < forecast->node_count; node++)
            forecast->nodes[node].pool_weights.at[h] =
                (float)fmin(1, apply_limit(&census, requests[node], pooled_limit) / requests[node]);
    }
}

/* Leaves bytes in `shares` and `requests`. */
static void sum_nodes(struct forecast *forecast)
{
    for (uint32_t index = 0; index < forecast->content_count; index++) {
        struct content_row *content = &forecast->contents[index];
        content->shares = content->spilled;
        content->requests = content->spilled.at[HALF_LIFE_MONTHS];
    }
    for (const struct node_row *node = forecast->nodes;
         node < forecast->nodes + forecast->node_count; node++) {
        for (uint32_t k = 0; k < node->entry_count; k++) {
            const struct node_entry *entry = &node->entries[k];
            struct content_row *content = &forecast->contents[entry->content];
            content->requests += entry->bytes.at[HALF_LIFE_MONTHS];
            for (int h = 0; h < HALF_LIVES; h++)
                content->shares.at[h] += entry->bytes.at[h] * node->pool_weights.at[h];
        }
    }
}

static void derive_shares(struct forecast *forecast)
{
    struct content_row *end = forecast->contents + forecast->content_count;
    double totals[HALF_LIVES] = {0};
    for (struct content_row *content = forecast->contents; content < end; content++) {
        content->requests /= content->request_bytes;
        for (int h = 0; h < HALF_LIVES; h++)
            totals[h] += content->shares.at[h] /= content->request_bytes;
    }
    struct by_half_life factors;
    for (int h = 0; h < HALF_LIVES; h++)
        factors.at[h] = totals[h] > 1e-9 ? (float)(1 / totals[h]) : 0;
    for (struct content_row *content = forecast->contents; content < end; content++)
        counts_scale(&content->shares, &factors);
}

void pool_derive(struct forecast *forecast)
{
    double *by_node = memory_allocate(forecast->node_count, sizeof *by_node);
    derive_volumes(forecast, by_node);
    derive_pool_weights(forecast, by_node);
    free(by_node);
    sum_nodes(forecast);
    derive_shares(forecast);
}
