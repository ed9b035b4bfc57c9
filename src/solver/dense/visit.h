/*
 * One visit to a content of the core: each of its items in turn adds, drops and moves copies, and
 * then the content itself may come or go. Capacity is a penalty, and a loss is accepted by the
 * Metropolis rule. A workspace for one thread, with its own view of the nodes' loads.
 */
#ifndef GGAP_SOLVER_DENSE_VISIT_H
#define GGAP_SOLVER_DENSE_VISIT_H

#include "base/random.h"
#include "solver/dense/core.h"

enum {
    VISIT_QUANTILES = 256
};

/* Prices are per GB, in the core's unit; loads are in bytes. */
struct visit_node {
    int64_t excess; /* load less capacity */
    double price, half_slope, overload, free_below;
    double temperature;
};

struct visit_client {
    float best, second; /* gains among the item's copies */
    uint32_t server;    /* the slot of the best */
};

struct visit_slot {
    double loss;   /* in the row's value, from dropping its copy */
    double relief; /* what dropping it saves */
    double saved;  /* of that loss, by the copy that is being rated */
};

struct visit {
    struct core *core;
    struct visit_node *nodes;
    double charge; /* on a copy that must be fetched */
    struct random random;

    /* Private. */
    struct visit_client *clients;
    struct visit_slot *slots;
    uint32_t *on_node;
    const struct instance_rules *rules;
    struct core_item *item;
    int64_t size;
    uint32_t copies, weakest;
    float quantiles[VISIT_QUANTILES];
};

struct visit *visit_create(struct core *core, uint64_t seed);
void visit_free(struct visit *visit);

void visit_content(struct visit *visit, uint32_t content);

#endif
