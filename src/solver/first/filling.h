/*
 * A first placement as it is built. An item's copies are its *home*, if it was placed by itself,
 * and the *runs* that cover it. One thread owns a filling; it borrows what it begins with.
 */
#ifndef GGAP_SOLVER_FIRST_FILLING_H
#define GGAP_SOLVER_FIRST_FILLING_H

#include "solver/budget.h"
#include "solver/solution.h"

struct filling_totals {
    int64_t bytes;             /* stops growing far above any capacity */
    int64_t smallest, largest; /* item */
    double stated;             /* each item's best stated utility */
    double traffic;            /* GB for each request */
    double rate;               /* of all askers */
    bool can_fit;              /* no item is larger than every node */
};

/* A copy on one node of each of a content's first items, but for those that are at home there. */
struct filling_run {
    struct span items;
    uint32_t node;
};

struct filling {
    const struct instance *instance;
    const struct filling_totals *totals;
    struct budget_meter *meter;
    int64_t *room;    /* by node */
    uint32_t *home;   /* by item, or NONE */
    uint32_t *copies; /* by content: none of its items has more; 0 if it is not placed */
    struct filling_run *runs;
    size_t run_count, runs_reserved;
};

/* By content. The caller frees them. */
struct filling_totals *filling_total_contents(const struct instance *instance);

/* Utility per GB, with every item at its best stated utility and `served` requests served. */
static inline double filling_density(const struct filling_totals *totals, double served)
{
    return (totals->stated + totals->traffic * served) / ((double)totals->bytes / INSTANCE_GB);
}

struct filling filling_begin(const struct instance *instance, const struct filling_totals *totals,
                             struct budget_meter *meter);

/* Adds a run, as long as the node has room for. The caller sees to every other rule. */
void filling_add_run(struct filling *filling, uint32_t content, uint32_t node);

/* The holders alone; the caller owns the result. */
struct solution *filling_end(struct filling *filling);

#endif
