#include "solver/prices/patterns.h"

#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "solver/market/cover.h"

enum {
    POOL_BASE = 24,
    NEIGHBOURS = 4,
    LOTS_PER_TASK = 512
};

struct extension {
    struct patterns *patterns;
    const double *prices;
    double window;
    const struct budget *budget;
    double *shortfall; /* by task */
};

struct patterns *patterns_create(const struct market *market)
{
    struct patterns *patterns = memory_allocate(1, sizeof *patterns);
    patterns->market = market;
    patterns->pools = memory_allocate(market->lot_count, sizeof *patterns->pools);
    return patterns;
}

void patterns_free(struct patterns *patterns)
{
    if (!patterns)
        return;
    for (uint32_t lot = 0; lot < patterns->market->lot_count; lot++) {
        free(patterns->pools[lot].patterns);
        free(patterns->pools[lot].slots);
    }
    free(patterns->pools);
    free(patterns);
}

double patterns_net(const struct market *market, const struct lot *lot,
                    const struct pattern_pool *pool, uint32_t index, const double *prices)
{
    const struct node_value *edges = market->edges + market->rows[lot->row].edges.first;
    const struct pattern *pattern = &pool->patterns[index];
    double net = lot->density * pattern->value;
    for (uint32_t k = 0; k < pattern->slots.count; k++)
        net -= prices[edges[pool->slots[pattern->slots.first + k]].node];
    return net;
}

uint32_t patterns_find_best(const struct patterns *patterns, uint32_t lot, const double *prices,
                            double *net)
{
    const struct pattern_pool *pool = &patterns->pools[lot];
    uint32_t best = NONE;
    *net = -INFINITY;
    for (uint32_t k = 0; k < pool->count; k++) {
        double each = patterns_net(patterns->market, &patterns->market->lots[lot], pool, k, prices);
        if (each > *net) {
            *net = each;
            best = k;
        }
    }
    return best;
}

static uint64_t slot_key(uint32_t slot)
{
    struct random random = {slot};
    return slot == NONE ? 0 : random_next(&random);
}

/* Adds the cover's set with one change made, unless the pool has it or it is a single copy. */
static void add_pattern(struct pattern_pool *pool, const struct cover *cover, uint64_t key,
                        struct cover_change change)
{
    uint32_t count = cover->open_count + (change.open != NONE) - (change.close != NONE);
    key ^= slot_key(change.open) ^ slot_key(change.close);
    if (count < 2)
        return;
    for (uint32_t k = 0; k < pool->count; k++)
        if (pool->patterns[k].key == key)
            return;
    pool->patterns = memory_reserve(pool->patterns, &pool->patterns_reserved,
                                    (size_t)pool->count + 1, sizeof *pool->patterns);
    pool->slots = memory_reserve(pool->slots, &pool->slots_reserved,
                                 (size_t)pool->slot_count + count, sizeof *pool->slots);
    double rent = (change.open != NONE ? cover->rent[change.open] : 0) -
                  (change.close != NONE ? cover->rent[change.close] : 0);
    pool->patterns[pool->count++] = (struct pattern){
        cover->value + (change.gain + rent) / cover->lot->density, key, {pool->slot_count, count}};
    for (uint32_t k = 0; k < cover->open_count; k++)
        if (cover->open[k] != change.close)
            pool->slots[pool->slot_count++] = cover->open[k];
    if (change.open != NONE)
        pool->slots[pool->slot_count++] = change.open;
}

/* Keeps the better half of a pool. */
static void thin_pool(const struct market *market, const struct lot *lot, struct pattern_pool *pool,
                      const double *prices)
{
    struct ranked *order = memory_allocate(pool->count, sizeof *order);
    for (uint32_t k = 0; k < pool->count; k++)
        order[k] = (struct ranked){patterns_net(market, lot, pool, k, prices), k};
    ranking_sort(order, pool->count);
    for (uint32_t k = pool->count / 2; k < pool->count; k++)
        pool->patterns[order[k].index].slots.count = 0;
    free(order);
    uint32_t kept = 0;
    pool->slot_count = 0;
    for (uint32_t k = 0; k < pool->count; k++) {
        struct pattern pattern = pool->patterns[k];
        if (!pattern.slots.count)
            continue;
        memmove(pool->slots + pool->slot_count, pool->slots + pattern.slots.first,
                pattern.slots.count * sizeof *pool->slots);
        pattern.slots.first = pool->slot_count;
        pool->slot_count += pattern.slots.count;
        pool->patterns[kept++] = pattern;
    }
    pool->count = kept;
}

static void add_with_neighbours(struct pattern_pool *pool, const struct cover *cover, double window)
{
    uint64_t key = 0;
    for (uint32_t k = 0; k < cover->open_count; k++)
        key ^= slot_key(cover->open[k]);
    add_pattern(pool, cover, key, (struct cover_change){NONE, NONE, 0});
    struct ranked nearest[NEIGHBOURS];
    uint32_t count = 0;
    for (uint32_t k = 0; k < cover->change_count; k++)
        if (cover->changes[k].gain > -window)
            count = ranking_offer(nearest, count, NEIGHBOURS,
                                  (struct ranked){cover->changes[k].gain, k});
    for (uint32_t k = 0; k < count; k++)
        add_pattern(pool, cover, key, cover->changes[nearest[k].index]);
}

static double extend_lot(const struct extension *job, struct cover *cover, uint32_t index)
{
    const struct market *market = job->patterns->market;
    const struct lot *lot = &market->lots[index];
    const struct row *row = &market->rows[lot->row];
    struct pattern_pool *pool = &job->patterns->pools[index];
    if (pool->count > POOL_BASE + 2 * row->clients.count)
        thin_pool(market, lot, pool, job->prices);
    double known;
    uint32_t best = patterns_find_best(job->patterns, index, job->prices, &known), single = NONE;
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        struct node_value edge = market->edges[row->edges.first + slot];
        double net = lot->density * edge.value - job->prices[edge.node];
        if (net > known && market->capacity[edge.node] >= lot->largest) {
            known = net;
            single = slot;
        }
    }
    if (single != NONE)
        cover_solve(cover, lot, job->prices, &single, 1);
    else if (best != NONE)
        cover_solve(cover, lot, job->prices, pool->slots + pool->patterns[best].slots.first,
                    pool->patterns[best].slots.count);
    else
        return 0;
    add_with_neighbours(pool, cover, job->window);
    return lot->bytes * larger(0, cover->net - known);
}

static void extend_some(void *context, unsigned task)
{
    const struct extension *job = context;
    const struct market *market = job->patterns->market;
    struct cover *cover = cover_create(market);
    uint32_t first = task * LOTS_PER_TASK;
    for (uint32_t lot = first; lot < market->lot_count && lot - first < LOTS_PER_TASK; lot++) {
        if (lot % 16 == 0 && budget_spent(job->budget))
            break;
        if (market->lots[lot].max_copies > 1 && market->lots[lot].density > 0)
            job->shortfall[task] += extend_lot(job, cover, lot);
    }
    cover_free(cover);
}

double patterns_extend(struct patterns *patterns, const double *prices, double window,
                       struct team *team, const struct budget *budget)
{
    unsigned tasks = patterns->market->lot_count / LOTS_PER_TASK + 1;
    struct extension job = {patterns, prices, window, budget,
                            memory_allocate(tasks, sizeof(double))};
    team_run(team, tasks, extend_some, &job);
    double shortfall = 0;
    for (unsigned task = 0; task < tasks; task++)
        shortfall += job.shortfall[task];
    free(job.shortfall);
    return shortfall;
}
