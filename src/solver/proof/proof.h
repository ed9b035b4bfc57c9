/*
 * Proves a lower bound than the prices do, where whole items or whole contents make the difference:
 * in small zones, and where few items fit on a node. It never changes a placement, and its bound
 * holds for every placement, with or without pins. Only the thread that owns the pool may use it.
 */
#ifndef GGAP_SOLVER_PROOF_PROOF_H
#define GGAP_SOLVER_PROOF_PROOF_H

#include "solver/budget.h"
#include "solver/solver.h"
#include "solver/thread_pool.h"

/* What the search has reached. */
struct proof_premise {
    const double *prices; /* per GB, by node */
    double utility, bound;
};

struct proof {
    double bound;   /* INFINITY until something is proved */
    bool is_brief;  /* for the caller to set: someone waits, so do milliseconds of work at most */
    bool cut_short; /* the clock, or being brief, left a gap that more work would narrow */
    /* The rest is its own. */
    const struct instance *instance;
    const struct solver_settings *settings;
    struct thread_pool *thread_pool;
    const struct budget *budget;
    struct proof_premise premise;
    struct decomposition *decomposition;
    struct branching *branching;
    bool is_coarse, is_over;
    double size, allowance;
    double review_work, review_bound, review_gain; /* at the last review of its progress */
};

/* Costs nothing yet. Borrows its arguments until proof_end(). */
struct proof proof_begin(const struct instance *instance, const struct solver_settings *settings,
                         struct thread_pool *thread_pool, const struct budget *budget);
void proof_end(struct proof *proof);

/*
 * After a round of search, works in proportion to the round's work for each thread. Borrows the
 * prices until proof_end().
 */
void proof_advance(struct proof *proof, struct proof_premise premise, double search_work);

/*
 * Goes on from the last proof_advance(), if there was one, until the gap is met, the bound stalls
 * or the budget is spent. A trial by counted work gets nothing more.
 */
void proof_finish(struct proof *proof);

#endif
