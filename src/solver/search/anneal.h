/* One run of the search, from prices to a feasible placement. Any thread. */
#ifndef GGAP_SOLVER_SEARCH_ANNEAL_H
#define GGAP_SOLVER_SEARCH_ANNEAL_H

#include "solver/search/schedule.h"

/* All borrowed, and only read. */
struct anneal_plan {
    const struct presolved *presolved;
    const struct patterns *patterns;
    const uint8_t *choices;        /* enum choice, by content */
    const double *prices;          /* per byte */
    double unit;                   /* a typical price */
    const struct solution *start;  /* optional; else the greedy placement */
    const struct history *history; /* optional: copies that it lacks cost `charge` a byte */
    double charge;
    uint64_t work; /* steps to rate; 0 gives the plain greedy placement */
    const struct tuning *tuning;
    enum schedule_kind kind;
    uint64_t seed;
    struct budget budget;       /* the run cools faster to end within it */
    const struct budget *limit; /* optional; a run that is not yet feasible by then gives up */
};

struct anneal_result {
    struct solution *solution; /* holders alone, for the caller to free; NULL if the run gave up */
    double score; /* utility by the presolved model, less fetch costs, and the bonuses of pins */
    double idle;  /* bytes of capacity left unused */
    uint64_t work;
    double work_lost; /* planned, but cut by the clock */
};

/* Whether the clock took more than a negligible share of the work that was planned. */
static inline bool anneal_was_hurried(double work_lost, double work)
{
    return work_lost > 0.05 * work;
}

struct anneal_result anneal_run(const struct anneal_plan *plan);

#endif
