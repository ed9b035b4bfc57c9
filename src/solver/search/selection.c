#include "solver/search/selection.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "solver/ranking.h"

struct descent {
    const struct selection_piece *pieces;
    uint32_t count, wanted;
    double *profit_before, *bytes_before; /* sums over the earlier pieces, losses left out */
    bool *taken;
    uint64_t work_left;
    struct selections found;
};

/* The most that the pieces from `first` on can add, if one may be cut. */
static double most_added(const struct descent *descent, uint32_t first, double room)
{
    double end = descent->bytes_before[first] + room;
    uint32_t low = first, high = descent->count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (descent->bytes_before[middle + 1] <= end)
            low = middle + 1;
        else
            high = middle;
    }
    double profit = descent->profit_before[low] - descent->profit_before[first];
    if (low < descent->count)
        profit += larger(0, descent->pieces[low].profit) * (end - descent->bytes_before[low]) /
                  descent->pieces[low].bytes;
    return profit;
}

static void record(struct descent *descent, double profit)
{
    struct selections *found = &descent->found;
    if (found->count == descent->wanted)
        found->rest = larger(found->rest, found->profits[found->count - 1]);
    else
        found->taken[found->count++] = memory_allocate(descent->count, sizeof(bool));
    uint32_t at = found->count - 1;
    bool *taken = found->taken[at];
    for (; at > 0 && found->profits[at - 1] < profit; at--) {
        found->profits[at] = found->profits[at - 1];
        found->taken[at] = found->taken[at - 1];
    }
    found->profits[at] = profit;
    found->taken[at] = memcpy(taken, descent->taken, descent->count * sizeof(bool));
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the pieces taken, which the caller limits */
static void descend(struct descent *descent, uint32_t first, double room, double profit)
{
    struct selections *found = &descent->found;
    for (uint32_t at = first;; at++) {
        double most = profit + most_added(descent, at, room);
        bool beaten = found->count == descent->wanted && most <= found->profits[found->count - 1];
        if (beaten || !descent->work_left) {
            found->rest = larger(found->rest, most);
            return;
        }
        descent->work_left--;
        if (at == descent->count)
            break;
        const struct selection_piece *piece = &descent->pieces[at];
        if (piece->bytes > room)
            continue;
        descent->taken[at] = true;
        descend(descent, at + 1, room - piece->bytes, profit + piece->profit);
        descent->taken[at] = false;
    }
    record(descent, profit);
}

struct selections selection_find(const struct selection_piece *pieces, uint32_t count, double room,
                                 uint32_t wanted, uint64_t work)
{
    struct descent descent = {.pieces = pieces,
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
        descent.profit_before[k + 1] = descent.profit_before[k] + larger(0, pieces[k].profit);
        descent.bytes_before[k + 1] = descent.bytes_before[k] + pieces[k].bytes;
    }
    if (room >= 0)
        descend(&descent, 0, room, 0);
    free(descent.profit_before);
    free(descent.bytes_before);
    free(descent.taken);
    return descent.found;
}

void selection_release(struct selections *selections)
{
    for (uint32_t k = 0; k < selections->count; k++)
        free(selections->taken[k]);
    free(selections->taken);
    free(selections->profits);
}
