/* Sums each node's samples by content, shows them to the mixture, and adds them to its entries. */
#include "forecast/arrivals.h"

#include <math.h>

#include "base/memory.h"
#include "forecast/item_shares.h"
#include "forecast/mixture.h"
#include "forecast/new_rows.h"
#include "forecast/pool.h"
#include "forecast/pruning.h"

/* Whatever its zone's volume, a renewal takes this many requests from a node. */
#define FREE_REQUESTS 100

struct placed_sample {
    uint32_t node;
    const struct forecast_sample *sample;
};

/* One node's samples. */
struct node_batch {
    const struct placed_sample *samples;
    size_t count;
    double requests, hours;
};

/* A content's bytes in the batch in hand. */
struct content_arrival {
    struct by_half_life bytes;
    float timely; /* requests, of samples that the last forecast was for */
    bool is_listed;
};

struct sample_counter {
    struct forecast *forecast;
    double clock;
    struct by_half_life decay;
    struct lesson *lesson;
    struct item_batch items;
    uint32_t *indices; /* the content of each count, in the order of the batches */
    size_t next_index;
    struct content_arrival *arrivals; /* by content; zeroed between nodes */
    uint64_t *listed;                 /* the contents that have one */
    uint32_t listed_count;
};

static int compare_samples(const void *left, const void *right)
{
    const struct placed_sample *first = left, *second = right;
    if (first->node != second->node)
        return first->node < second->node ? -1 : 1;
    return (first->sample > second->sample) - (first->sample < second->sample);
}

/* By node. It empties the rows of those that have left, and leaves out what they sent before. */
static struct node_batch *sort_samples(struct forecast *forecast, struct placed_sample *placed,
                                       size_t count)
{
    struct node_batch *batches = memory_allocate(forecast->node_count, sizeof *batches);
    qsort(placed, count, sizeof *placed, compare_samples);
    for (const struct placed_sample *at = placed; at < placed + count; at++) {
        struct node_batch *batch = &batches[at->node];
        if (at->sample->has_left) {
            free(forecast->nodes[at->node].entries);
            forecast->nodes[at->node] = new_rows_begin_node(at->sample->node);
            batch->count = 0;
        } else if (!batch->count++) {
            batch->samples = at;
        }
    }
    return batches;
}

static void measure_batch(struct sample_counter *counter, struct node_batch *batch)
{
    double start = INFINITY, end = -INFINITY;
    for (size_t s = 0; s < batch->count; s++) {
        const struct forecast_sample *sample = batch->samples[s].sample;
        start = fmin(start, sample->start);
        end = fmax(end, sample->end);
        for (size_t k = 0; k < sample->count; k++) {
            uint32_t index = forecast_find_content(counter->forecast, sample->counts[k].content);
            counter->indices[counter->next_index++] = index;
            batch->requests += fmin(sample->counts[k].bytes, MOST_BYTES) /
                               counter->forecast->contents[index].request_bytes;
        }
    }
    /* Less than an hour says little about a node's volume. */
    batch->hours = fmax(1, (end - start) / SECONDS_PER_HOUR);
}

/* By node, the share of its batch that counts: less than all if it would outweigh the zone. */
static double *limit_batches(const struct forecast *forecast, const struct node_batch *batches)
{
    double *shares = memory_allocate(forecast->node_count, sizeof *shares);
    for (uint32_t node = 0; node < forecast->node_count; node++)
        shares[node] =
            fmax(forecast->nodes[node].volume, batches[node].requests / batches[node].hours);
    struct pool_census census = pool_take_census(shares, forecast->node_count);
    for (uint32_t node = 0; node < forecast->node_count; node++) {
        double most =
            FREE_REQUESTS + batches[node].hours * pool_limit_volume(&census, shares[node]);
        shares[node] = fmin(1, most / fmax(1, batches[node].requests));
    }
    return shares;
}

static void sum_sample(struct sample_counter *counter, struct node_row *node,
                       const struct forecast_sample *sample, double share)
{
    struct forecast *forecast = counter->forecast;
    struct by_half_life left = counts_spread(sample->start, sample->end, counter->clock);
    double length = sample->end - sample->start, requests = 0;
    bool is_timely = sample->end > node->last;
    for (const struct forecast_count *at = sample->counts; at < sample->counts + sample->count;
         at++) {
        uint32_t content = counter->indices[counter->next_index++];
        struct content_arrival *arrival = &counter->arrivals[content];
        float bytes = (float)(fmin(at->bytes, MOST_BYTES) * share);
        float asked = bytes / forecast->contents[content].request_bytes;
        if (!arrival->is_listed)
            counter->listed[counter->listed_count++] = content;
        arrival->is_listed = true;
        arrival->timely += is_timely ? asked : 0;
        counts_add(&arrival->bytes, &left, bytes);
        requests += asked;
        item_shares_note(&counter->items, at, bytes, &left);
    }
    counts_add(&node->requests, &left, (float)requests);
    node->lag = is_timely ? length : node->lag;
}

