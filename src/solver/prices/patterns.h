/*
 * A *pattern* is a set of nodes that each hold a copy of an item. There are too many to list, so
 * each item class keeps a pool of good ones, for pricing to choose among. One thread owns the
 * pools, and its thread pool extends them.
 */
#ifndef GGAP_SOLVER_PRICES_PATTERNS_H
#define GGAP_SOLVER_PRICES_PATTERNS_H

#include "solver/budget.h"
#include "solver/presolve/presolved.h"
#include "solver/thread_pool.h"

struct pattern {
    double value; /* in the row's units */
    uint64_t key; /* a hash of the set */
    struct span slots;
};

/* One item class's patterns, each of two slots or more. */
struct pattern_pool {
    struct pattern *patterns;
    uint32_t *slots;
    uint32_t count, slot_count;
    size_t patterns_reserved, slots_reserved;
};

struct patterns {
    const struct presolved *presolved;
    struct pattern_pool *pools; /* by item class */
};

struct patterns *patterns_create(const struct presolved *presolved);
void patterns_free(struct patterns *patterns);

/*
 * Adds each item class's best pattern at these prices (per byte), and those one change away that
 * are within `window` of it. Returns the utility by which the pools had fallen short of the best.
 */
double patterns_extend(struct patterns *patterns, const double *prices, double window,
                       struct thread_pool *thread_pool, const struct budget *budget);

/* A pattern's utility less rent, per byte. */
double patterns_net(const struct presolved *presolved, const struct item_class *item_class,
                    const struct pattern_pool *pool, uint32_t index, const double *prices);

/* The item class's best pattern at these prices, or NONE. */
uint32_t patterns_find_best(const struct patterns *patterns, uint32_t item_class,
                            const double *prices, double *net);

#endif
