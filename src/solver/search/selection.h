/* The few best ways to fill one knapsack, by branch and bound. Any thread. */
#ifndef GGAP_SOLVER_SEARCH_SELECTION_H
#define GGAP_SOLVER_SEARCH_SELECTION_H

#include <stdbool.h>
#include <stdint.h>

struct selection_piece {
    double profit, bytes; /* bytes above 0 */
    uint32_t index;       /* the caller's */
};

struct selections {
    uint32_t count;
    double *profits; /* falling */
    bool **taken;    /* each by place in the pieces */
    double rest;     /* no other selection has more profit */
};

/*
 * The best `wanted` selections within `room`, as far as `work` steps find them. The pieces must be
 * in falling order of profit per byte.
 */
struct selections selection_find(const struct selection_piece *pieces, uint32_t count, double room,
                                 uint32_t wanted, uint64_t work);
void selection_release(struct selections *selections);

#endif
