/* The paper's "Solution Types": what the LP, the rounding and the filling hand to each other. */
#ifndef GGAP_SOLVER_PAPER_ASSIGNMENT_H
#define GGAP_SOLVER_PAPER_ASSIGNMENT_H

#include <stddef.h>
#include <stdint.h>

/* One x(i, j) above 0. */
struct share {
    uint32_t item, bin;
    double amount;
};

/* A fractional solution. Starts zeroed; the owner frees `shares`. */
struct fractional {
    struct share *shares;
    size_t count, reserved;
};

/* An assignment U of the selected items, which are numbered from 0. It owns nothing. */
struct paper_assignment {
    uint32_t item_count, bin_count;
    const int64_t *sizes, *capacities;
    double (*profit)(void *context, uint32_t item, uint32_t bin); /* not negative */
    void *context;
    uint32_t *bin_of; /* by item */
};

/* p(U). */
static inline double paper_assignment_profit(const struct paper_assignment *assignment)
{
    double profit = 0;
    for (uint32_t item = 0; item < assignment->item_count; item++)
        profit += assignment->profit(assignment->context, item, assignment->bin_of[item]);
    return profit;
}

#endif
