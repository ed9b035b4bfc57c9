/*
 * Checks an answer straight from the instance, with no code or data that the search uses.
 * Any thread.
 */
#ifndef GGAP_SOLVER_CHECK_CHECK_H
#define GGAP_SOLVER_CHECK_CHECK_H

#include "solver/budget.h"
#include "solver/duals.h"
#include "solver/solution.h"

enum check_fault {
    CHECK_VALID,
    CHECK_REPEATED_COPY,    /* content, item, node */
    CHECK_NOT_ALLOWED,      /* content, item, node */
    CHECK_TOO_MANY_COPIES,  /* content, item */
    CHECK_TOO_MANY_ON_NODE, /* content, node */
    CHECK_PLACED_IN_PART,   /* content, and an item that has no copy */
    CHECK_OVER_CAPACITY,    /* node */
    CHECK_NEED_UNMET,       /* content, needed */
};

struct check_result {
    enum check_fault fault;
    uint32_t content, item, node; /* where the first fault is; `item` indexes instance->items */
    uint32_t needed;              /* a content */
    double utility;               /* when valid */
};

/* Checks the rules on the solution's holders, but for needs, and adds up what they earn. */
struct check_result check_placement(const struct instance *instance,
                                    const struct solution *solution);

/* Only that each placed content has those that it needs. It gives no utility. */
struct check_result check_needs(const struct instance *instance, const struct solution *solution);
/* Both. */
struct check_result check_all_rules(const struct instance *instance,
                                    const struct solution *solution);

/* What the holders earn, whether or not they keep the rules. Every item must have one. */
double check_utility(const struct instance *instance, const struct solution *solution);

/* The bound that prices (utility per GB, by node, not negative) prove for every placement. */
double check_price_bound(const struct instance *instance, const double *prices);

/* A weaker one, never below that, in time linear in the input. */
double check_coarse_bound(const struct instance *instance, const double *prices);

/* Between the two: the contents that the budget leaves no time for count as in the coarse bound. */
double check_price_bound_within(const struct instance *instance, const double *prices,
                                const struct budget *budget);

/*
 * The bound that prices and levels prove together, in one pass. It may be above or below the first.
 * Contents that have no levels, or that the budget leaves no time for, count as in the coarse
 * bound.
 */
double check_level_bound(const struct instance *instance, const double *prices,
                         const struct duals *duals, const struct budget *budget);

#endif
