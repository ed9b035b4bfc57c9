/*
 * An instance in the form that the dense method works on: who can serve whom, stated once for the
 * zone and not once for each content. It grows with the input.
 *
 * An item's *clients* are its content's askers, and its own utility if that is given by node. A
 * client has a *floor*, which any copy gives it, and *links* to the nodes that give more. Values
 * are per GB. Read-only once built; it borrows the instance.
 */
#ifndef GGAP_SOLVER_DENSE_NETWORK_H
#define GGAP_SOLVER_DENSE_NETWORK_H

#include "solver/budget.h"
#include "solver/duals.h"
#include "solver/ranking.h"
#include "solver/solution.h"

/* These keep a rate, in units of the scale, where floats neither overflow nor slow down. */
#define NETWORK_HIGHEST_RATE 1e12
#define NETWORK_LOWEST_RATE 1e-12

struct network_link {
    uint32_t node;
    float reach;
};

/* Links, best first, and then one more whose reach is the floor. */
struct link_list {
    uint32_t first, count;
};

/* The items that one set of duals stands for. */
struct network_class {
    double gigabytes;        /* an item between two weights counts partly in each */
    struct link_list stated; /* for an item with utilities by node, as shares of the best */
    double best_stated;      /* per GB */
};

struct network_content {
    double gigabytes;
    double offset;             /* the utility that it earns wherever it is */
    int64_t smallest, largest; /* of its items */
    double most_share;         /* of its items, that max_per_node lets one node hold */
    bool is_forced;            /* a pin */
};

struct network {
    const struct instance *instance;
    struct network_link *links;
    struct link_list *by_asker;
    struct network_content *contents;
    /* The shape of the duals, without levels. A content that can never be placed has no sets. */
    struct duals shape;
    struct network_class *classes; /* by set */
    uint32_t link_count, longest_content;
    int64_t smallest_item;
    double scale, per_scale; /* the utility per GB that counts as 1: a guess at a price */
    int64_t least_capacity;  /* of the nodes that have any */
    double total_gigabytes;  /* of capacity, less what nothing could use */
    double catalogue_gigabytes;
    double mean_item_gigabytes;
};

/* NULL if the budget ends first. */
struct network *network_create(const struct instance *instance, const struct budget *budget);
void network_free(struct network *network);

/* Each node's load less its capacity, for the caller to free. */
int64_t *network_find_excess(const struct network *network, const struct solution *solution);

/* One client of an item class. */
struct network_client {
    const struct network_link *links;
    uint32_t count;
    double rate; /* multiplies a reach into utility per GB, in units of the scale */
};

static inline uint32_t network_count_clients(const struct network *network, uint32_t content,
                                             uint32_t set)
{
    return network->instance->contents[content].askers.count +
           (network->shape.sets[set].item != NONE);
}

static inline struct network_client
network_get_client(const struct network *network, struct span askers, uint32_t set, uint32_t index)
{
    struct link_list list = network->classes[set].stated;
    double rate = network->classes[set].best_stated;
    if (index < askers.count) {
        struct node_value asker = network->instance->demands[askers.first + index];
        list = network->by_asker[asker.node];
        rate = asker.value * network->shape.sets[set].weight;
    }
    rate = smaller(rate * network->per_scale, NETWORK_HIGHEST_RATE);
    return (struct network_client){network->links + list.first, list.count,
                                   rate < NETWORK_LOWEST_RATE ? 0 : rate};
}

#endif
