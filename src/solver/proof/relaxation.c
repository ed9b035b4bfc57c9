/*
 * A copy's profit is what its clients gain beyond their multipliers. The bound is each node's best
 * packing by those profits, plus the multipliers of each content that is better placed than not.
 */
#include "solver/proof/relaxation.h"

#include <math.h>
#include <string.h>

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/ranking.h"

/* Covers the rounding of sums of doubles, as a share of the terms' magnitudes. */
#define ROUNDING 1e-11
enum {
    WORK_BETWEEN_CLOCKS = 500000,
    ROW_WORK = 20 /* of a step on a multiplier */
};

struct relaxation_part {
    struct packing packing;
    double *uses;
};

struct relaxation_job {
    struct relaxation *relaxation;
    const struct budget *budget;
};

static size_t count_pairs(const struct decomposition *decomposition)
{
    return (size_t)decomposition->holder_count * decomposition->item_count;
}

struct relaxation relaxation_begin(const struct decomposition *decomposition, unsigned part_count,
                                   bool takes_decisions)
{
    size_t pairs = count_pairs(decomposition), rows = decomposition->row_count;
    struct relaxation relaxation = {
        .decomposition = decomposition,
        .contents = memory_allocate(decomposition->content_count, sizeof(uint8_t)),
        .copies = takes_decisions ? memory_allocate(pairs, sizeof(uint8_t)) : NULL,
        .uses = memory_allocate(rows, sizeof(double)),
        .packed = takes_decisions ? memory_allocate(pairs, sizeof(bool)) : NULL,
        .parts = memory_allocate(part_count, sizeof *relaxation.parts),
        .part_count = part_count,
        .multipliers = memory_allocate(rows, sizeof(double)),
        .holder_profits = memory_allocate(decomposition->holder_count, sizeof(double))};
    for (unsigned k = 0; k < part_count; k++)
        relaxation.parts[k] = (struct relaxation_part){packing_begin(decomposition),
                                                       memory_allocate(rows, sizeof(double))};
    return relaxation;
}

void relaxation_end(struct relaxation *relaxation)
{
    for (unsigned k = 0; k < relaxation->part_count; k++) {
        packing_end(&relaxation->parts[k].packing);
        free(relaxation->parts[k].uses);
    }
    free(relaxation->parts);
    free(relaxation->contents);
    free(relaxation->copies);
    free(relaxation->uses);
    free(relaxation->packed);
    free(relaxation->multipliers);
    free(relaxation->holder_profits);
}

static void decide_copy(struct relaxation *relaxation, struct decision decision)
{
    const struct decomposition *decomposition = relaxation->decomposition;
    const struct decomposed_item *item = &decomposition->items[decision.index];
    uint8_t *copies = relaxation->copies + decision.index;
    size_t stride = decomposition->item_count;
    assert(copies[decision.holder * stride] == FIXING_FREE);
    for (uint32_t h = 0; decision.is_in && item->has_one_copy && h < decomposition->holder_count;
         h++)
        copies[h * stride] = FIXING_OUT;
    copies[decision.holder * stride] = decision.is_in ? FIXING_IN : FIXING_OUT;
    if (decision.is_in)
        relaxation->contents[item->content] = FIXING_IN;
}

void relaxation_decide(struct relaxation *relaxation, const struct decision *decisions,
                       uint32_t count)
{
    assert(relaxation->copies);
    memset(relaxation->contents, FIXING_FREE, relaxation->decomposition->content_count);
    memset(relaxation->copies, FIXING_FREE, count_pairs(relaxation->decomposition));
    for (uint32_t k = 0; k < count; k++) {
        if (decisions[k].holder == NONE)
            relaxation->contents[decisions[k].index] = decisions[k].is_in ? FIXING_IN : FIXING_OUT;
        else
            decide_copy(relaxation, decisions[k]);
    }
}

static void find_profits(const struct relaxation *relaxation, const double *restrict gains,
                         double *restrict profits)
{
    const struct decomposition *decomposition = relaxation->decomposition;
    const double *restrict multipliers = relaxation->multipliers;
    uint32_t count = decomposition->item_count;
    if (decomposition->row_count == count) {
        for (uint32_t i = 0; i < count; i++)
            profits[i] = larger(0, gains[i] - multipliers[i]);
        return;
    }
    for (uint32_t i = 0; i < count; i++) {
        const struct decomposed_item *item = &decomposition->items[i];
        uint32_t end = item->clients.first + item->clients.count;
        double profit = item->max_copies ? -multipliers[end] : 0;
        for (uint32_t row = item->clients.first; row < end; row++)
            profit += larger(0, gains[row] - multipliers[row]);
        profits[i] = profit;
    }
}

