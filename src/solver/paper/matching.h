/* A maximum-weight bipartite matching that is complete for the items. Any thread. */
#ifndef GGAP_SOLVER_PAPER_MATCHING_H
#define GGAP_SOLVER_PAPER_MATCHING_H

#include <stddef.h>
#include <stdint.h>

#include "solver/budget.h"

struct matching_edge {
    uint32_t item, slot;
    double weight;
};

struct matching_graph {
    uint32_t item_count, slot_count;
    struct matching_edge *edges; /* in any order */
    size_t edge_count, reserved;
};

/* Sets each item's slot. False if there is no complete matching, or time ran out. */
bool matching_run(const struct matching_graph *graph, const struct budget *budget,
                  uint32_t *slot_of);

#endif
