/*
 * Where one item class's copies should go under given prices: a small facility-location problem,
 * solved by adding, dropping and exchanging copies. A workspace for one thread; it borrows the
 * presolved model.
 */
#ifndef GGAP_SOLVER_PRESOLVE_FACILITIES_H
#define GGAP_SOLVER_PRESOLVE_FACILITIES_H

#include "solver/presolve/presolved.h"

/* Closes one slot and opens another; either may be NONE. */
struct facility_change {
    uint32_t close, open;
    double gain; /* utility less rent, per byte */
};

struct facilities {
    const struct presolved *presolved;
    struct budget_meter *meter; /* optional: once it is spent, solving stops short of an optimum */
    const struct item_class *item_class;
    /* The chosen slots: none only if the item class fits in no slot. */
    uint32_t *open, open_count;
    double value; /* what they earn, in the row's units */
    double net;   /* utility less rent, per byte */
    /* Each slot's best change from there. */
    struct facility_change *changes;
    uint32_t change_count;

    /* Private. By slot: its price, the loss from closing it, and what a newly opened slot would
     * save of that loss. */
    double *rent, *loss, *saved;
    bool *is_open;
    /* By client: its two best gains among the open slots, and the slot of the best. */
    double *best, *second;
    uint32_t *server;
};

struct facilities *facilities_create(const struct presolved *presolved);
void facilities_free(struct facilities *facilities);

/* Finds a local optimum, from the `start` slots or from none. Prices are per byte. */
void facilities_solve(struct facilities *facilities, const struct item_class *item_class,
                      const double *prices, const uint32_t *start, uint32_t start_count);

#endif
