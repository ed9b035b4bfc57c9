/*
 * The sets of copies worth considering for each lot: the columns that pricing chooses among.
 * They are found as prices move. One thread owns them, and lends them to its team.
 */
#ifndef GGAP_SOLVER_PRICES_PATTERNS_H
#define GGAP_SOLVER_PRICES_PATTERNS_H

#include "solver/budget.h"
#include "solver/market/market.h"
#include "solver/team.h"

struct pattern {
    double value; /* in the row's units */
    uint64_t key; /* a hash of the set */
    struct span slots;
};

/* One lot's patterns, each of two slots or more. */
struct pattern_pool {
    struct pattern *patterns;
    uint32_t *slots;
    uint32_t count, slot_count;
    size_t patterns_reserved, slots_reserved;
};

struct patterns {
    const struct market *market;
    struct pattern_pool *pools; /* by lot */
};

struct patterns *patterns_create(const struct market *market);
void patterns_free(struct patterns *patterns);

/*
 * Adds each lot's best pattern at these prices (per byte), and those one change away that are
 * within `window` of it. Returns the utility by which the pools had fallen short of the best.
 */
double patterns_extend(struct patterns *patterns, const double *prices, double window,
                       struct team *team, const struct budget *budget);

/* A pattern's utility less rent, per byte. */
double patterns_net(const struct market *market, const struct lot *lot,
                    const struct pattern_pool *pool, uint32_t index, const double *prices);

/* The lot's best pattern at these prices, or NONE. */
uint32_t patterns_find_best(const struct patterns *patterns, uint32_t lot, const double *prices,
                            double *net);

#endif
