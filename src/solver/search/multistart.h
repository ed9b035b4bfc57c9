/*
 * Runs the search in rounds of independent annealing runs, each round longer than the last, and
 * keeps the best result. Rounds are counted in work, so they repeat exactly until the clock cuts
 * one short. One thread calls it, and the runs go to the pricing's thread pool.
 */
#ifndef GGAP_SOLVER_SEARCH_MULTISTART_H
#define GGAP_SOLVER_SEARCH_MULTISTART_H

#include "base/random.h"
#include "solver/prices/pricing.h"
#include "solver/search/anneal.h"

struct multistart {
    struct pricing pricing; /* borrows what it points to */
    const struct budget *budget;
    const struct tuning *tuning; /* begins as the default */
    struct anneal_result best;   /* the caller frees its solution, which is NULL if all gave up */
    double bound;                /* what the rounds have proved, if anything */
    unsigned rounds;
    bool hurried; /* the clock cut the last round's work */

    /* Private. */
    struct random random;
    bool uses_all_time, tournament_leads;
    double overhead;                            /* seconds that the greedy placement took */
    double work, work_done, work_lost, seconds; /* of the last round */
};

struct multistart multistart_begin(struct pricing pricing, uint64_t seed, bool uses_all_time,
                                   const struct budget *budget);

/* One run from the present prices and choices. No work gives the greedy placement. */
void multistart_run_plain(struct multistart *multistart, uint64_t work,
                          const struct budget *budget);

/* Needs a first placement, from a plain run. False if there is no time for another round. */
bool multistart_run_round(struct multistart *multistart);

/* The best score without the bonuses of pins. */
double multistart_utility(const struct multistart *multistart);

#endif
