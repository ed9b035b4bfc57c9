/*
 * An instance in the form whose Lagrangian relaxation leaves one 0-1 knapsack for each node.
 *
 * A *client* gains from the best copy of one item: an asker, or the item's stated utility. An item
 * that never needs a second copy has one client, who stands for them all. The relaxed *rows* say
 * that each client of a placed content is served once, and that an item keeps to `max_copies`.
 * Pins are left out, as a bound covers placements without them too.
 *
 * Values come straight from the instance, which it borrows. Read-only once built; any thread.
 */
#ifndef GGAP_SOLVER_PROOF_DECOMPOSITION_H
#define GGAP_SOLVER_PROOF_DECOMPOSITION_H

#include "solver/budget.h"
#include "solver/instance.h"

struct decomposed_item {
    int64_t size;
    uint32_t content;
    uint32_t max_per_node; /* of its content; 0 where that cannot bind */
    struct span clients;   /* among the rows */
    uint32_t max_copies;   /* 0 where that needs no row; else the row follows the clients' */
    bool has_one_copy;
};

/* A node with room. */
struct decomposed_holder {
    uint32_t node;
    int64_t capacity;
    double price; /* per byte */
};

struct decomposition {
    const struct instance *instance;
    uint32_t holder_count, item_count, content_count, row_count;
    struct decomposed_holder *holders;
    struct decomposed_item *items;
    struct span *rows; /* by content */
    double *gains;     /* holders x rows: what a copy earns from the client; -INFINITY if barred */
    /* By row: */
    uint32_t *limits; /* an item's `max_copies`, or 0 for a client */
    double *start;    /* multipliers that prove about what the prices do */
    double *scales;   /* how far its multiplier may have to move, beside the others */
};

/* Up to this many gains a relaxation takes microseconds, so branching on it can pay. */
#define DECOMPOSITION_SMALL 10000

/* How many gains it would have. Takes time in proportion to the items and nodes. */
double decomposition_size(const struct instance *instance);

/* Prices are per GB, by node. NULL if the budget ends first. */
struct decomposition *decomposition_create(const struct instance *instance, const double *prices,
                                           const struct budget *budget);
void decomposition_free(struct decomposition *decomposition);

#endif
