/*
 * Local search on one item's copies: each slot in turn may gain a copy, lose one, or take over
 * another slot's. Every client's two best copies are kept up to date, so rating a slot costs only
 * its own services. A workspace for one thread, with its own view of the nodes' loads.
 */
#ifndef GGAP_SOLVER_DENSE_ITEM_SEARCH_H
#define GGAP_SOLVER_DENSE_ITEM_SEARCH_H

#include "solver/dense/core.h"
#include "solver/search/penalty.h"

enum {
    ITEM_SEARCH_QUANTILES = 256
};

enum search_mode {
    SEARCH_ANNEAL,  /* any move, by the Metropolis rule */
    SEARCH_RELIEVE, /* only moves that take a copy off an overloaded node */
    SEARCH_EVICT,   /* the same, at any loss, and never overloading another node */
    SEARCH_FILL,    /* only moves into idle room that gain more than its reserve price */
};

/* What a node charges. Prices are per GB in the network's scale, and loads are in bytes. */
struct node_terms {
    struct penalty penalty;
    double toll; /* the cost of being overloaded at all */
    double temperature;
    double reserve;
    double charge; /* on a copy that must be fetched, beside that of the search_terms */
};

/* Set by the caller, and shared by all threads. */
struct search_terms {
    enum search_mode mode;
    const struct node_terms *nodes;
    double charge;     /* on a copy that must be fetched */
    double least_gain; /* for moving a copy into idle room, as a share of what it earns */
    bool keeps_pins;
    bool has_charges; /* so even a content that is well worth its rent may not be worth adding */
};

struct served_client {
    float best, second; /* gains among the item's copies */
    uint32_t server;    /* the slot of the best, or the row's count of slots */
};

struct held_slot {
    double loss;   /* in the row's value, from dropping its copy */
    double relief; /* the price and charge that dropping it saves */
    double saved;  /* of that loss, by the copy that is being rated */
};

struct item_search {
    const struct core *core;
    const struct search_terms *terms;
    /* By node: */
    int64_t *excess;   /* load less capacity */
    double *refused;   /* the best gain that its reserve price has turned down */
    uint32_t *on_node; /* items of the content in hand; the caller counts them for max_per_node */
    struct random random;
    struct budget_meter meter; /* once it is spent, no item has a place */

    /* Private. */
    struct served_client *clients;
    struct held_slot *slots;
    const struct instance_rules *rules;
    const struct core_item *item;
    int64_t size;
    uint32_t copies, weakest;
    float quantiles[ITEM_SEARCH_QUANTILES]; /* of the exponential distribution */
};

/* Borrows both. */
struct item_search *item_search_create(const struct core *core, const struct search_terms *terms,
                                       uint64_t seed);
void item_search_free(struct item_search *search);

/* Gives the item a first copy if it has none, and tries every slot. False if it has no place. */
bool item_search_run(struct item_search *search, const struct instance_rules *rules, uint32_t item);

/* What the last item earns. It adds the charges on its new copies to `charged`. */
double item_search_value(const struct item_search *search, double *charged);

/* A loss that the node's temperature allows, per GB; below 0. */
double item_search_threshold(struct item_search *search, uint32_t node);

static inline double item_search_load_cost(const struct node_terms *node, int64_t excess)
{
    return penalty_cost(&node->penalty, (double)excess) + (excess > 0 ? node->toll : 0);
}

#endif