static void pack_holder(struct relaxation *relaxation, struct relaxation_part *part,
                        uint32_t holder)
{
    const struct decomposition *decomposition = relaxation->decomposition;
    const double *gains = decomposition->gains + (size_t)holder * decomposition->row_count;
    size_t first_pair = (size_t)holder * decomposition->item_count;
    struct packing *packing = &part->packing;
    find_profits(relaxation, gains, packing->profits);
    relaxation->holder_profits[holder] =
        packing_solve(packing, holder, relaxation->copies ? relaxation->copies + first_pair : NULL);
    for (uint32_t k = 0; k < packing->taken_count; k++) {
        const struct decomposed_item *item = &decomposition->items[packing->taken[k]];
        uint32_t end = item->clients.first + item->clients.count;
        for (uint32_t row = item->clients.first; row < end; row++)
            part->uses[row] += gains[row] > relaxation->multipliers[row];
        if (item->max_copies)
            part->uses[end]++;
        if (relaxation->packed)
            relaxation->packed[first_pair + packing->taken[k]] = true;
    }
}

static void pack_part(void *context, unsigned task)
{
    const struct relaxation_job *job = context;
    struct relaxation *relaxation = job->relaxation;
    struct relaxation_part *part = &relaxation->parts[task];
    memset(part->uses, 0, relaxation->decomposition->row_count * sizeof *part->uses);
    uint64_t next_clock = WORK_BETWEEN_CLOCKS;
    for (uint32_t h = task; h < relaxation->decomposition->holder_count;
         h += relaxation->part_count) {
        if (part->packing.work > next_clock) {
            next_clock = part->packing.work + WORK_BETWEEN_CLOCKS;
            if (budget_spent(job->budget)) {
                relaxation->holder_profits[h] = INFINITY;
                return;
            }
        }
        pack_holder(relaxation, part, h);
    }
}

double relaxation_credit(const struct decomposition *decomposition, const double *multipliers,
                         uint32_t content)
{
    struct span rows = decomposition->rows[content];
    double credit = 0;
    for (uint32_t row = rows.first; row < rows.first + rows.count; row++)
        credit += larger(1, decomposition->limits[row]) * multipliers[row];
    return credit;
}

/* No copy has a profit against an infinite multiplier, which is how a content is kept out. */
static double credit_contents(struct relaxation *relaxation, const double *multipliers)
{
    const struct decomposition *decomposition = relaxation->decomposition;
    double credits = 0, magnitude = 0;
    for (uint32_t g = 0; g < decomposition->content_count; g++) {
        struct span rows = decomposition->rows[g];
        bool is_out = relaxation->contents[g] == FIXING_OUT;
        for (uint32_t row = rows.first; row < rows.first + rows.count; row++) {
            relaxation->multipliers[row] = is_out ? INFINITY : multipliers[row];
            magnitude += is_out ? 0 : fabs(multipliers[row]);
        }
        double credit = is_out ? 0 : relaxation_credit(decomposition, multipliers, g);
        credits += relaxation->contents[g] == FIXING_IN ? credit : larger(0, credit);
    }
    return credits + ROUNDING * magnitude;
}

double relaxation_evaluate(struct relaxation *relaxation, const double *multipliers,
                           struct thread_pool *thread_pool, const struct budget *budget)
{
    const struct decomposition *decomposition = relaxation->decomposition;
    double bound = credit_contents(relaxation, multipliers);
    if (relaxation->packed)
        memset(relaxation->packed, 0, count_pairs(decomposition) * sizeof *relaxation->packed);
    thread_pool_run(thread_pool, relaxation->part_count, pack_part,
                    &(struct relaxation_job){relaxation, budget});
    memset(relaxation->uses, 0, decomposition->row_count * sizeof *relaxation->uses);
    for (unsigned k = 0; k < relaxation->part_count; k++) {
        for (uint32_t row = 0; row < decomposition->row_count; row++)
            relaxation->uses[row] += relaxation->parts[k].uses[row];
        relaxation->work += relaxation->parts[k].packing.work;
        relaxation->parts[k].packing.work = 0;
    }
    relaxation->work +=
        (uint64_t)decomposition->row_count * (decomposition->holder_count + ROW_WORK);
    for (uint32_t h = 0; h < decomposition->holder_count; h++) {
        double profit = relaxation->holder_profits[h];
        if (isinf(profit) && isfinite(bound))
            return profit;
        bound += profit + ROUNDING * fabs(profit);
    }
    /* Utilities near the largest double can overflow. */
    return isfinite(bound) ? bound : INFINITY;
}
