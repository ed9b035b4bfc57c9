/*
 * The duals of "each asker is served once", which with the prices prove a bound.
 *
 * An asker's *level* is the reach that it is granted for nothing; a node then collects only the
 * reach that it offers beyond that. Any levels prove a bound. Their maker owns them.
 */
#ifndef GGAP_SOLVER_DUALS_H
#define GGAP_SOLVER_DUALS_H

#include "solver/instance.h"

/*
 * The levels for one weight of a content's items, or for one item that has utilities by node. An
 * item whose weight lies between two sets' is bounded by interpolation.
 */
struct dual_set {
    double weight;
    uint32_t item; /* or NONE */
    /* In `levels`: one for each asker; then, for an item, a share of its best utility. */
    size_t first_level;
};

struct duals {
    struct span *by_content; /* in `sets`: the weights, falling, then the items in order */
    struct dual_set *sets;
    float *levels;
    uint32_t set_count;
    size_t level_count;
};

#endif
