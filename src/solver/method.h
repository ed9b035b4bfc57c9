/*
 * What the engine shares with its two methods, and the steps that each supplies. The thread that
 * began the engine calls them, except where a step says otherwise.
 */
#ifndef GGAP_SOLVER_METHOD_H
#define GGAP_SOLVER_METHOD_H

#include "solver/assessment.h"
#include "solver/proof/proof.h"

/* Anyone can check a bound from its prices. One from the search is reported instead only if it is
 * lower by this share. */
#define METHOD_WORTHWHILE 0.0005

struct engine {
    const struct instance *instance;
    const struct solver_settings *settings;
    const struct history *history; /* optional */
    const struct budget *budget;   /* of the whole solve */
    struct budget share;           /* of the step in hand: all of it, unless the caller says less */
    struct budget limit; /* a little later: work that is nearly done is given up only then */
    struct thread_pool *thread_pool;
    const struct method *method;
    void *state;            /* the method's; NULL until it is prepared, or if time ran out */
    uint32_t pin_count;     /* of the contents that can be placed */
    double usable_bytes;    /* of capacity; 0 if nothing can be placed */
    struct solution *first; /* owned; NULL until it is made, and once it is taken */
    struct proof proof;
    double *prices;     /* per GB, as reported */
    double price_bound; /* what they prove to anyone; INFINITY at first */
    double bound;       /* the lowest proved, but for `proof`'s until the end */
    double pin_cost;    /* how far below the bound the pins hold every placement */
    /* How far below the bound a fresh solve of this zone has lately ended, as a share; 0 if
     * unknown. */
    double usual_gap;
    bool optimal;
    bool cut_short; /* the clock ended a step */
};

struct method {
    /* Sets `state`, `pin_count` and `usable_bytes`. It may run beside the first placement. */
    void (*prepare)(struct engine *engine);
    /* Offers the bound that the history's prices prove. It may run beside `mend`. */
    void (*prove_history)(struct engine *engine);
    /* As mend_placement(). It does not use the thread pool. */
    struct solution *(*mend)(const struct engine *engine, const struct solution *solution,
                             struct mend_terms terms, const struct budget *budget);
    /* Finds prices, from the history's if `warm`, and offers their bound. */
    void (*price)(struct engine *engine, bool warm);
    /* After `price`: until the gap is met, the search stalls or time is up. */
    void (*search)(struct engine *engine);
    /* The best holders that it has found, after method_check(), for the caller to free; or NULL. */
    struct solution *(*take_found)(struct engine *engine);
    /* After `price`: offers placements that are close to the fresh one and fetch less. */
    void (*reduce_fetches)(struct engine *engine, struct cheapest *cheapest);
    /* Frees the state, after leaving in the answer what the next solve can use. */
    void (*end)(struct engine *engine, struct solution *answer);
};

/* Takes prices (per GB) unless it has better. `bound` may be lower than they prove to others. */
void method_offer_prices(struct engine *engine, const double *prices, double price_bound,
                         double bound);

/* Makes the first placement. Without a budget it is the answer so far, so the observer is told. */
void method_place_first(struct engine *engine, const struct budget *budget);

/* Of the better placement, by pins and then utility: the first, or this one, which may be NULL. */
double method_best_utility(const struct engine *engine, const struct solution *found,
                           double utility);

/* Sets the utility. Holders that break a rule get INFINITY, so the solver's last check reports
 * them. */
void method_check(const struct engine *engine, struct solution *found);

/* Whether a utility meets the requested gap. */
bool method_is_good_enough(const struct engine *engine, double utility);

#endif
