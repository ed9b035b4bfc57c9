/*
 * Evaluates the smoothed Lagrangian dual and its gradient. Each maximum, over an item class's
 * options and over taking a content or not, becomes a log-sum-exp at the given temperature.
 */
#include "solver/prices/pass.h"

#include <string.h>

#include "base/invariant.h"
#include "base/memory.h"

/* Below this, waking a thread costs more than it saves. */
#define ENTRIES_PER_THREAD 60000
/* A content this many temperatures from break-even is simply in or out. */
#define DECIDED 16.0

/* One thread's chunks and sums. The split is fixed, so a pass is repeatable. */
struct pass_part {
    double *loads;
    float *shares;
    struct slice_rating *ratings;
    double *surplus; /* by content of a chunk */
    double sum;
};

struct pass {
    const struct table *table;
    const struct kernel *kernel;
    struct thread_pool *thread_pool;
    struct pass_part *parts;
    unsigned part_count;
    size_t column_count; /* nodes, tiers and the dummy */
    float *prices;
    double *last_node_share; /* by tier: the share of it that its last node takes */
    double temperature;
};

struct pass *pass_create(const struct table *table, const struct kernel *kernel,
                         struct thread_pool *thread_pool)
{
    struct pass *pass = memory_allocate(1, sizeof *pass);
    *pass = (struct pass){.table = table, .kernel = kernel, .thread_pool = thread_pool};
    pass->part_count = (unsigned)smaller(thread_pool_size(thread_pool),
                                         1 + (double)table->entry_count / ENTRIES_PER_THREAD);
    pass->parts = memory_allocate(pass->part_count, sizeof *pass->parts);
    pass->column_count = 2 * (size_t)table->presolved->node_count + 1;
    pass->prices = memory_allocate(pass->column_count, sizeof *pass->prices);
    pass->last_node_share =
        memory_allocate(table->presolved->node_count, sizeof *pass->last_node_share);
    size_t entries = 0, slices = 0;
    for (uint32_t k = 0; k < table->chunk_count; k++) {
        const struct chunk *chunk = &table->chunks[k];
        entries = chunk->entry_count > entries ? chunk->entry_count : entries;
        slices = chunk->slice_count > slices ? chunk->slice_count : slices;
    }
    for (unsigned k = 0; k < pass->part_count; k++) {
        struct pass_part *part = &pass->parts[k];
        part->loads = memory_allocate(pass->column_count, sizeof *part->loads);
        part->shares = memory_resize(NULL, entries, sizeof *part->shares);
        part->ratings = memory_allocate(slices, sizeof *part->ratings);
        part->surplus = memory_allocate(slices * KERNEL_LANES, sizeof *part->surplus);
    }
    return pass;
}

void pass_free(struct pass *pass)
{
    for (unsigned k = 0; k < pass->part_count; k++) {
        free(pass->parts[k].loads);
        free(pass->parts[k].shares);
        free(pass->parts[k].ratings);
        free(pass->parts[k].surplus);
    }
    free(pass->parts);
    free(pass->prices);
    free(pass->last_node_share);
    free(pass);
}

static struct slice bind_slice(const struct chunk *chunk, const struct pass_part *part,
                               size_t index)
{
    struct slice slice = chunk->slices[index];
    slice.shares = part->shares + (slice.values - chunk->values);
    return slice;
}

static void rate_classes(const struct pass *pass, struct pass_part *part, const struct chunk *chunk)
{
    for (uint32_t g = 0; g < chunk->content_count; g++)
        part->surplus[g] = chunk->contents[g].fixed;
    for (size_t s = 0; s < chunk->slice_count; s++) {
        struct slice slice = bind_slice(chunk, part, s);
        struct slice_rating *rating = &part->ratings[s];
        const struct table_lane *lanes = chunk->lanes + s * KERNEL_LANES;
        pass->kernel->rate(&slice, pass->prices, (float)(1 / pass->temperature), rating);
        for (size_t k = 0; k < KERNEL_LANES && lanes[k].content != NONE; k++) {
            double best = rating->best[k];
            double softness = rating->total[k] > 1 ? pass->temperature * logf(rating->total[k]) : 0;
            part->surplus[lanes[k].content] += lanes[k].bytes * (best + softness);
        }
    }
}

