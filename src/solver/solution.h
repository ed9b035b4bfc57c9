/* One zone's answer: where each item's copies are, and how good that is. The caller owns it. */
#ifndef GGAP_SOLVER_SOLUTION_H
#define GGAP_SOLVER_SOLUTION_H

#include "solver/instance.h"

enum solution_proof {
    SOLUTION_PROOF_PRICES, /* check_price_bound() gives the bound from the prices */
    SOLUTION_PROOF_SEARCH, /* tighter than the prices alone prove */
};

struct solution {
    /* Item i is on holders[first_holder[i]] up to holders[first_holder[i + 1]], exclusive. */
    uint32_t *first_holder;
    uint32_t *holders;
    double *prices; /* utility per GB, by node */
    double utility;
    double bound; /* no placement earns more */
    enum solution_proof proof;
    double guarantee;         /* the share of the optimum that the theorem promises, or 0 */
    const char *no_guarantee; /* a static sentence that says why it is 0, or NULL */
    double seconds;
    bool cut_short; /* the clock ended the solve, so more time may find or prove more */
    struct warm_start *warm_start; /* for the next history, or NULL; reference-counted */
    /* What the `stability` setting cost, for explanations. */
    bool search_skipped; /* the last placement was so near the bound that no better was sought */
    bool *held_back;     /* by content, or NULL: it is left out, but a better placement had it */
};

/* Nothing placed and every price 0, with room for `copy_count` holders. */
struct solution *solution_create(const struct instance *instance, size_t copy_count);
/* The same holders, and nothing else. */
struct solution *solution_copy_holders(const struct instance *instance,
                                       const struct solution *from);
void solution_swap_holders(struct solution *left, struct solution *right);
void solution_free(struct solution *solution);

/* The pinned contents that it places. */
uint32_t solution_count_pins(const struct instance *instance, const struct solution *solution);

/*
 * Returns the one with more pins, then more `utility`, or else `first`, and frees the other. Either
 * may be NULL.
 */
struct solution *solution_keep_better(const struct instance *instance, struct solution *first,
                                      struct solution *second);

static inline uint32_t solution_copies(const struct solution *solution, uint32_t item)
{
    return solution->first_holder[item + 1] - solution->first_holder[item];
}

#endif
