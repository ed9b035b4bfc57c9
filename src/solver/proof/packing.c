/*
 * Depth-first branch and bound over a core of the items. An item whose profit falls short of its
 * rent lowers the Lagrangian bound of any packing by that much, so a good packing rules most items
 * out before they are sorted.
 */
#include "solver/proof/packing.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "solver/ranking.h"

/* The first core has the items that lower the bound by less than this share. */
#define FIRST_CORE 0.01
#define CORE_GROWTH 3
/* Covers the rounding of the Lagrangian bound's sum. */
#define ROUNDING 1e-12
enum {
    FEW_ITEMS = 48,      /* with no more that have a profit, the first core has them all */
    STEPS_PER_ITEM = 10, /* of the core, before a table is worth filling */
    MOST_STEPS = 20000,
    MOST_DEPTH = 256,
    MOST_TABLE_ITEMS = 1000,
    UNITS = 128, /* into which a table divides the room */
    BLOCK = 8,
    /* Work for each step, and for each item of a core. */
    STEP_WORK = 4,
    SORT_WORK = 40,
    TABLE_WORK = 60
};

struct undecided_item {
    double profit, density;
    int64_t size;
    uint32_t item;
};

struct packing_search {
    struct undecided_item *core; /* by falling density */
    struct ranked *order;
    uint32_t core_count;
    double *sizes;  /* by item */
    uint32_t *held; /* by content: its items on the node */
    uint32_t *path; /* the items fixed in, then those of the branch in hand */
    uint32_t fixed_count;
    double *table; /* core x UNITS: the most that the items from this one on add in that room */
    size_t reserved;
    int64_t unit; /* bytes; 0 while there is no table */
    int64_t steps_left;
    double best;    /* the profit of `taken`, without the items fixed in */
    double unknown; /* the highest bound of a branch that was not searched */
};

struct packing packing_begin(const struct decomposition *decomposition)
{
    uint32_t count = decomposition->item_count;
    struct packing_search *search = memory_allocate(1, sizeof *search);
    search->core = memory_allocate(count, sizeof *search->core);
    search->order = memory_allocate(count, sizeof *search->order);
    search->sizes = memory_allocate(count, sizeof *search->sizes);
    search->held = memory_allocate(decomposition->content_count, sizeof *search->held);
    search->path = memory_allocate(count, sizeof *search->path);
    for (uint32_t i = 0; i < count; i++)
        search->sizes[i] = (double)decomposition->items[i].size;
    return (struct packing){.decomposition = decomposition,
                            .profits = memory_allocate(count, sizeof(double)),
                            .taken = memory_allocate(count, sizeof(uint32_t)),
                            .search = search};
}

void packing_end(struct packing *packing)
{
    free(packing->search->core);
    free(packing->search->order);
    free(packing->search->sizes);
    free(packing->search->held);
    free(packing->search->path);
    free(packing->search->table);
    free(packing->search);
    free(packing->profits);
    free(packing->taken);
}

static bool is_at_limit(const struct packing *packing, const struct decomposed_item *item)
{
    return item->max_per_node && packing->search->held[item->content] >= item->max_per_node;
}

/* Dantzig's bound on what the core adds from `first` on, without items that cannot fit at all. */
static double bound_rest(struct packing_search *search, uint32_t first, int64_t room)
{
    double profit = 0;
    int64_t left = room;
    for (uint32_t k = first; k < search->core_count; k++) {
        const struct undecided_item *next = &search->core[k];
        search->steps_left--;
        if (next->size > room)
            continue;
        if (next->size > left)
            return profit + (double)left * next->density;
        profit += next->profit;
        left -= next->size;
    }
    return profit;
}

/* A fixed length lets the compiler use the vector units. */
static void extend_block(double *restrict row, const double *restrict without,
                         const double *restrict with, double profit)
{
    for (unsigned k = 0; k < BLOCK; k++)
        row[k] = larger(without[k], with[k] + profit);
}

/* Dynamic programming with every size rounded down to whole units, which rules no packing out. */
static void tabulate(struct packing *packing, int64_t room)
{
    struct packing_search *search = packing->search;
    search->unit = room / UNITS + 1;
    search->table = memory_reserve(search->table, &search->reserved,
                                   ((size_t)search->core_count + 1) * UNITS, sizeof(double));
    double *row = search->table + (size_t)search->core_count * UNITS;
    memset(row, 0, UNITS * sizeof *row);
    for (uint32_t k = search->core_count; k-- > 0;) {
        const double *later = row;
        double profit = search->core[k].profit;
        int64_t size = search->core[k].size;
        size_t units = size > room ? UNITS : (size_t)(size / search->unit);
        row -= UNITS;
        memcpy(row, later, units * sizeof *row);
        size_t at = units;
        for (; at + BLOCK <= UNITS; at += BLOCK)
            extend_block(row + at, later + at, later + at - units, profit);
        for (; at < UNITS; at++)
            row[at] = larger(later[at], later[at - units] + profit);
    }
    packing->work += (uint64_t)search->core_count * TABLE_WORK;
}

