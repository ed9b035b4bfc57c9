/*
 * Where contents are few and large, which ones to take matters more than where their items go. A
 * selection pool is the most promising selections, each with prices and a bound of its own. One
 * thread calls it, and shares the work with the pricing's thread pool.
 */
#ifndef GGAP_SOLVER_SEARCH_SELECTION_POOL_H
#define GGAP_SOLVER_SEARCH_SELECTION_POOL_H

#include "solver/prices/pricing.h"

struct pool_entry {
    uint8_t *choices; /* enum choice, by content; none is free */
    double *prices;
    double bound; /* on the utility of this selection */
};

struct selection_pool {
    struct pool_entry *entries; /* by falling bound */
    uint32_t count;
    double bound; /* on every placement; INFINITY if nothing is proved */
};

bool selection_pool_is_worth_trying(const struct presolved *presolved);

/*
 * About `wanted` selections. Since a selection that needs every byte seldom packs, some leave
 * unused a part of `idle`, the bytes that the best placement leaves.
 */
struct selection_pool selection_pool_create(const struct pricing *pricing, uint32_t wanted,
                                            double idle, const struct budget *budget);
void selection_pool_release(struct selection_pool *pool);

#endif
