/* Lists each service twice: under its client, and under its slot. */
#include "solver/dense/core_row.h"

#include "base/memory.h"

static size_t count_links(const struct network *network, uint32_t content, uint32_t set)
{
    struct span askers = network->instance->contents[content].askers;
    size_t count = 0;
    for (uint32_t c = 0; c < network_count_clients(network, content, set); c++)
        count += network_get_client(network, askers, set, c).count;
    return count;
}

static void add_client(struct core_row *row, struct network_client client, const uint32_t *slot_of)
{
    uint32_t first = row->first_service[row->client_count], end = first;
    float floor = client.links[client.count].reach;
    row->floor += client.rate * floor;
    for (uint32_t k = 0; k < client.count; k++) {
        uint32_t slot = slot_of[client.links[k].node];
        row->services[end] =
            (struct core_service){slot, (float)client.rate * (client.links[k].reach - floor)};
        end += slot != NONE;
    }
    if (end == first + 1)
        row->slots[row->services[first].index].sole_gain += row->services[first].gain;
    else if (end > first)
        row->first_service[++row->client_count] = end;
}

/* A counting sort, into the second half of the services. */
static void list_by_slot(struct core_row *row)
{
    uint32_t count = row->first_service[row->client_count];
    row->services = memory_resize(row->services, 2 * (size_t)count, sizeof *row->services);
    for (uint32_t k = 0; k < count; k++)
        row->slots[row->services[k].index].first_service++;
    for (uint32_t slot = 0, end = count; slot <= row->slot_count; slot++) {
        end += row->slots[slot].first_service;
        row->slots[slot].first_service = end;
    }
    for (uint32_t c = 0; c < row->client_count; c++) {
        for (uint32_t k = row->first_service[c]; k < row->first_service[c + 1]; k++) {
            struct core_service service = row->services[k];
            row->services[--row->slots[service.index].first_service] =
                (struct core_service){c, service.gain};
        }
    }
}

struct core_row core_row_create(const struct network *network, uint32_t content, uint32_t set,
                                const struct slot_set *slots)
{
    struct span askers = network->instance->contents[content].askers;
    uint32_t clients = network_count_clients(network, content, set);
    struct core_row row = {
        .slots = memory_allocate((size_t)slots->count + 1, sizeof *row.slots),
        .first_service = memory_allocate((size_t)clients + 1, sizeof *row.first_service),
        .services =
            memory_resize(NULL, count_links(network, content, set) + 1, sizeof *row.services),
        .slot_count = slots->count};
    for (uint32_t slot = 0; slot < slots->count; slot++)
        row.slots[slot].node = slots->nodes[slot];
    for (uint32_t c = 0; c < clients; c++) {
        struct network_client client = network_get_client(network, askers, set, c);
        if (client.rate > 0)
            add_client(&row, client, slots->slot_of);
    }
    list_by_slot(&row);
    return row;
}

void core_row_release(struct core_row *row)
{
    free(row->slots);
    free(row->first_service);
    free(row->services);
}
