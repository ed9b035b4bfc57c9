/*
 * Best-first branch and bound on the relaxation. It looks for no placement: it only lowers the
 * bound, which holds after every step. Only the thread that owns the pool may use it.
 */
#ifndef GGAP_SOLVER_PROOF_BRANCHING_H
#define GGAP_SOLVER_PROOF_BRANCHING_H

#include "solver/proof/decomposition.h"
#include "solver/thread_pool.h"

struct branching;

struct branching_goal {
    double utility; /* of a known placement, which steps aim at */
    double enough;  /* a branch with no higher bound is left alone */
};

/* Borrows its arguments. */
struct branching *branching_create(const struct decomposition *decomposition,
                                   struct thread_pool *thread_pool);
void branching_free(struct branching *branching);

/* Does some milliseconds of work at most. False if no more can lower the bound, or need to. */
bool branching_step(struct branching *branching, struct branching_goal goal,
                    const struct budget *budget);

/* No placement earns more. INFINITY at first. */
double branching_bound(const struct branching *branching);

/* So far, on all threads; one is about a nanosecond. */
double branching_work(const struct branching *branching);

#endif