/* Its old entries and its arrivals, in one list. Each is shown to the lesson first. */
static void merge_entries(struct sample_counter *counter, uint32_t index)
{
    struct node_row *node = &counter->forecast->nodes[index];
    struct node_entry *merged =
        memory_resize(NULL, (size_t)node->entry_count + counter->listed_count, sizeof *merged);
    uint32_t count = 0;
    qsort(counter->listed, counter->listed_count, sizeof *counter->listed, counts_compare_keys);
    counter->listed[counter->listed_count] = FORECAST_ABSENT;
    for (uint32_t old = 0, next = 0; old < node->entry_count || next < counter->listed_count;) {
        bool is_old =
            old < node->entry_count && node->entries[old].content <= counter->listed[next];
        struct node_entry entry =
            is_old ? node->entries[old++]
                   : (struct node_entry){.content = (uint32_t)counter->listed[next]};
        struct content_arrival *arrival = &counter->arrivals[entry.content];
        mixture_observe(counter->lesson, &entry, arrival->timely);
        counts_scale(&entry.bytes, &counter->decay);
        if (arrival->is_listed) {
            counts_add(&entry.bytes, &arrival->bytes, 1);
            *arrival = (struct content_arrival){0};
            next++;
        }
        merged[count++] = entry;
    }
    free(node->entries);
    node->entries = merged;
    node->entry_count = count;
}

static void count_batch(struct sample_counter *counter, uint32_t index,
                        const struct node_batch *batch, double share)
{
    struct node_row *node = &counter->forecast->nodes[index];
    double timely = 0;
    counter->listed_count = 0;
    counts_scale(&node->requests, &counter->decay);
    for (size_t s = 0; s < batch->count; s++)
        sum_sample(counter, node, batch->samples[s].sample, share);
    for (size_t s = 0; s < batch->count; s++) {
        node->first = fmin(node->first, batch->samples[s].sample->start);
        node->last = fmax(node->last, batch->samples[s].sample->end);
    }
    for (uint32_t k = 0; k < counter->listed_count; k++)
        timely += counter->arrivals[counter->listed[k]].timely;
    mixture_open_node(counter->lesson, index, timely);
    merge_entries(counter, index);
    pruning_limit_node(counter->forecast, node);
}

static void count_batches(struct sample_counter *counter, struct node_batch *batches)
{
    struct forecast *forecast = counter->forecast;
    for (uint32_t node = 0; node < forecast->node_count; node++)
        measure_batch(counter, &batches[node]);
    double *shares = limit_batches(forecast, batches);
    for (uint32_t content = 0; content < forecast->content_count; content++)
        counts_scale(&forecast->contents[content].spilled, &counter->decay);
    counter->next_index = 0;
    for (uint32_t node = 0; node < forecast->node_count; node++)
        count_batch(counter, node, &batches[node], shares[node]);
    free(shares);
}

void arrivals_count(struct forecast *forecast, const struct forecast_sample *samples, size_t count,
                    double clock)
{
    struct placed_sample *placed = memory_allocate(count, sizeof *placed);
    size_t counts = 0, contents = forecast->content_count;
    for (size_t k = 0; k < count; k++) {
        placed[k] =
            (struct placed_sample){forecast_find_node(forecast, samples[k].node), &samples[k]};
        counts += samples[k].count;
    }
    struct node_batch *batches = sort_samples(forecast, placed, count);
    struct sample_counter counter = {.forecast = forecast,
                                     .clock = clock,
                                     .decay = counts_decay(clock - forecast->clock),
                                     .lesson = mixture_begin_lesson(forecast),
                                     .indices = memory_allocate(counts, sizeof(uint32_t)),
                                     .arrivals =
                                         memory_allocate(contents, sizeof(struct content_arrival)),
                                     .listed = memory_allocate(contents + 1, sizeof(uint64_t))};
    count_batches(&counter, batches);
    mixture_end_lesson(counter.lesson, clock - forecast->clock);
    item_shares_add(forecast, &counter.items, &counter.decay);
    forecast->clock = clock;
    free(counter.indices);
    free(counter.arrivals);
    free(counter.listed);
    free(batches);
    free(placed);
}
