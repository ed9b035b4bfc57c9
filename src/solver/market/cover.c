#include "solver/market/cover.h"

#include "base/memory.h"

struct cover *cover_create(const struct market *market)
{
    struct cover *cover = memory_allocate(1, sizeof *cover);
    size_t slots = market->widest_row, clients = market->most_clients;
    cover->market = market;
    cover->open = memory_allocate(slots, sizeof *cover->open);
    cover->changes = memory_allocate(slots, sizeof *cover->changes);
    cover->rent = memory_allocate(slots, sizeof *cover->rent);
    cover->loss = memory_allocate(slots, sizeof *cover->loss);
    cover->saved = memory_allocate(slots, sizeof *cover->saved);
    cover->is_open = memory_allocate(slots, sizeof *cover->is_open);
    cover->best = memory_allocate(clients, sizeof *cover->best);
    cover->second = memory_allocate(clients, sizeof *cover->second);
    cover->server = memory_allocate(clients, sizeof *cover->server);
    return cover;
}

void cover_free(struct cover *cover)
{
    if (!cover)
        return;
    free(cover->open);
    free(cover->changes);
    free(cover->rent);
    free(cover->loss);
    free(cover->saved);
    free(cover->is_open);
    free(cover->best);
    free(cover->second);
    free(cover->server);
    free(cover);
}

/* Finds each client's two best open slots, and from them what closing each slot would lose. */
static void assign_clients(struct cover *cover, const struct row *row)
{
    const struct market *market = cover->market;
    for (uint32_t c = 0; c < row->clients.count; c++) {
        cover->best[c] = cover->second[c] = 0;
        cover->server[c] = NONE;
    }
    double rent = 0;
    for (uint32_t k = 0; k < cover->open_count; k++) {
        uint32_t slot = cover->open[k];
        struct span list = market->lists[row->first_slot + slot];
        for (uint32_t s = list.first; s < list.first + list.count; s++) {
            uint32_t c = market->services[s].party;
            double gain = market->services[s].gain;
            cover->second[c] = larger(cover->second[c], smaller(gain, cover->best[c]));
            cover->server[c] = gain > cover->best[c] ? slot : cover->server[c];
            cover->best[c] = larger(cover->best[c], gain);
        }
        rent += cover->rent[slot];
        cover->loss[slot] = -cover->rent[slot];
    }
    cover->value = row->other;
    for (uint32_t c = 0; c < row->clients.count; c++) {
        cover->value += cover->best[c];
        if (cover->server[c] != NONE)
            cover->loss[cover->server[c]] +=
                cover->lot->density * (cover->best[c] - cover->second[c]);
    }
    cover->net = cover->open_count ? cover->lot->density * cover->value - rent : -INFINITY;
}

/* The best way to open a slot: beside the others, or in place of one. */
static struct cover_change rate_opening(struct cover *cover, const struct row *row, uint32_t slot,
                                        uint32_t weakest)
{
    struct span list = cover->market->lists[row->first_slot + slot];
    const struct service *services = cover->market->services + list.first;
    double density = cover->lot->density, gain = 0;
    bool forced = cover->open_count == cover->lot->max_copies || cover->open_count == 1;
    double relief = cover->open_count < cover->lot->max_copies ? 0 : -INFINITY;
    uint32_t close = NONE;
    if (forced && -cover->loss[weakest] > relief) {
        relief = -cover->loss[weakest];
        close = weakest;
    }
    for (uint32_t k = 0; k < list.count; k++) {
        uint32_t c = services[k].party, server = cover->server[c];
        gain += larger(0, services[k].gain - cover->best[c]);
        if (services[k].gain <= cover->second[c] || server == NONE)
            continue;
        cover->saved[server] += smaller(services[k].gain, cover->best[c]) - cover->second[c];
        if (density * cover->saved[server] - cover->loss[server] > relief) {
            relief = density * cover->saved[server] - cover->loss[server];
            close = server;
        }
    }
    for (uint32_t k = 0; k < list.count; k++)
        if (cover->server[services[k].party] != NONE)
            cover->saved[cover->server[services[k].party]] = 0;
    return (struct cover_change){close, slot, density * gain - cover->rent[slot] + relief};
}

/* Lists every slot's best change, and returns the best of all. */
static struct cover_change list_changes(struct cover *cover, const struct row *row)
{
    struct cover_change best = {NONE, NONE, -INFINITY};
    uint32_t weakest = NONE;
    for (uint32_t k = 0; k < cover->open_count; k++)
        if (weakest == NONE || cover->loss[cover->open[k]] < cover->loss[weakest])
            weakest = cover->open[k];
    cover->change_count = 0;
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        if (cover->rent[slot] == INFINITY || (cover->is_open[slot] && cover->open_count == 1))
            continue;
        struct cover_change change = cover->is_open[slot]
                                         ? (struct cover_change){slot, NONE, -cover->loss[slot]}
                                         : rate_opening(cover, row, slot, weakest);
        cover->changes[cover->change_count++] = change;
        if (change.gain > best.gain)
            best = change;
    }
    return best;
}

static void apply(struct cover *cover, struct cover_change change)
{
    if (change.close != NONE) {
        uint32_t at = 0;
        while (cover->open[at] != change.close)
            at++;
        cover->open[at] = cover->open[--cover->open_count];
        cover->is_open[change.close] = false;
    }
    if (change.open != NONE) {
        cover->open[cover->open_count++] = change.open;
        cover->is_open[change.open] = true;
    }
}

void cover_solve(struct cover *cover, const struct lot *lot, const double *prices,
                 const uint32_t *start, uint32_t start_count)
{
    const struct market *market = cover->market;
    const struct row *row = &market->rows[lot->row];
    cover->lot = lot;
    cover->open_count = 0;
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        uint32_t node = market->edges[row->edges.first + slot].node;
        cover->rent[slot] = market->capacity[node] >= lot->largest ? prices[node] : INFINITY;
        cover->is_open[slot] = false;
    }
    for (uint32_t k = 0; k < start_count; k++)
        apply(cover, (struct cover_change){NONE, start[k], 0});
    for (;;) {
        assign_clients(cover, row);
        struct cover_change change = list_changes(cover, row);
        /* The margin keeps rounding from making a cycle of changes look like progress. */
        double margin = 1e-9 * (lot->density * cover->value + fabs(cover->net));
        if (change.gain == -INFINITY || (cover->open_count && change.gain <= margin))
            return;
        apply(cover, change);
    }
}
