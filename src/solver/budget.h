/* A deadline and a cancellation flag, which say when work must end. A value; any thread. */
#ifndef GGAP_SOLVER_BUDGET_H
#define GGAP_SOLVER_BUDGET_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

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

enum {
    BUDGET_STRIDE = 16384 /* steps of a few nanoseconds each, between two looks at the clock */
};

/* Watches a budget from a loop whose turns are too short to read the clock in each. One thread. */
struct budget_meter {
    const struct budget *budget; /* NULL is never spent */
    size_t steps;                /* since the last look */
    bool spent;                  /* and stays so */
};

/* Counts steps, and says whether to give up. A meter of NULL never does. */
static inline bool budget_meter_spent(struct budget_meter *meter, size_t steps)
{
    if (!meter)
        return false;
    meter->steps += steps;
    if (meter->steps >= BUDGET_STRIDE) {
        meter->steps = 0;
        meter->spent = meter->spent || (meter->budget && budget_spent(meter->budget));
    }
    return meter->spent;
}

#endif
