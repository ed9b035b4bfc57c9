#include "solver/search/selection.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "solver/ranking.h"

enum {
    MOST_EXCHANGES = 8
};

struct picking {
    const struct selection_piece *pieces;
    uint32_t count, wanted;
    double *profit_before, *bytes_before; /* sums over the earlier pieces, losses left out */
    bool *taken;
    uint64_t work_left;
    struct selections found;
};

/* The most that the pieces from `first` on can add, if one may be cut. */
static double most_added(const struct picking *picking, uint32_t first, double room)
{
    double end = picking->bytes_before[first] + room;
    uint32_t low = first, high = picking->count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (picking->bytes_before[middle + 1] <= end)
            low = middle + 1;
        else
            high = middle;
    }
    double profit = picking->profit_before[low] - picking->profit_before[first];
    if (low < picking->count)
        profit += larger(0, picking->pieces[low].profit) * (end - picking->bytes_before[low]) /
                  picking->pieces[low].bytes;
    return profit;
}

static void record(struct picking *picking, double profit)
{
    struct selections *found = &picking->found;
    if (found->count == picking->wanted)
        found->rest = larger(found->rest, found->profits[found->count - 1]);
    else
        found->taken[found->count++] = memory_allocate(picking->count, sizeof(bool));
    uint32_t at = found->count - 1;
    bool *taken = found->taken[at];
    for (; at > 0 && found->profits[at - 1] < profit; at--) {
        found->profits[at] = found->profits[at - 1];
        found->taken[at] = found->taken[at - 1];
    }
    found->profits[at] = profit;
    found->taken[at] = memcpy(taken, picking->taken, picking->count * sizeof(bool));
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the pieces taken, which the caller limits */
static void descend(struct picking *picking, uint32_t first, double room, double profit)
{
    struct selections *found = &picking->found;
    for (uint32_t at = first;; at++) {
        double most = profit + most_added(picking, at, room);
        bool beaten = found->count == picking->wanted && most <= found->profits[found->count - 1];
        if (beaten || !picking->work_left) {
            found->rest = larger(found->rest, most);
            return;
        }
        picking->work_left--;
        if (at == picking->count)
            break;
        const struct selection_piece *piece = &picking->pieces[at];
        if (piece->bytes > room)
            continue;
        picking->taken[at] = true;
        descend(picking, at + 1, room - piece->bytes, profit + piece->profit);
        picking->taken[at] = false;
    }
    record(picking, profit);
}

/* Makes the best exchange of one piece for another, or for none. False if none gains. */
static bool exchange_piece(const struct picking *picking, bool *taken, double *room, double *profit)
{
    const struct selection_piece *pieces = picking->pieces, none = {0, 0, 0};
    uint32_t count = picking->count, best_out = NONE, best_in = NONE;
    double best = 0;
    for (uint32_t out = 0; out <= count; out++) {
        struct selection_piece leaving = out < count ? pieces[out] : none;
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
static void polish_best(const struct picking *picking, double room)
{
    bool *taken = picking->found.taken[0];
    for (uint32_t k = 0; k < picking->count; k++)
        room -= taken[k] ? picking->pieces[k].bytes : 0;
    for (unsigned left = MOST_EXCHANGES; left > 0; left--)
        if (!exchange_piece(picking, taken, &room, &picking->found.profits[0]))
            return;
}

struct selections selection_find(const struct selection_piece *pieces, uint32_t count, double room,
                                 uint32_t wanted, uint64_t work)
{
    struct picking picking = {.pieces = pieces,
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
        picking.profit_before[k + 1] = picking.profit_before[k] + larger(0, pieces[k].profit);
        picking.bytes_before[k + 1] = picking.bytes_before[k] + pieces[k].bytes;
    }
    if (room >= 0)
        descend(&picking, 0, room, 0);
    if (!picking.work_left && picking.found.count)
        polish_best(&picking, room);
    free(picking.profit_before);
    free(picking.bytes_before);
    free(picking.taken);
    return picking.found;
}

void selection_release(struct selections *selections)
{
    for (uint32_t k = 0; k < selections->count; k++)
        free(selections->taken[k]);
    free(selections->taken);
    free(selections->profits);
}
