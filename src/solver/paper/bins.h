/*
 * An instance as the paper sees it, and whether its theorem applies. Bins are the nodes that have
 * capacity; groups are the contents, less those that plainly can never be placed.
 * Read-only once built; it borrows the instance.
 */
#ifndef GGAP_SOLVER_PAPER_BINS_H
#define GGAP_SOLVER_PAPER_BINS_H

#include "solver/instance.h"

/* Totals of bytes are long doubles: they can pass 2^63, and should stay exact past 2^53. */
struct bins {
    const struct instance *instance;
    uint32_t count, group_count;
    uint32_t *nodes; /* by bin */
    int64_t *capacities;
    long double total_capacity; /* the paper's m */
    uint32_t *contents;         /* by group */
    long double *group_sizes;
    bool has_pins;
    const char *obstacle; /* NULL, or the first of the theorem's conditions that fails */
};

struct bins *bins_create(const struct instance *instance);
void bins_free(struct bins *bins);

static inline const struct instance_content *bins_content(const struct bins *bins, uint32_t group)
{
    return &bins->instance->contents[bins->contents[group]];
}

#endif
