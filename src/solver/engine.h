/*
 * The `auto` algorithm on one zone: a Lagrangian relaxation gives prices and a bound, and simulated
 * annealing gives the placement. Any thread; an engine stays on the one that began it.
 */
#ifndef GGAP_SOLVER_ENGINE_H
#define GGAP_SOLVER_ENGINE_H

#include "solver/search/multistart.h"
#include "solver/solver.h"

/* Always gives a placement, with prices and a bound; its utility is yet to be checked. */
struct solution *engine_solve(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget);

/* The prices and the bound that they prove, with nothing placed. */
struct solution *engine_price(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget);

/* The steps of a solve, for replan.c, which may stop early or choose another placement. */
struct engine {
    const struct solver_settings *settings;
    struct presolved *presolved;
    uint8_t *choices; /* enum choice, by content */
    struct multistart multistart;
    double *prices;     /* per GB, as reported */
    double price_bound; /* what they prove */
    double bound;       /* the lowest proved */
    double pin_cost;    /* how far below the bound the pins hold every placement */
    bool optimal;
};

/* Borrows its arguments until engine_end(). The next three need `class_count` above 0. */
struct engine engine_begin(const struct instance *instance, const struct solver_settings *settings,
                           const struct budget *budget);
/* Sets the bound from the multistart's prices as they are. */
void engine_prove_bound(struct engine *engine);
/* Finds prices, from the present ones if `warm`, then their bound and a greedy placement. */
void engine_start(struct engine *engine, bool warm);
void engine_search(struct engine *engine);
/* Gives the solution, which is the caller's, its prices and bound. NULL places nothing. */
struct solution *engine_end(struct engine *engine, struct solution *solution);

#endif
