/*
 * Where one content would earn most beyond its rent, if it had the nodes to itself. This is its
 * subproblem in the Lagrangian relaxation, but kept within each node's room. Any thread.
 */
#ifndef GGAP_SOLVER_BEST_COPIES_H
#define GGAP_SOLVER_BEST_COPIES_H

#include "solver/solution.h"

struct best_copies {
    struct solution *solution; /* for the caller to free; only its holders are set */
    bool can_earn;             /* some item earns something on some node that it fits */
    bool packed;               /* the copies keep within max_per_node and the room */
};

/*
 * A local optimum, in some tenths of a second at most. The instance has one content. `room` stands
 * in for the nodes' capacities and the content's allowed nodes, and every item must fit on some
 * node. Prices are per GB.
 */
struct best_copies best_copies_find(const struct instance *instance, const int64_t *room,
                                    const double *prices);

#endif
