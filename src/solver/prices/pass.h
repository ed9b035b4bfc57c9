/*
 * One pricing pass: the Lagrangian bound with its maxima smoothed, and its gradient, which is each
 * node's capacity less the bytes that would choose it at these prices. One thread calls it.
 */
#ifndef GGAP_SOLVER_PRICES_PASS_H
#define GGAP_SOLVER_PRICES_PASS_H

#include "solver/prices/table.h"

struct pass;

/* Borrows all three. */
struct pass *pass_create(const struct table *table, const struct kernel *kernel,
                         struct thread_pool *thread_pool);
void pass_free(struct pass *pass);

/* Prices and temperature are in the table's unit; the result is in that unit x bytes. */
double pass_run(struct pass *pass, const double *prices, double temperature, double *gradient);

#endif
