/*
 * Local search for uncapacitated facility location: the facilities are the nodes that could hold a
 * copy, opening one costs its price, and each client uses its best open one.
 */
#include "solver/presolve/facilities.h"

#include "base/invariant.h"
#include "base/memory.h"

struct facilities *facilities_create(const struct presolved *presolved)
{
    struct facilities *facilities = memory_allocate(1, sizeof *facilities);
    size_t slots = presolved->widest_row, clients = presolved->most_clients;
    facilities->presolved = presolved;
    facilities->open = memory_allocate(slots, sizeof *facilities->open);
    facilities->changes = memory_allocate(slots, sizeof *facilities->changes);
    facilities->rent = memory_allocate(slots, sizeof *facilities->rent);
    facilities->loss = memory_allocate(slots, sizeof *facilities->loss);
    facilities->saved = memory_allocate(slots, sizeof *facilities->saved);
    facilities->is_open = memory_allocate(slots, sizeof *facilities->is_open);
    facilities->best = memory_allocate(clients, sizeof *facilities->best);
    facilities->second = memory_allocate(clients, sizeof *facilities->second);
    facilities->server = memory_allocate(clients, sizeof *facilities->server);
    return facilities;
}

void facilities_free(struct facilities *facilities)
{
    if (!facilities)
        return;
    free(facilities->open);
    free(facilities->changes);
    free(facilities->rent);
    free(facilities->loss);
    free(facilities->saved);
    free(facilities->is_open);
    free(facilities->best);
    free(facilities->second);
    free(facilities->server);
    free(facilities);
}

/* Finds each client's two best open slots, and from them what closing each slot would lose. */
static void assign_clients(struct facilities *facilities, const struct profit_row *row)
{
    const struct presolved *presolved = facilities->presolved;
    for (uint32_t c = 0; c < row->clients.count; c++) {
        facilities->best[c] = facilities->second[c] = 0;
        facilities->server[c] = NONE;
    }
    double rent = 0;
    for (uint32_t k = 0; k < facilities->open_count; k++) {
        uint32_t slot = facilities->open[k];
        struct span list = presolved->lists[row->first_slot + slot];
        for (uint32_t s = list.first; s < list.first + list.count; s++) {
            uint32_t c = presolved->services[s].index;
            double gain = presolved->services[s].gain;
            facilities->second[c] =
                larger(facilities->second[c], smaller(gain, facilities->best[c]));
            facilities->server[c] = gain > facilities->best[c] ? slot : facilities->server[c];
            facilities->best[c] = larger(facilities->best[c], gain);
        }
        rent += facilities->rent[slot];
        facilities->loss[slot] = -facilities->rent[slot];
    }
    facilities->value = row->other;
    for (uint32_t c = 0; c < row->clients.count; c++) {
        facilities->value += facilities->best[c];
        if (facilities->server[c] != NONE)
            facilities->loss[facilities->server[c]] +=
                facilities->item_class->density * (facilities->best[c] - facilities->second[c]);
    }
    facilities->net = facilities->open_count
                          ? facilities->item_class->density * facilities->value - rent
                          : -INFINITY;
}

/* The best way to open a slot: beside the others, or in place of one. */
static struct facility_change rate_opening(struct facilities *facilities,
                                           const struct profit_row *row, uint32_t slot,
                                           uint32_t weakest)
{
    struct span list = facilities->presolved->lists[row->first_slot + slot];
    const struct service *services = facilities->presolved->services + list.first;
    double density = facilities->item_class->density, gain = 0;
    bool forced =
        facilities->open_count == facilities->item_class->max_copies || facilities->open_count == 1;
    double relief = facilities->open_count < facilities->item_class->max_copies ? 0 : -INFINITY;
    uint32_t close = NONE;
    if (forced && -facilities->loss[weakest] > relief) {
        relief = -facilities->loss[weakest];
        close = weakest;
    }
    for (uint32_t k = 0; k < list.count; k++) {
        uint32_t c = services[k].index, server = facilities->server[c];
        gain += larger(0, services[k].gain - facilities->best[c]);
        if (services[k].gain <= facilities->second[c] || server == NONE)
            continue;
        facilities->saved[server] +=
            smaller(services[k].gain, facilities->best[c]) - facilities->second[c];
        if (density * facilities->saved[server] - facilities->loss[server] > relief) {
            relief = density * facilities->saved[server] - facilities->loss[server];
            close = server;
        }
    }
    for (uint32_t k = 0; k < list.count; k++)
        if (facilities->server[services[k].index] != NONE)
            facilities->saved[facilities->server[services[k].index]] = 0;
    return (struct facility_change){close, slot, density * gain - facilities->rent[slot] + relief};
}

/* Lists every slot's best change, and returns the best of all. */
static struct facility_change list_changes(struct facilities *facilities,
                                           const struct profit_row *row)
{
    struct facility_change best = {NONE, NONE, -INFINITY};
    uint32_t weakest = NONE;
    for (uint32_t k = 0; k < facilities->open_count; k++)
        if (weakest == NONE || facilities->loss[facilities->open[k]] < facilities->loss[weakest])
            weakest = facilities->open[k];
    facilities->change_count = 0;
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        if (facilities->rent[slot] == INFINITY ||
            (facilities->is_open[slot] && facilities->open_count == 1))
            continue;
        struct facility_change change =
            facilities->is_open[slot]
                ? (struct facility_change){slot, NONE, -facilities->loss[slot]}
                : rate_opening(facilities, row, slot, weakest);
        facilities->changes[facilities->change_count++] = change;
        if (change.gain > best.gain)
            best = change;
    }
    return best;
}

static void apply(struct facilities *facilities, struct facility_change change)
{
    if (change.close != NONE) {
        assert(facilities->is_open[change.close]);
        uint32_t at = 0;
        while (facilities->open[at] != change.close)
            at++;
        facilities->open[at] = facilities->open[--facilities->open_count];
        facilities->is_open[change.close] = false;
    }
    if (change.open != NONE) {
        assert(!facilities->is_open[change.open]);
        facilities->open[facilities->open_count++] = change.open;
        facilities->is_open[change.open] = true;
    }
}

void facilities_solve(struct facilities *facilities, const struct item_class *item_class,
                      const double *prices, const uint32_t *start, uint32_t start_count)
{
    const struct presolved *presolved = facilities->presolved;
    const struct profit_row *row = &presolved->rows[item_class->row];
    facilities->item_class = item_class;
    facilities->open_count = 0;
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        uint32_t node = presolved->edges[row->edges.first + slot].node;
        facilities->rent[slot] =
            presolved->capacity[node] >= item_class->largest ? prices[node] : INFINITY;
        facilities->is_open[slot] = false;
    }
    for (uint32_t k = 0; k < start_count; k++)
        apply(facilities, (struct facility_change){NONE, start[k], 0});
    double before = -INFINITY;
    for (;;) {
        assign_clients(facilities, row);
        struct facility_change change = list_changes(facilities, row);
        /* Rounding must not make a cycle of changes look like progress. The margin sees to that,
         * except among subnormal numbers, where only the recomputed net can. */
        double margin = 1e-9 * (item_class->density * facilities->value + fabs(facilities->net));
        bool is_late =
            budget_meter_spent(facilities->meter, (size_t)row->edges.count + row->clients.count);
        if (change.gain == -INFINITY ||
            (facilities->open_count &&
             (is_late || change.gain <= margin || !(facilities->net > before))))
            return;
        before = facilities->net;
        apply(facilities, change);
    }
}
