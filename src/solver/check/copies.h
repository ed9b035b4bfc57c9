/*
 * The most that an item can earn beyond its rent when it may have several copies. That is a
 * facility-location problem, bounded here by its dual. For the checker only; one thread per struct.
 */
#ifndef GGAP_SOLVER_CHECK_COPIES_H
#define GGAP_SOLVER_CHECK_COPIES_H

#include "solver/budget.h"
#include "solver/instance.h"

struct check_copies;

/* Borrows all three. Prices are per GB. Once the meter is spent, surpluses come out higher. */
struct check_copies *check_copies_create(const struct instance *instance, const double *prices,
                                         struct budget_meter *meter);
void check_copies_free(struct check_copies *copies);

/* `cheapest` is the lowest price among the nodes that may hold the item. */
double check_copies_surplus(struct check_copies *copies, const struct instance_content *content,
                            const struct instance_item *item, double cheapest);

#endif
