/*
 * The most that a content can earn beyond its rent, from one look at its demand and its items:
 * every asker is served at reach 1, and each item has its best stated utility and pays for one copy
 * at the lowest price. For the checker only; any thread.
 */
#ifndef GGAP_SOLVER_CHECK_COARSE_H
#define GGAP_SOLVER_CHECK_COARSE_H

#include "solver/instance.h"

struct check_coarse {
    const struct instance *instance;
    double rent;         /* of all capacity */
    double lowest_price; /* among the nodes with room */
    int64_t largest_capacity;
};

/* Borrows the instance. Prices are per GB. */
struct check_coarse check_coarse_begin(const struct instance *instance, const double *prices);

/* At least 0, since a content may be left out. */
double check_coarse_surplus(const struct check_coarse *coarse, uint32_t content);

#endif
