/*
 * Lists the most promising *selections*: sets of contents to place.
 *
 * Under any prices a selection earns at most its surpluses plus the rent of the room that it uses.
 * Room that it leaves idle forgoes at least the lowest price, so ranking selections by that bound
 * is a knapsack problem.
 */
#include "solver/search/selection_pool.h"

#include <string.h>

#include "base/memory.h"
#include "solver/prices/reduced_profit.h"
#include "solver/search/knapsack.h"

enum {
    MOST_ITEMS = 8000,
    MOST_CONTENTS = 1500,
    SELECTION_WORK = 2000 /* for each one wanted */
};
/* With more contents than this in a placement, exchanging them one by one does as well. */
#define MOST_TAKEN 100
/* The smoothing with which a selection's own pricing starts and ends. */
#define HOTTEST 0.02
#define COLDEST 0.001
/* Covers the rounding of sums of doubles. */
#define ROUNDING 1e-9

/* The shares of the idle room that selections leave unused. The first gives the bound. */
static const double margins[] = {0, 0.1, 0.3, 0.6};

struct content_knapsack {
    struct knapsack_piece *pieces;
    uint32_t count;
    double room;
    double base; /* the bound of a selection without profit */
};

struct repricing {
    const struct pricing *pricing;
    struct selection_pool *pool;
    const struct budget *budget;
};

bool selection_pool_is_worth_trying(const struct presolved *presolved)
{
    double content_bytes =
        presolved->mean_item_bytes * presolved->item_count / presolved->content_count;
    return !presolved->has_copies && presolved->item_count <= MOST_ITEMS &&
           presolved->content_count <= MOST_CONTENTS &&
           (presolved_is_packing(presolved) ||
            presolved->total_capacity <= MOST_TAKEN * content_bytes);
}

static int compare_pieces(const void *left, const void *right)
{
    const struct knapsack_piece *a = left, *b = right;
    double first = a->profit / a->bytes, second = b->profit / b->bytes;
    return first != second ? (first < second ? 1 : -1) : (a->index > b->index ? 1 : -1);
}

static struct content_knapsack build_knapsack(const struct pricing *pricing)
{
    const struct presolved *presolved = pricing->presolved;
    struct reduced_profits reduced = reduced_profit_begin(presolved, NULL, pricing->prices);
    double lowest = pricing->prices[reduced.cheapest[presolved->holder_count - 1]];
    struct content_knapsack knapsack = {
        memory_allocate(presolved->content_count, sizeof *knapsack.pieces), 0,
        presolved->total_capacity * (1 + ROUNDING),
        reduced_profit_total_rent(&reduced) - lowest * presolved->total_capacity};
    for (uint32_t g = 0; g < presolved->content_count; g++) {
        double bytes = presolved->contents[g].bytes;
        double profit = reduced_profit_of_content(&reduced, g) + lowest * bytes;
        if (pricing->choices[g] == CHOICE_IN) {
            knapsack.room -= bytes;
            knapsack.base += profit;
        } else if (profit > -INFINITY) {
            knapsack.pieces[knapsack.count++] = (struct knapsack_piece){profit, bytes, g};
        }
    }
    reduced_profit_end(&reduced);
    qsort(knapsack.pieces, knapsack.count, sizeof *knapsack.pieces, compare_pieces);
    return knapsack;
}

static void add_entry(struct selection_pool *pool, const struct pricing *pricing,
                      const struct content_knapsack *knapsack, const bool *taken, double profit)
{
    const struct presolved *presolved = pricing->presolved;
    uint8_t *choices = memory_allocate(presolved->content_count, sizeof *choices);
    for (uint32_t g = 0; g < presolved->content_count; g++)
        choices[g] = pricing->choices[g] == CHOICE_IN ? CHOICE_IN : CHOICE_OUT;
    for (uint32_t k = 0; k < knapsack->count; k++)
        choices[knapsack->pieces[k].index] = taken[k] ? CHOICE_IN : CHOICE_OUT;
    for (uint32_t k = 0; k < pool->count; k++) {
        if (memcmp(pool->entries[k].choices, choices, presolved->content_count) == 0) {
            free(choices);
            return;
        }
    }
    pool->entries[pool->count++] = (struct pool_entry){
        choices, memory_copy(pricing->prices, presolved->node_count, sizeof(double)),
        knapsack->base + profit};
}

static void reprice(void *context, unsigned task)
{
    const struct repricing *job = context;
    struct pool_entry *entry = &job->pool->entries[task];
    struct pricing pricing = *job->pricing;
    pricing.thread_pool = NULL;
    pricing.choices = entry->choices;
    pricing.prices = entry->prices;
    pricing_run(&pricing, HOTTEST, COLDEST, job->budget);
    struct reduced_profits reduced = reduced_profit_begin(pricing.presolved, NULL, pricing.prices);
    double bound = reduced_profit_total_rent(&reduced);
    for (uint32_t g = 0; g < pricing.presolved->content_count; g++)
        if (entry->choices[g] == CHOICE_IN)
            bound += reduced_profit_of_content(&reduced, g);
    entry->bound = smaller(entry->bound, bound);
    reduced_profit_end(&reduced);
}

static void sort_entries(struct selection_pool *pool)
{
    for (uint32_t k = 1; k < pool->count; k++) {
        struct pool_entry entry = pool->entries[k];
        uint32_t at = k;
        for (; at > 0 && pool->entries[at - 1].bound < entry.bound; at--)
            pool->entries[at] = pool->entries[at - 1];
        pool->entries[at] = entry;
    }
}

struct selection_pool selection_pool_create(const struct pricing *pricing, uint32_t wanted,
                                            double idle, const struct budget *budget)
{
    uint32_t each = wanted / 3 + 1;
    struct content_knapsack knapsack = build_knapsack(pricing);
    struct selection_pool pool = {
        .entries = memory_allocate(each * ARRAY_LENGTH(margins), sizeof *pool.entries)};
    for (size_t m = 0; m < ARRAY_LENGTH(margins); m++) {
        struct knapsack_solutions found =
            knapsack_solve(knapsack.pieces, knapsack.count, knapsack.room - margins[m] * idle, each,
                           (uint64_t)SELECTION_WORK * each);
        for (uint32_t k = 0; k < found.count; k++)
            add_entry(&pool, pricing, &knapsack, found.taken[k], found.profits[k]);
        if (m == 0)
            pool.bound = knapsack.base + found.rest;
        knapsack_release(&found);
    }
    free(knapsack.pieces);
    /* In a packing problem, the knapsack has already given each selection its exact worth. */
    if (!presolved_is_packing(pricing->presolved))
        thread_pool_run(pricing->thread_pool, pool.count, reprice,
                        &(struct repricing){pricing, &pool, budget});
    sort_entries(&pool);
    if (pool.count && pricing->presolved->is_exact && !pricing->presolved->has_pins)
        pool.bound = larger(pool.bound, pool.entries[0].bound) * (1 + ROUNDING);
    else
        pool.bound = INFINITY;
    return pool;
}

void selection_pool_release(struct selection_pool *pool)
{
    for (uint32_t k = 0; k < pool->count; k++) {
        free(pool->entries[k].choices);
        free(pool->entries[k].prices);
    }
    free(pool->entries);
}
