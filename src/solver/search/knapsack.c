/* Depth-first branch and bound for the k best 0-1 knapsack solutions, with the LP bound. */
#include "solver/search/knapsack.h"

#include <math.h>
#include <string.h>

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/ranking.h"

enum {
    MOST_EXCHANGES = 8
};

struct knapsack_search {
    const struct knapsack_piece *pieces;
    uint32_t count, wanted;
    double *profit_before, *bytes_before; /* sums over the earlier pieces, losses left out */
    bool *taken;
    uint64_t work_left;
    struct knapsack_solutions found;
};

/* The most that the pieces from `first` on can add, if one may be cut. */
static double most_added(const struct knapsack_search *search, uint32_t first, double room)
{
    double end = search->bytes_before[first] + room;
    uint32_t low = first, high = search->count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (search->bytes_before[middle + 1] <= end)
            low = middle + 1;
        else
            high = middle;
    }
    double profit = search->profit_before[low] - search->profit_before[first];
    if (low < search->count)
        profit += larger(0, search->pieces[low].profit) * (end - search->bytes_before[low]) /
                  search->pieces[low].bytes;
    return profit;
}

static void record(struct knapsack_search *search, double profit)
{
    struct knapsack_solutions *found = &search->found;
    if (found->count == search->wanted)
        found->rest = larger(found->rest, found->profits[found->count - 1]);
    else
        found->taken[found->count++] = memory_allocate(search->count, sizeof(bool));
    uint32_t at = found->count - 1;
    bool *taken = found->taken[at];
    for (; at > 0 && found->profits[at - 1] < profit; at--) {
        found->profits[at] = found->profits[at - 1];
        found->taken[at] = found->taken[at - 1];
    }
    found->profits[at] = profit;
    found->taken[at] = memcpy(taken, search->taken, search->count * sizeof(bool));
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the pieces taken, which the caller limits */
static void descend(struct knapsack_search *search, uint32_t first, double room, double profit)
{
    struct knapsack_solutions *found = &search->found;
    for (uint32_t at = first;; at++) {
        double most = profit + most_added(search, at, room);
        bool beaten = found->count == search->wanted && most <= found->profits[found->count - 1];
        if (beaten || !search->work_left) {
            found->rest = larger(found->rest, most);
            return;
        }
        search->work_left--;
        if (at == search->count)
            break;
        const struct knapsack_piece *piece = &search->pieces[at];
        if (piece->bytes > room)
            continue;
        search->taken[at] = true;
        descend(search, at + 1, room - piece->bytes, profit + piece->profit);
        search->taken[at] = false;
    }
    record(search, profit);
}

/* Makes the best exchange of one piece for another, or for none. False if none gains. */
static bool exchange_piece(const struct knapsack_search *search, bool *taken, double *room,
                           double *profit)
{
    const struct knapsack_piece *pieces = search->pieces, none = {0, 0, 0};
    uint32_t count = search->count, best_out = NONE, best_in = NONE;
    double best = 0;
    for (uint32_t out = 0; out <= count; out++) {
        struct knapsack_piece leaving = out < count ? pieces[out] : none;
        for (uint32_t in = 0; in < count && (out == count || taken[out]); in++) {
            double gain = pieces[in].profit - leaving.profit;
            if (gain > best && !taken[in] && pieces[in].bytes - leaving.bytes <= *room) {
                best = gain;
                best_out = out;
                best_in = in;
            }
        }
    }
    if (best_in == NONE)
        return false;
    taken[best_in] = true;
    *room -= pieces[best_in].bytes;
    *profit += best;
    if (best_out < count) {
        taken[best_out] = false;
        *room += pieces[best_out].bytes;
    }
    return true;
}

/* A search that is cut short has varied only the last pieces; this reaches the early ones too. */
static void polish_best(const struct knapsack_search *search, double room)
{
    bool *taken = search->found.taken[0];
    for (uint32_t k = 0; k < search->count; k++)
        room -= taken[k] ? search->pieces[k].bytes : 0;
    for (unsigned left = MOST_EXCHANGES; left > 0; left--)
        if (!exchange_piece(search, taken, &room, &search->found.profits[0]))
            return;
}

struct knapsack_solutions knapsack_solve(const struct knapsack_piece *pieces, uint32_t count,
                                         double room, uint32_t wanted, uint64_t work)
{
    assert(wanted > 0);
    struct knapsack_search search = {
        .pieces = pieces,
        .count = count,
        .wanted = wanted,
        .profit_before = memory_allocate((size_t)count + 1, sizeof(double)),
        .bytes_before = memory_allocate((size_t)count + 1, sizeof(double)),
        .taken = memory_allocate(count, sizeof(bool)),
        .work_left = work,
        .found = {.profits = memory_allocate(wanted, sizeof(double)),
                  .taken = memory_allocate(wanted, sizeof(bool *)),
                  .rest = -INFINITY}};
    for (uint32_t k = 0; k < count; k++) {
        assert(pieces[k].bytes > 0);
        search.profit_before[k + 1] = search.profit_before[k] + larger(0, pieces[k].profit);
        search.bytes_before[k + 1] = search.bytes_before[k] + pieces[k].bytes;
    }
    if (room >= 0)
        descend(&search, 0, room, 0);
    if (!search.work_left && search.found.count)
        polish_best(&search, room);
    free(search.profit_before);
    free(search.bytes_before);
    free(search.taken);
    return search.found;
}

void knapsack_release(struct knapsack_solutions *solutions)
{
    for (uint32_t k = 0; k < solutions->count; k++)
        free(solutions->taken[k]);
    free(solutions->taken);
    free(solutions->profits);
}
