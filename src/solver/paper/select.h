/*
 * "Submodular Optimization with Reserved Capacity": SubmodularOpt and its Greedy, over any value
 * oracle. The set that it finds takes at most half the capacity, and is worth at least a third of
 * the best set that takes all of it. Runs on the oracle's thread.
 */
#ifndef GGAP_SOLVER_PAPER_SELECT_H
#define GGAP_SOLVER_PAPER_SELECT_H

#include <stdint.h>

#include "solver/budget.h"

/* A monotone submodular function f of sets of distinct elements. */
struct oracle {
    void *context;
    /* False if it cannot answer, which ends the search. */
    bool (*evaluate)(void *context, const uint32_t *set, uint32_t count, double *value);
    /*
     * Optional, as a pair, to spare evaluations. `anchor` remembers the set just evaluated;
     * `ceiling` is at least what the element adds to that set.
     */
    void (*anchor)(void *context);
    double (*ceiling)(void *context, uint32_t element);
};

struct select_problem {
    struct oracle oracle;
    uint32_t count;
    const long double *sizes; /* above 0; an element over half the capacity is never chosen */
    long double capacity;     /* the paper's m */
    double enough;            /* stop at a set of this value; INFINITY tries every guess */
    const struct budget *budget;
};

struct selection {
    uint32_t *elements; /* the caller frees them */
    uint32_t count;
    double value;
    bool finished; /* false if time or the oracle gave out: this is then the best so far */
};

struct selection select_run(const struct select_problem *problem);

#endif
