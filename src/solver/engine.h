/*
 * The `auto` algorithm on one zone. A first placement comes with a coarse bound; while time lasts,
 * a Lagrangian relaxation gives better prices and simulated annealing a better placement. Any
 * thread; an engine stays on the one that began it.
 */
#ifndef GGAP_SOLVER_ENGINE_H
#define GGAP_SOLVER_ENGINE_H

#include "solver/proof/proof.h"
#include "solver/search/multistart.h"
#include "solver/solver.h"

/* Always gives a placement, with prices, a bound and `cut_short`. Its rules are yet to be checked.
 */
struct solution *engine_solve(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget);

/* The prices and the bound that they prove, with nothing placed. */
struct solution *engine_price(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget);

/* The steps of a solve, for replan.c, which may stop early or choose another placement. */
struct engine {
    const struct instance *instance;
    const struct solver_settings *settings;
    const struct budget *budget; /* of the whole solve; the multistart's may be a share of it */
    struct budget limit; /* a little later: work that is nearly done is given up only then */
    struct thread_pool *thread_pool;
    struct solution *first;      /* owned; NULL until it is made, and once it is taken */
    struct presolved *presolved; /* NULL until it is made, or if time ran out */
    uint8_t *choices;            /* enum choice, by content */
    struct multistart multistart;
    struct proof proof;
    double *prices;     /* per GB, as reported */
    double price_bound; /* what they prove; INFINITY at first */
    double bound;       /* the lowest proved, but for `proof`'s until the end */
    double pin_cost;    /* how far below the bound the pins hold every placement */
    bool optimal;
    bool cut_short; /* the clock ended a step */
};

/* Borrows its arguments until engine_end(). The engine must stay where it is. */
void engine_begin(struct engine *engine, const struct instance *instance,
                  const struct solver_settings *settings, const struct budget *budget);
/* Makes the first placement. Without a budget it is the answer so far, so the observer is told. */
void engine_place_first(struct engine *engine, const struct budget *budget);
/*
 * Presolves, `with_first` beside a whole first placement. False if time ran out or nothing can be
 * placed; the next three need true.
 */
bool engine_prepare(struct engine *engine, bool with_first);
/* Takes the bound that prices (per GB) prove in the time left, unless it has a better one. */
void engine_prove_bound(struct engine *engine, const double *prices);
/* Finds prices, from the multistart's if `warm`, then their bound and a greedy placement. */
void engine_start(struct engine *engine, bool warm);
void engine_search(struct engine *engine);
/* The better of the first placement and the search's, for the caller. NULL if there is neither. */
struct solution *engine_take_best(struct engine *engine);
/* Finishes the proof, and gives the caller's solution its prices, bound and `cut_short`. */
struct solution *engine_end(struct engine *engine, struct solution *solution);

#endif
