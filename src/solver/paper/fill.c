/*
 * Turns an almost feasible assignment into a feasible one, by the paper's four resolution steps.
 *
 * A full bin is split into its largest item and the rest, and both fit a bin. The semi-vacant bins
 * are used emptiest first, so a big item that does not fit the next one fits none.
 */
#include "solver/paper/fill.h"

#include "base/memory.h"
#include "solver/ranking.h"

/* Items that move together: A_j, B_j or U_l. */
struct bin_part {
    uint32_t first; /* of a chain through `next`, which starts with the largest; or NONE */
    int64_t size;
    double profit; /* in the bin where they began */
};

struct split_bin {
    uint32_t index;
    struct bin_part largest, rest;
};

struct fill_run {
    struct paper_assignment *assignment;
    struct paper_fill_tally *tally;
    int64_t capacity;
    uint32_t *next;
    struct split_bin *bins; /* emptiest first */
    uint32_t next_spare;    /* the first semi-vacant bin that is not resolved */
};

static int64_t bin_size(const struct split_bin *bin)
{
    return bin->largest.size + bin->rest.size;
}

static double bin_profit(const struct split_bin *bin)
{
    return bin->largest.profit + bin->rest.profit;
}

static int by_rising_size(const void *left, const void *right)
{
    const struct split_bin *a = left;
    const struct split_bin *b = right;
    if (bin_size(a) != bin_size(b))
        return bin_size(a) < bin_size(b) ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

static void add_to_part(struct fill_run *filling, struct bin_part *part, uint32_t item)
{
    const struct paper_assignment *assignment = filling->assignment;
    if (part->first == NONE || assignment->sizes[item] > assignment->sizes[part->first]) {
        filling->next[item] = part->first;
        part->first = item;
    } else {
        filling->next[item] = filling->next[part->first];
        filling->next[part->first] = item;
    }
    part->size += assignment->sizes[item];
    part->profit += assignment->profit(assignment->context, item, assignment->bin_of[item]);
}

static void split_bins(struct fill_run *filling)
{
    const struct paper_assignment *assignment = filling->assignment;
    uint32_t *largest = memory_allocate(assignment->bin_count, sizeof *largest);
    for (uint32_t bin = 0; bin < assignment->bin_count; bin++) {
        filling->bins[bin] = (struct split_bin){bin, {.first = NONE}, {.first = NONE}};
        largest[bin] = NONE;
    }
    for (uint32_t item = 0; item < assignment->item_count; item++) {
        uint32_t *held = &largest[assignment->bin_of[item]];
        if (*held == NONE || assignment->sizes[item] > assignment->sizes[*held])
            *held = item;
    }
    for (uint32_t item = 0; item < assignment->item_count; item++) {
        struct split_bin *bin = &filling->bins[assignment->bin_of[item]];
        add_to_part(filling, item == largest[bin->index] ? &bin->largest : &bin->rest, item);
    }
    qsort(filling->bins, assignment->bin_count, sizeof *filling->bins, by_rising_size);
    free(largest);
}

/* To the bin NONE is to evict. */
static void move_part(struct fill_run *filling, const struct bin_part *part, uint32_t bin)
{
    for (uint32_t item = part->first; item != NONE; item = filling->next[item])
        filling->assignment->bin_of[item] = bin;
}

/* Evicts a semi-vacant bin's items, and gives it the part instead. */
static void take_over(struct fill_run *filling, const struct split_bin *spare,
                      const struct bin_part *part)
{
    move_part(filling, &spare->largest, NONE);
    move_part(filling, &spare->rest, NONE);
    move_part(filling, part, spare->index);
}

static bool starts_big(const struct fill_run *filling, const struct bin_part *part)
{
    return part->first != NONE && 2 * filling->assignment->sizes[part->first] > filling->capacity;
}

static bool has_spares(const struct fill_run *filling, uint32_t count)
{
    uint32_t last = filling->next_spare + count - 1;
    return last < filling->assignment->bin_count &&
           2 * bin_size(&filling->bins[last]) < filling->capacity;
}

static bool branch(struct fill_run *filling, unsigned step, bool condition)
{
    filling->tally->steps[step - 1][!condition]++;
    return condition;
}

/* Step 1. */
static void resolve_no_big(struct fill_run *filling, const struct split_bin *full)
{
    if (branch(filling, 1, full->largest.profit > full->rest.profit))
        move_part(filling, &full->rest, NONE);
    else
        move_part(filling, &full->largest, NONE);
}

/* Step 2. */
static void resolve_one_big(struct fill_run *filling, const struct split_bin *full)
{
    const struct split_bin *spare = &filling->bins[filling->next_spare++];
    if (branch(filling, 2, full->largest.profit + bin_profit(spare) > full->rest.profit))
        move_part(filling, &full->rest, NONE);
    else
        take_over(filling, spare, &full->largest);
}

/* Step 3. The smaller big item, which leads the rest, is i*. */
static void resolve_two_big(struct fill_run *filling, const struct split_bin *full)
{
    const struct split_bin *spare = &filling->bins[filling->next_spare++];
    if (branch(filling, 3, full->largest.profit + bin_profit(spare) > full->rest.profit)) {
        move_part(filling, &full->rest, NONE);
        filling->assignment->bin_of[full->rest.first] = spare->index;
    } else {
        take_over(filling, spare, &full->largest);
    }
}

/* Step 4. */
static void resolve_last(struct fill_run *filling, const struct split_bin *full)
{
    const struct split_bin *first = &filling->bins[filling->next_spare++];
    const struct split_bin *second = &filling->bins[filling->next_spare++];
    if (branch(filling, 4,
               full->largest.profit + bin_profit(first) > full->rest.profit + bin_profit(second)))
        take_over(filling, second, &full->rest);
    else
        take_over(filling, first, &full->largest);
}

/* Applies the step if it suits this full bin. */
static bool try_step(struct fill_run *filling, const struct split_bin *full, unsigned step)
{
    unsigned big = (unsigned)starts_big(filling, &full->largest) + starts_big(filling, &full->rest);
    if (step == 1 && big == 0)
        resolve_no_big(filling, full);
    else if (step == 2 && big == 1 && has_spares(filling, 1))
        resolve_one_big(filling, full);
    else if (step == 3 && big == 2 && has_spares(filling, 1) &&
             filling->assignment->sizes[full->rest.first] <=
                 filling->capacity - bin_size(&filling->bins[filling->next_spare]))
        resolve_two_big(filling, full);
    else if (step == 4 && big == 2 && has_spares(filling, 2))
        resolve_last(filling, full);
    else
        return false;
    return true;
}

static void resolve_full_bins(struct fill_run *filling)
{
    uint32_t count = filling->assignment->bin_count;
    bool *resolved = memory_allocate(count, sizeof *resolved);
    for (unsigned step = 1; step <= 4; step++)
        for (uint32_t k = 0; k < count; k++)
            if (!resolved[k] && bin_size(&filling->bins[k]) > filling->capacity)
                resolved[k] = try_step(filling, &filling->bins[k], step);
    free(resolved);
}

/* An evicted item is small and some bin is under half full, so it fits. It gets the best bin. */
static bool place_evicted(struct paper_assignment *assignment, int64_t *room, uint32_t item)
{
    struct ranked best = {-1, NONE};
    for (uint32_t bin = 0; bin < assignment->bin_count; bin++) {
        if (room[bin] < assignment->sizes[item])
            continue;
        double profit = assignment->profit(assignment->context, item, bin);
        if (profit > best.score)
            best = (struct ranked){profit, bin};
    }
    if (best.index == NONE)
        return false;
    assignment->bin_of[item] = best.index;
    room[best.index] -= assignment->sizes[item];
    return true;
}

static bool place_all_evicted(struct paper_assignment *assignment, const struct budget *budget)
{
    int64_t *room = memory_copy(assignment->capacities, assignment->bin_count, sizeof *room);
    bool feasible = true;
    for (uint32_t item = 0; feasible && item < assignment->item_count; item++) {
        if (assignment->bin_of[item] != NONE) {
            room[assignment->bin_of[item]] -= assignment->sizes[item];
            feasible = room[assignment->bin_of[item]] >= 0;
        }
    }
    for (uint32_t item = 0; feasible && item < assignment->item_count; item++)
        if (assignment->bin_of[item] == NONE)
            feasible = !budget_spent(budget) && place_evicted(assignment, room, item);
    free(room);
    return feasible;
}

bool paper_fill(struct paper_assignment *assignment, const struct budget *budget,
                struct paper_fill_tally *tally)
{
    if (!assignment->item_count)
        return true;
    struct fill_run filling = {
        .assignment = assignment,
        .tally = tally,
        .capacity = assignment->capacities[0],
        .next = memory_allocate(assignment->item_count, sizeof(uint32_t)),
        .bins = memory_allocate(assignment->bin_count, sizeof(struct split_bin)),
    };
    split_bins(&filling);
    resolve_full_bins(&filling);
    free(filling.next);
    free(filling.bins);
    return place_all_evicted(assignment, budget);
}
