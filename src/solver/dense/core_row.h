/* Who gains what from a copy on each of a few nodes. Read-only once built; any thread. */
#ifndef GGAP_SOLVER_DENSE_CORE_ROW_H
#define GGAP_SOLVER_DENSE_CORE_ROW_H

#include "solver/dense/network.h"

/* What a client gains, over its floor, from a copy in a slot. */
struct core_service {
    uint32_t index; /* the slot in a client's list; the client in a slot's list */
    float gain;
};

struct core_slot {
    uint32_t node;
    uint32_t first_service; /* they end where the next slot's begin */
    float sole_gain;        /* of the clients that no other slot can serve, which are not listed */
};

struct core_row {
    struct core_slot *slots; /* and one more */
    uint32_t *first_service; /* by client, and one more; a client's best comes first */
    struct core_service *services;
    uint32_t slot_count, client_count;
    double floor; /* what any copy earns */
};

/* Some nodes, numbered in the order of their choice. */
struct slot_set {
    uint32_t *nodes, count;
    uint32_t *slot_of; /* by node, or NONE */
};

/* For the clients of one set of duals, at its weight. */
struct core_row core_row_create(const struct network *network, uint32_t content, uint32_t set,
                                const struct slot_set *slots);
void core_row_release(struct core_row *row);

/* About how many steps it takes to rate every slot for one item. */
static inline size_t core_row_count_steps(const struct core_row *row)
{
    return 10 + 3 * (size_t)row->slot_count + row->slots[0].first_service;
}

#endif
