/*
 * The decomposition's Lagrangian function: the bound that multipliers prove for the placements
 * that keep some decisions. One thread at a time, and the pool's threads within a call.
 */
#ifndef GGAP_SOLVER_PROOF_RELAXATION_H
#define GGAP_SOLVER_PROOF_RELAXATION_H

#include "solver/proof/packing.h"
#include "solver/thread_pool.h"

/* Whether a content is placed, or an item has a copy on a holder. */
struct decision {
    uint32_t index;  /* the content, or the item */
    uint32_t holder; /* NONE for a content */
    bool is_in;
};

struct relaxation {
    const struct decomposition *decomposition;
    uint8_t *contents; /* enum fixing, by content */
    uint8_t *copies;   /* enum fixing, holders x items; NULL unless it takes decisions */
    /* From the last evaluation: */
    double *uses;  /* by row: the copies that served the client, or that the item had */
    bool *packed;  /* as `copies`: those that the knapsacks took */
    uint64_t work; /* of all evaluations so far; one is about a nanosecond */
    struct relaxation_part *parts;
    unsigned part_count;
    double *multipliers;    /* as given, but infinite for a content that is out */
    double *holder_profits; /* by holder */
};

/* An evaluation is split into `part_count` tasks. */
struct relaxation relaxation_begin(const struct decomposition *decomposition, unsigned part_count,
                                   bool takes_decisions);
void relaxation_end(struct relaxation *relaxation);

/* Replaces the decisions in force. */
void relaxation_decide(struct relaxation *relaxation, const struct decision *decisions,
                       uint32_t count);

/* What the multipliers credit a content with for being placed. */
double relaxation_credit(const struct decomposition *decomposition, const double *multipliers,
                         uint32_t content);

/*
 * The bound, with a margin for rounding; -INFINITY if the copies decided on do not fit, and
 * INFINITY if the budget ends first. A multiplier of `max_copies` must not be negative.
 */
double relaxation_evaluate(struct relaxation *relaxation, const double *multipliers,
                           struct thread_pool *thread_pool, const struct budget *budget);

#endif
