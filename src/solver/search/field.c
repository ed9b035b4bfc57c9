/*
 * Under any prices a selection earns at most its surpluses plus the rent of the room that it uses.
 * Room that it leaves idle forgoes at least the lowest price, so ranking selections by that bound
 * is a knapsack problem.
 */
#include "solver/search/field.h"

#include <string.h>

#include "base/memory.h"
#include "solver/prices/appraisal.h"
#include "solver/search/selection.h"

enum {
    MOST_ITEMS = 8000,
    MOST_CONTENTS = 1500,
    SELECTION_WORK = 2000 /* for each one wanted */
};
/* With more contents than this in a placement, exchanging them one by one does as well. */
#define MOST_TAKEN 100
#define HOTTEST 0.02
#define COLDEST 0.001
/* Covers the rounding of sums of doubles. */
#define ROUNDING 1e-9

/* The shares of the idle room that candidates leave unused. The first gives the bound. */
static const double margins[] = {0, 0.1, 0.3, 0.6};

struct knapsack {
    struct selection_piece *pieces;
    uint32_t count;
    double room;
    double base; /* the bound of a selection without profit */
};

struct repricing {
    const struct pricing *pricing;
    struct field *field;
    const struct budget *budget;
};

bool field_is_worth_trying(const struct market *market)
{
    double content_bytes = market->mean_item_bytes * market->item_count / market->content_count;
    return !market->has_copies && market->item_count <= MOST_ITEMS &&
           market->content_count <= MOST_CONTENTS &&
           (market_is_packing(market) || market->total_capacity <= MOST_TAKEN * content_bytes);
}

static int compare_pieces(const void *left, const void *right)
{
    const struct selection_piece *a = left, *b = right;
    double first = a->profit / a->bytes, second = b->profit / b->bytes;
    return first != second ? (first < second ? 1 : -1) : (a->index > b->index ? 1 : -1);
}

static struct knapsack pose_knapsack(const struct pricing *pricing)
{
    const struct market *market = pricing->market;
    struct appraisal appraisal = appraisal_begin(market, NULL, pricing->prices);
    double lowest = pricing->prices[appraisal.cheapest[market->holder_count - 1]];
    struct knapsack knapsack = {memory_allocate(market->content_count, sizeof *knapsack.pieces), 0,
                                market->total_capacity * (1 + ROUNDING),
                                appraisal_rent(&appraisal) - lowest * market->total_capacity};
    for (uint32_t g = 0; g < market->content_count; g++) {
        double bytes = market->contents[g].bytes;
        double profit = appraisal_rate_content(&appraisal, g) + lowest * bytes;
        if (pricing->choices[g] == CHOICE_IN) {
            knapsack.room -= bytes;
            knapsack.base += profit;
        } else if (profit > -INFINITY) {
            knapsack.pieces[knapsack.count++] = (struct selection_piece){profit, bytes, g};
        }
    }
    appraisal_end(&appraisal);
    qsort(knapsack.pieces, knapsack.count, sizeof *knapsack.pieces, compare_pieces);
    return knapsack;
}

static void enter(struct field *field, const struct pricing *pricing,
                  const struct knapsack *knapsack, const bool *taken, double profit)
{
    const struct market *market = pricing->market;
    uint8_t *choices = memory_allocate(market->content_count, sizeof *choices);
    for (uint32_t g = 0; g < market->content_count; g++)
        choices[g] = pricing->choices[g] == CHOICE_IN ? CHOICE_IN : CHOICE_OUT;
    for (uint32_t k = 0; k < knapsack->count; k++)
        choices[knapsack->pieces[k].index] = taken[k] ? CHOICE_IN : CHOICE_OUT;
    for (uint32_t k = 0; k < field->count; k++) {
        if (memcmp(field->candidates[k].choices, choices, market->content_count) == 0) {
            free(choices);
            return;
        }
    }
    field->candidates[field->count++] = (struct candidate){
        choices, memory_copy(pricing->prices, market->node_count, sizeof(double)),
        knapsack->base + profit};
}

static void reprice(void *context, unsigned task)
{
    const struct repricing *job = context;
    struct candidate *candidate = &job->field->candidates[task];
    struct pricing pricing = *job->pricing;
    pricing.team = NULL;
    pricing.choices = candidate->choices;
    pricing.prices = candidate->prices;
    pricing_run(&pricing, HOTTEST, COLDEST, job->budget);
    struct appraisal appraisal = appraisal_begin(pricing.market, NULL, pricing.prices);
    double bound = appraisal_rent(&appraisal);
    for (uint32_t g = 0; g < pricing.market->content_count; g++)
        if (candidate->choices[g] == CHOICE_IN)
            bound += appraisal_rate_content(&appraisal, g);
    candidate->bound = smaller(candidate->bound, bound);
    appraisal_end(&appraisal);
}

static void sort_candidates(struct field *field)
{
    for (uint32_t k = 1; k < field->count; k++) {
        struct candidate candidate = field->candidates[k];
        uint32_t at = k;
        for (; at > 0 && field->candidates[at - 1].bound < candidate.bound; at--)
            field->candidates[at] = field->candidates[at - 1];
        field->candidates[at] = candidate;
    }
}

struct field field_create(const struct pricing *pricing, uint32_t wanted, double idle,
                          const struct budget *budget)
{
    uint32_t each = wanted / 3 + 1;
    struct knapsack knapsack = pose_knapsack(pricing);
    struct field field = {
        .candidates = memory_allocate(each * ARRAY_LENGTH(margins), sizeof *field.candidates)};
    for (size_t m = 0; m < ARRAY_LENGTH(margins); m++) {
        struct selections found =
            selection_find(knapsack.pieces, knapsack.count, knapsack.room - margins[m] * idle, each,
                           (uint64_t)SELECTION_WORK * each);
        for (uint32_t k = 0; k < found.count; k++)
            enter(&field, pricing, &knapsack, found.taken[k], found.profits[k]);
        if (m == 0)
            field.bound = knapsack.base + found.rest;
        selection_release(&found);
    }
    free(knapsack.pieces);
    /* In mere packing, the knapsack has already given each selection its exact worth. */
    if (!market_is_packing(pricing->market))
        team_run(pricing->team, field.count, reprice, &(struct repricing){pricing, &field, budget});
    sort_candidates(&field);
    if (field.count && pricing->market->is_exact && !pricing->market->has_pins)
        field.bound = larger(field.bound, field.candidates[0].bound) * (1 + ROUNDING);
    else
        field.bound = INFINITY;
    return field;
}

void field_release(struct field *field)
{
    for (uint32_t k = 0; k < field->count; k++) {
        free(field->candidates[k].choices);
        free(field->candidates[k].prices);
    }
    free(field->candidates);
}
