/* Builds a presolved model's rows. Used by one thread while the presolved model is built. */
#ifndef GGAP_SOLVER_PRESOLVE_ROWS_H
#define GGAP_SOLVER_PRESOLVE_ROWS_H

#include "solver/presolve/presolved.h"

struct row_builder;

/* Once the meter is spent, no row is added and the model must be given up. */
struct row_builder *rows_begin(struct presolved *presolved, struct budget_meter *meter);

/*
 * Adds a row and returns its index. With `item` it is that item's whole utility; with NULL it is
 * what the content's demand earns per GB of traffic. `copies` asks for clients and services.
 */
uint32_t rows_add(struct row_builder *builder, const struct instance_content *content,
                  const struct instance_item *item, bool copies);

/* Frees the builder. */
void rows_finish(struct row_builder *builder);

#endif
