/* How a run of the annealer cools, scaled to the shape of the presolved model. Values; any thread.
 */
#ifndef GGAP_SOLVER_SEARCH_SCHEDULE_H
#define GGAP_SOLVER_SEARCH_SCHEDULE_H

#include "solver/search/candidate_list.h"

enum schedule_kind {
    SCHEDULE_STANDARD,      /* cools slowly around the priced choice */
    SCHEDULE_NEAR_FEASIBLE, /* nearly feasible throughout, and keeps exchanging contents */
    SCHEDULE_REPLAN,        /* mends a placement whose every change has a cost */
    SCHEDULE_REHEAT,        /* loosens a finished placement, and settles it again */
};

/* A quantity that moves geometrically as a run goes on. */
struct ramp {
    double first, last;
};

struct schedule {
    struct ramp temperature; /* utility */
    struct ramp slope;       /* of a node's price, per byte of load */
    struct ramp overload;    /* per byte */
    double begin;            /* the progress at which a run starts */
    double window;           /* the least width of the candidate list, per byte */
    double reselect;         /* work on whole contents, for each unit of work on copies */
};

/* `unit` is a typical price per byte. */
struct schedule schedule_create(const struct presolved *presolved, double unit,
                                enum schedule_kind name);

/* Whether nodes hold so few items that packing them is the hard part. */
bool schedule_is_coarse(const struct presolved *presolved);

/* Progress runs from 0 to 1. */
double schedule_ramp(struct ramp ramp, double progress);
double schedule_temperature(const struct schedule *schedule, double progress);
struct window schedule_window(const struct schedule *schedule, double progress);

#endif
