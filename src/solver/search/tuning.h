/*
 * The numbers that say how annealing cools. They were found by experiment; docs/algorithm.md says
 * how to try others. Values; any thread.
 *
 * They are free of units. Utility counts in the rent of a mean item at the typical price, prices
 * in the typical price, and bytes in mean items. They hold for a *coarseness* of 1, which is ten
 * items to a node; five to a node is 2. schedule_create() scales them to a problem.
 */
#ifndef GGAP_SOLVER_SEARCH_TUNING_H
#define GGAP_SOLVER_SEARCH_TUNING_H

enum schedule_kind {
    SCHEDULE_STANDARD,      /* cools slowly from the greedy placement */
    SCHEDULE_NEAR_FEASIBLE, /* nearly feasible throughout, and keeps exchanging contents */
    SCHEDULE_REPLAN,        /* starts from a placement whose every change has a cost */
    SCHEDULE_REHEAT,        /* repeats the end of the cooling, from the best placement */
    SCHEDULE_KINDS
};

/* A quantity that moves geometrically as a run's progress goes from 0 to 1. Both are above 0. */
struct ramp {
    double first, last;
};

struct schedule {
    /* The loss of utility that a move is accepted with, one time in e. */
    struct ramp temperature;
    /* How much a node's price rises for each byte of load. A steep one holds loads at capacity. */
    struct ramp slope;
    /* The further price of each byte over a node's capacity. */
    struct ramp overload;
    /* The progress at which a run starts, below 1. A later start keeps more of its placement. */
    double begin;
    /* Choices that lose less than this for each byte are candidates at any temperature. */
    double window;
    /* The work on adding and dropping contents, for each unit of work on moving copies. */
    double reselect;
};

struct tuning {
    struct schedule general[SCHEDULE_KINDS];
    struct schedule packing[SCHEDULE_KINDS]; /* where every item earns the same on every node */
    struct schedule coarse_reheat;           /* replaces the general one on a coarse problem */
    double coarse_from;                      /* the coarseness from which a problem is coarse */
    /* Larger items make larger moves, so each ramp is multiplied by a power of the coarseness. */
    double temperature_power, slope_power, overload_power;
    /* Over this last share of a run, the temperature falls by this further factor. */
    double quench_share, quench_factor;
    /* Choices that lose less than this many temperatures are candidates too. */
    double window_temperatures;
};

extern const struct tuning tuning_default;

#endif
