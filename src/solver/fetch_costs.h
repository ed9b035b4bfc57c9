/*
 * What it costs to fetch a copy, in a zone whose history has `fetch_charges`. A workspace for one
 * thread; it borrows the instance and the history.
 */
#ifndef GGAP_SOLVER_FETCH_COSTS_H
#define GGAP_SOLVER_FETCH_COSTS_H

#include "solver/history.h"

struct fetch_costs {
    const struct instance *instance;
    const struct history *history;

    /* Private. */
    uint32_t *marks; /* by node: the last item that was found present there, plus one */
    uint32_t item;
    double factor;
};

struct fetch_costs fetch_costs_create(const struct instance *instance,
                                      const struct history *history);
void fetch_costs_clear(struct fetch_costs *costs);

/* Turns to an item of a content. */
void fetch_costs_open(struct fetch_costs *costs, uint32_t content, uint32_t item);
/* Utility per GB: the node's charge, less its reach to the nearest copy that is present. */
double fetch_costs_get(const struct fetch_costs *costs, uint32_t node);

#endif