static void descend(struct packing *packing, uint32_t first, uint32_t depth, int64_t room,
                    double profit)
{
    struct packing_search *search = packing->search;
    if (profit > search->best) {
        search->best = profit;
        packing->taken_count = depth;
        memcpy(packing->taken, search->path, depth * sizeof *search->path);
    }
    size_t units = search->unit ? (size_t)(room / search->unit) : 0;
    for (uint32_t k = first; k < search->core_count; k++) {
        const struct undecided_item *next = &search->core[k];
        search->steps_left--;
        double bound = profit + (double)room * next->density;
        if (search->unit)
            bound = smaller(bound, profit + search->table[(size_t)k * UNITS + units]);
        if (bound <= search->best)
            return;
        const struct decomposed_item *item = &packing->decomposition->items[next->item];
        if (next->size > room || is_at_limit(packing, item))
            continue;
        if (!search->unit)
            bound = smaller(bound, profit + bound_rest(search, k, room));
        if (bound <= search->best)
            return;
        if (search->steps_left <= 0 || depth >= MOST_DEPTH) {
            search->unknown = larger(search->unknown, bound);
            return;
        }
        search->path[depth] = next->item;
        search->held[item->content]++;
        search->steps_left -= 2;
        descend(packing, k + 1, depth + 1, room - next->size, profit + next->profit);
        search->held[item->content]--;
    }
}

static void search_for(struct packing *packing, int64_t room, int64_t steps)
{
    struct packing_search *search = packing->search;
    search->unknown = 0;
    search->steps_left = steps;
    descend(packing, 0, search->fixed_count, room, 0);
    packing->work += STEP_WORK * (uint64_t)(steps - search->steps_left);
}

/* Most cores are settled in less time than the table takes to fill. */
static void search_core(struct packing *packing, int64_t room)
{
    struct packing_search *search = packing->search;
    search->unit = 0;
    search_for(packing, room, (int64_t)STEPS_PER_ITEM * search->core_count + 1);
    if (search->unknown <= search->best || search->core_count > MOST_TABLE_ITEMS)
        return;
    tabulate(packing, room);
    search_for(packing, room, MOST_STEPS);
}

/* The items with a profit that is less than `shortfall` below their rent. */
static void choose_core(struct packing *packing, double price, double shortfall)
{
    struct packing_search *search = packing->search;
    const double *profits = packing->profits, *sizes = search->sizes;
    uint32_t count = 0, item_count = packing->decomposition->item_count;
    for (uint32_t i = 0; i < item_count; i++) {
        search->order[count].index = i;
        count += profits[i] > larger(0, price * sizes[i] - shortfall);
    }
    for (uint32_t k = 0; k < count; k++)
        search->order[k].score = profits[search->order[k].index] / sizes[search->order[k].index];
    ranking_sort(search->order, count);
    for (uint32_t k = 0; k < count; k++) {
        uint32_t i = search->order[k].index;
        search->core[k] = (struct undecided_item){profits[i], search->order[k].score,
                                                  packing->decomposition->items[i].size, i};
    }
    search->core_count = count;
    packing->work += item_count + (uint64_t)SORT_WORK * count;
}

/* Widens the core until no item outside it can be in a better packing. */
static double pack_free_items(struct packing *packing, double price, int64_t room)
{
    struct packing_search *search = packing->search;
    uint32_t item_count = packing->decomposition->item_count, profitable = 0;
    double ceiling = price * (double)room;
    for (uint32_t i = 0; i < item_count; i++) {
        ceiling += larger(0, packing->profits[i] - price * search->sizes[i]);
        profitable += packing->profits[i] > 0;
    }
    search->best = 0;
    double shortfall = profitable <= FEW_ITEMS ? ceiling : FIRST_CORE * ceiling;
    for (;;) {
        choose_core(packing, price, shortfall);
        search_core(packing, room);
        double needed = ceiling - search->best;
        if (!(shortfall > 0 && shortfall < needed) || search->unknown > search->best)
            break;
        shortfall = smaller(needed, CORE_GROWTH * shortfall);
    }
    packing->work += item_count;
    return larger(larger(search->best, search->unknown), ceiling * (1 + ROUNDING) - shortfall);
}

/* Takes the items that are fixed in, and returns their profit. */
static double apply_fixings(struct packing *packing, const uint8_t *fixings, int64_t *room)
{
    struct packing_search *search = packing->search;
    double profit = 0;
    for (uint32_t i = 0; i < packing->decomposition->item_count; i++) {
        if (fixings[i] == FIXING_FREE)
            continue;
        const struct decomposed_item *item = &packing->decomposition->items[i];
        if (fixings[i] == FIXING_IN) {
            if (item->size > *room || is_at_limit(packing, item))
                return -INFINITY;
            *room -= item->size;
            profit += packing->profits[i];
            search->held[item->content]++;
            packing->taken[search->fixed_count] = search->path[search->fixed_count] = i;
            search->fixed_count++;
        }
        packing->profits[i] = 0;
    }
    return profit;
}

double packing_solve(struct packing *packing, uint32_t holder, const uint8_t *fixings)
{
    const struct decomposition *decomposition = packing->decomposition;
    struct packing_search *search = packing->search;
    int64_t room = decomposition->holders[holder].capacity;
    search->fixed_count = 0;
    double profit = fixings ? apply_fixings(packing, fixings, &room) : 0;
    packing->taken_count = search->fixed_count;
    if (profit > -INFINITY)
        profit += pack_free_items(packing, decomposition->holders[holder].price, room);
    for (uint32_t k = 0; k < search->fixed_count; k++)
        search->held[decomposition->items[search->path[k]].content] = 0;
    return profit;
}
