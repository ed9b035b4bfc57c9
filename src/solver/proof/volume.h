/*
 * Lowers the relaxation's bound by the volume algorithm: subgradient steps from the best
 * multipliers so far, along a running mean of the subgradients. The same mean of the knapsacks'
 * packings is a fractional placement, which shows where to branch. One thread at a time.
 */
#ifndef GGAP_SOLVER_PROOF_VOLUME_H
#define GGAP_SOLVER_PROOF_VOLUME_H

#include "solver/proof/relaxation.h"

struct volume {
    struct relaxation relaxation;
    double bound;   /* the lowest since the start */
    double *best;   /* the multipliers that prove it */
    double *placed; /* by content: its share in the fractional placement */
    double *packed; /* holders x items, the same; NULL unless the relaxation takes decisions */
    unsigned steps; /* since the start */
    double *trial;  /* the multipliers to try next */
    double *uses;   /* the running mean of the relaxation's */
    double step_size;
    unsigned failures;
};

/* Takes over the relaxation. */
struct volume volume_begin(struct relaxation relaxation);
void volume_end(struct volume *volume);

/*
 * Starts afresh from these multipliers, under the relaxation's present decisions. A step size of 1
 * is Polyak's, which would reach the target if the bound were linear.
 */
void volume_start(struct volume *volume, const double *multipliers, double step_size);

/* One evaluation, aimed at `target`, which is below the bound. False if more would gain nothing. */
bool volume_step(struct volume *volume, double target, struct thread_pool *thread_pool,
                 const struct budget *budget);

#endif
