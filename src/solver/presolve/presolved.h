/*
 * The presolved model: an instance in the form that pricing and search work on.
 *
 * What an item's only copy earns on each node is a *row*. Items that earn by demand alone share
 * their content's row and differ by a factor, so the presolved model grows with the input, not with
 * items x nodes. An *item class* is the items of one content that every set of prices treats alike.
 * A row has an *edge* for each node where it differs from its usual value. Its *clients* are those
 * who gain from a copy: each asker, and the item's stated utility.
 *
 * Where rows would outgrow a fixed budget they are trimmed, so values here guide the search;
 * reported figures come from check.h. Read-only once built; it borrows the instance.
 */
#ifndef GGAP_SOLVER_PRESOLVE_PRESOLVED_H
#define GGAP_SOLVER_PRESOLVE_PRESOLVED_H

#include <math.h>

#include "solver/budget.h"
#include "solver/instance.h"
#include "solver/ranking.h"

/* What one client of a row gains, over the row's `other`, from a copy in one slot. */
struct service {
    uint32_t index; /* the slot in a client's list; the client in a slot's list */
    double gain;
};

/* A *slot* is a position among a row's edges, which are ordered by node. */
struct profit_row {
    struct span edges;
    double other; /* on nodes without an edge */
    bool closed;  /* nodes without an edge may not hold it */
    /* Only where extra copies can pay. A set of copies earns `other` plus each client's best. */
    struct span clients; /* in `lists`: each one's services, best first */
    uint32_t first_slot; /* in `lists`: each slot's services */
};

struct presolved_item {
    int64_t size;
    double scale, offset; /* it earns offset + scale x the row's value */
    uint32_t row, item_class, content;
    uint32_t max_copies; /* 1 where more cannot pay */
};

struct item_class {
    uint32_t content, row;
    uint32_t item_count, max_copies;
    uint32_t fitting; /* its items fit on this many nodes, the first of `by_capacity` */
    int64_t largest;
    double bytes;
    double density; /* multiplies the row's values into utility per byte */
};

struct presolved_content {
    struct span items, classes; /* no item classes if it can never be placed */
    double bytes;
    double offset;         /* the sum of its items' offsets */
    double bonus;          /* for a pin: more than everything else can earn */
    uint32_t max_per_node; /* 0 where it cannot bind */
};

struct presolved {
    const struct instance *instance;
    uint32_t node_count, content_count, item_count, class_count, row_count;
    int64_t *capacity;     /* rounded down to what the sizes can add up to */
    uint32_t *by_capacity; /* nodes, largest first */
    uint32_t holder_count; /* nodes with room */
    double total_capacity;
    double mean_item_bytes; /* of the contents that can be placed */
    struct presolved_content *contents;
    struct presolved_item *items;
    struct item_class *classes;
    struct profit_row *rows;
    struct node_value *edges;
    struct span *lists;
    struct service *services;
    uint32_t edge_count, list_count, service_count;
    uint32_t widest_row, most_clients, longest_content;
    uint16_t *slots; /* rows x nodes, slot + 1, where that is small */
    bool has_copies, has_pins;
    bool has_node_limits; /* some max_per_node can bind */
    bool is_exact;        /* nothing was trimmed or merged, so its values can prove a bound */
};

/* NULL if the budget, which is optional, runs out first. */
struct presolved *presolved_create(const struct instance *instance, const struct budget *budget);
void presolved_free(struct presolved *presolved);

/* Whether every item earns the same on every node: a multiple knapsack problem, with groups. */
static inline bool presolved_is_packing(const struct presolved *presolved)
{
    return presolved->edge_count == 0;
}

/* About how many steps it takes to rate every place for each of a content's item classes. */
static inline size_t presolved_count_options(const struct presolved *presolved, uint32_t content)
{
    struct span classes = presolved->contents[content].classes;
    if (!classes.count)
        return 1;
    return classes.count *
           (1 + (size_t)presolved->rows[presolved->classes[classes.first].row].edges.count);
}

/* The node's slot in a row, or NONE. */
static inline uint32_t presolved_find_slot(const struct presolved *presolved, uint32_t row,
                                           uint32_t node)
{
    if (presolved->slots)
        return (uint32_t)presolved->slots[(size_t)row * presolved->node_count + node] - 1;
    struct span span = presolved->rows[row].edges;
    if (span.count == presolved->node_count)
        return node;
    const struct node_value *edges = presolved->edges + span.first;
    uint32_t at = 0;
    for (uint32_t left = span.count; left > 1; left -= left / 2)
        at += edges[at + left / 2].node <= node ? left / 2 : 0;
    return span.count && edges[at].node == node ? at : NONE;
}

/* A row's value in a slot, or elsewhere for NONE. */
static inline double presolved_row_value(const struct presolved *presolved,
                                         const struct profit_row *row, uint32_t slot)
{
    return slot == NONE ? row->other : presolved->edges[row->edges.first + slot].value;
}

/* Whether the item may be on the node, by size and `only_on`. */
static inline bool presolved_admits(const struct presolved *presolved,
                                    const struct presolved_item *item, uint32_t node, uint32_t slot)
{
    return item->size <= presolved->capacity[node] &&
           (slot != NONE || !presolved->rows[item->row].closed);
}

/* What the item's only copy earns there. */
static inline double presolved_utility(const struct presolved *presolved,
                                       const struct presolved_item *item, uint32_t slot)
{
    return item->offset +
           item->scale * presolved_row_value(presolved, &presolved->rows[item->row], slot);
}

#endif
