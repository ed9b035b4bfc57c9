/* The few best ways to fill one knapsack, by branch and bound. Any thread. */
#ifndef GGAP_SOLVER_SEARCH_KNAPSACK_H
#define GGAP_SOLVER_SEARCH_KNAPSACK_H

#include <stdbool.h>
#include <stdint.h>

struct knapsack_piece {
    double profit, bytes; /* bytes above 0 */
    uint32_t index;       /* the caller's */
};

struct knapsack_solutions {
    uint32_t count;
    double *profits; /* falling */
    bool **taken;    /* each by place in the pieces */
    double rest;     /* no other selection has more profit */
};

/*
 * The best `wanted` selections within `room`, as far as `work` steps find them. The pieces must be
 * in falling order of profit per byte.
 */
struct knapsack_solutions knapsack_solve(const struct knapsack_piece *pieces, uint32_t count,
                                         double room, uint32_t wanted, uint64_t work);
void knapsack_release(struct knapsack_solutions *solutions);

#endif
