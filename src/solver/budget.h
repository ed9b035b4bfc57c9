/* A deadline and a cancellation flag, which say when work must end. A value; any thread. */
#ifndef GGAP_SOLVER_BUDGET_H
#define GGAP_SOLVER_BUDGET_H

#include <stdatomic.h>
#include <stdbool.h>

#include "base/clock.h"

struct budget {
    double deadline;           /* by clock_monotonic() */
    const atomic_bool *cancel; /* optional */
};

/* Seconds left: 0 once the deadline has passed or the work is cancelled. */
static inline double budget_left(const struct budget *budget)
{
    if (budget->cancel && atomic_load(budget->cancel))
        return 0;
    double left = budget->deadline - clock_monotonic();
    return left > 0 ? left : 0;
}

static inline bool budget_spent(const struct budget *budget)
{
    return budget_left(budget) <= 0;
}

/* A budget that ends after this share of what is left. */
static inline struct budget budget_share(const struct budget *budget, double share)
{
    return (struct budget){budget->deadline - (1 - share) * budget_left(budget), budget->cancel};
}

#endif
