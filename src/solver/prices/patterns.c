/* Column generation: finds each item class's best sets of copies as the prices move. */
#include "solver/prices/patterns.h"

#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "solver/presolve/facilities.h"

enum {
    POOL_BASE = 24, /* patterns that a pool may hold, and two more for each client */
    NEIGHBOURS = 4, /* patterns one change from the best that are added with it */
    CLASSES_PER_TASK = 512
};

struct extension {
    struct patterns *patterns;
    const double *prices;
    double window;
    const struct budget *budget;
    double *shortfall; /* by task */
};

struct patterns *patterns_create(const struct presolved *presolved)
{
    struct patterns *patterns = memory_allocate(1, sizeof *patterns);
    patterns->presolved = presolved;
    patterns->pools = memory_allocate(presolved->class_count, sizeof *patterns->pools);
    return patterns;
}

void patterns_free(struct patterns *patterns)
{
    if (!patterns)
        return;
    for (uint32_t item_class = 0; item_class < patterns->presolved->class_count; item_class++) {
        free(patterns->pools[item_class].patterns);
        free(patterns->pools[item_class].slots);
    }
    free(patterns->pools);
    free(patterns);
}

double patterns_net(const struct presolved *presolved, const struct item_class *item_class,
                    const struct pattern_pool *pool, uint32_t index, const double *prices)
{
    const struct node_value *edges =
        presolved->edges + presolved->rows[item_class->row].edges.first;
    const struct pattern *pattern = &pool->patterns[index];
    double net = item_class->density * pattern->value;
    for (uint32_t k = 0; k < pattern->slots.count; k++)
        net -= prices[edges[pool->slots[pattern->slots.first + k]].node];
    return net;
}

uint32_t patterns_find_best(const struct patterns *patterns, uint32_t item_class,
                            const double *prices, double *net)
{
    const struct pattern_pool *pool = &patterns->pools[item_class];
    uint32_t best = NONE;
    *net = -INFINITY;
    for (uint32_t k = 0; k < pool->count; k++) {
        double each = patterns_net(patterns->presolved, &patterns->presolved->classes[item_class],
                                   pool, k, prices);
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

/* Adds the open facilities with one change made, unless the pool has it or it is a single copy. */
static void add_pattern(struct pattern_pool *pool, const struct facilities *facilities,
                        uint64_t key, struct facility_change change)
{
    uint32_t count = facilities->open_count + (change.open != NONE) - (change.close != NONE);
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
    double rent = (change.open != NONE ? facilities->rent[change.open] : 0) -
                  (change.close != NONE ? facilities->rent[change.close] : 0);
    pool->patterns[pool->count++] =
        (struct pattern){facilities->value + (change.gain + rent) / facilities->item_class->density,
                         key,
                         {pool->slot_count, count}};
    for (uint32_t k = 0; k < facilities->open_count; k++)
        if (facilities->open[k] != change.close)
            pool->slots[pool->slot_count++] = facilities->open[k];
    if (change.open != NONE)
        pool->slots[pool->slot_count++] = change.open;
}

/* Keeps the better half of a pool. */
static void thin_pool(const struct presolved *presolved, const struct item_class *item_class,
                      struct pattern_pool *pool, const double *prices)
{
    struct ranked *order = memory_allocate(pool->count, sizeof *order);
    for (uint32_t k = 0; k < pool->count; k++)
        order[k] = (struct ranked){patterns_net(presolved, item_class, pool, k, prices), k};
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

static void add_with_neighbours(struct pattern_pool *pool, const struct facilities *facilities,
                                double window)
{
    uint64_t key = 0;
    for (uint32_t k = 0; k < facilities->open_count; k++)
        key ^= slot_key(facilities->open[k]);
    add_pattern(pool, facilities, key, (struct facility_change){NONE, NONE, 0});
    struct ranked nearest[NEIGHBOURS];
    uint32_t count = 0;
    for (uint32_t k = 0; k < facilities->change_count; k++)
        if (facilities->changes[k].gain > -window)
            count = ranking_offer(nearest, count, NEIGHBOURS,
                                  (struct ranked){facilities->changes[k].gain, k});
    for (uint32_t k = 0; k < count; k++)
        add_pattern(pool, facilities, key, facilities->changes[nearest[k].index]);
}

static double extend_class(const struct extension *job, struct facilities *facilities,
                           uint32_t index)
{
    const struct presolved *presolved = job->patterns->presolved;
    const struct item_class *item_class = &presolved->classes[index];
    const struct profit_row *row = &presolved->rows[item_class->row];
    struct pattern_pool *pool = &job->patterns->pools[index];
    if (pool->count > POOL_BASE + 2 * row->clients.count)
        thin_pool(presolved, item_class, pool, job->prices);
    double known;
    uint32_t best = patterns_find_best(job->patterns, index, job->prices, &known), single = NONE;
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        struct node_value edge = presolved->edges[row->edges.first + slot];
        double net = item_class->density * edge.value - job->prices[edge.node];
        if (net > known && presolved->capacity[edge.node] >= item_class->largest) {
            known = net;
            single = slot;
        }
    }
    if (single != NONE)
        facilities_solve(facilities, item_class, job->prices, &single, 1);
    else if (best != NONE)
        facilities_solve(facilities, item_class, job->prices,
                         pool->slots + pool->patterns[best].slots.first,
                         pool->patterns[best].slots.count);
    else
        return 0;
    add_with_neighbours(pool, facilities, job->window);
    return item_class->bytes * larger(0, facilities->net - known);
}

static void extend_some(void *context, unsigned task)
{
    const struct extension *job = context;
    const struct presolved *presolved = job->patterns->presolved;
    struct facilities *facilities = facilities_create(presolved);
    struct budget_meter meter = {.budget = job->budget, .spent = budget_spent(job->budget)};
    uint32_t first = task * CLASSES_PER_TASK;
    facilities->meter = &meter;
    for (uint32_t item_class = first;
         item_class < presolved->class_count && item_class - first < CLASSES_PER_TASK;
         item_class++) {
        if (meter.spent)
            break;
        if (presolved->classes[item_class].max_copies > 1 &&
            presolved->classes[item_class].density > 0)
            job->shortfall[task] += extend_class(job, facilities, item_class);
    }
    facilities_free(facilities);
}

double patterns_extend(struct patterns *patterns, const double *prices, double window,
                       struct thread_pool *thread_pool, const struct budget *budget)
{
    unsigned tasks = patterns->presolved->class_count / CLASSES_PER_TASK + 1;
    struct extension job = {patterns, prices, window, budget,
                            memory_allocate(tasks, sizeof(double))};
    thread_pool_run(thread_pool, tasks, extend_some, &job);
    double shortfall = 0;
    for (unsigned task = 0; task < tasks; task++)
        shortfall += job.shortfall[task];
    free(job.shortfall);
    return shortfall;
}