/* Adds up the contents' surpluses, and replaces each by the fraction of it that is taken. */
static void take_contents(const struct pass *pass, struct pass_part *part,
                          const struct chunk *chunk)
{
    double sum = part->sum;
    for (uint32_t g = 0; g < chunk->content_count; g++) {
        double smoothing = pass->temperature * chunk->contents[g].bytes, surplus = part->surplus[g];
        bool forced = chunk->contents[g].forced;
        if (forced || surplus > DECIDED * smoothing) {
            sum += surplus;
            part->surplus[g] = 1;
        } else if (surplus < -DECIDED * smoothing) {
            part->surplus[g] = 0;
        } else {
            double odds = exp(surplus / smoothing);
            sum += smoothing * log(1 + odds);
            part->surplus[g] = odds / (1 + odds);
        }
    }
    part->sum = sum;
}

static void spread_classes(const struct pass *pass, struct pass_part *part,
                           const struct chunk *chunk)
{
    for (size_t s = 0; s < chunk->slice_count; s++) {
        struct slice slice = bind_slice(chunk, part, s);
        const struct table_lane *lanes = chunk->lanes + s * KERNEL_LANES;
        float amounts[KERNEL_LANES] = {0};
        for (size_t k = 0; k < KERNEL_LANES && lanes[k].content != NONE; k++)
            amounts[k] =
                (float)part->surplus[lanes[k].content] * lanes[k].bytes / part->ratings[s].total[k];
        pass->kernel->spread(&slice, amounts, part->loads);
    }
}

static void run_part(void *context, unsigned task)
{
    const struct pass *pass = context;
    struct pass_part *part = &pass->parts[task];
    part->sum = 0;
    memset(part->loads, 0, pass->column_count * sizeof *part->loads);
    for (uint32_t k = task; k < pass->table->chunk_count; k += pass->part_count) {
        rate_classes(pass, part, &pass->table->chunks[k]);
        take_contents(pass, part, &pass->table->chunks[k]);
        spread_classes(pass, part, &pass->table->chunks[k]);
    }
}

/*
 * A tier's price is the soft minimum of its nodes' prices, weighted by capacity and so never
 * below the lowest: a plain soft minimum would make a thousand equal nodes look cheaper than one.
 */
static void price_tiers(struct pass *pass, const double *prices)
{
    const struct presolved *presolved = pass->table->presolved;
    double lowest = INFINITY, sum = 0, weights = 0;
    for (uint32_t tier = 0; tier < presolved->node_count; tier++) {
        uint32_t node = presolved->by_capacity[tier];
        double weight = (double)presolved->capacity[node];
        pass->prices[node] = (float)prices[node];
        pass->last_node_share[tier] = 0;
        if (weight == 0)
            continue;
        weights += weight;
        if (prices[node] < lowest) {
            sum *= exp((prices[node] - lowest) / pass->temperature);
            lowest = prices[node];
        } else {
            weight *= exp(larger(-100, (lowest - prices[node]) / pass->temperature));
        }
        sum += weight;
        pass->last_node_share[tier] = weight / sum;
        pass->prices[presolved->node_count + tier] =
            (float)(lowest - pass->temperature * log(sum / weights));
    }
}

double pass_run(struct pass *pass, const double *prices, double temperature, double *gradient)
{
    const struct presolved *presolved = pass->table->presolved;
    assert(temperature > 0);
    pass->temperature = temperature;
    price_tiers(pass, prices);
    thread_pool_run(pass->thread_pool, pass->part_count, run_part, pass);
    double result = pass->parts[0].sum;
    double *loads = pass->parts[0].loads, flowing = 0;
    for (unsigned k = 1; k < pass->part_count; k++) {
        result += pass->parts[k].sum;
        for (size_t column = 0; column < pass->column_count; column++)
            loads[column] += pass->parts[k].loads[column];
    }
    for (uint32_t tier = presolved->node_count; tier-- > 0;) {
        uint32_t node = presolved->by_capacity[tier];
        double capacity = (double)presolved->capacity[node];
        flowing += loads[presolved->node_count + tier];
        gradient[node] = capacity - loads[node] - flowing * pass->last_node_share[tier];
        flowing *= 1 - pass->last_node_share[tier];
        result += prices[node] * capacity;
    }
    return result;
}
