/*
 * A *sweep* visits every content of a core once, in random order. Threads take different contents,
 * each with its own view of the loads, and add up their changes several times a sweep, so the
 * result does not depend on their timing. One thread calls it.
 */
#ifndef GGAP_SOLVER_DENSE_SWEEP_H
#define GGAP_SOLVER_DENSE_SWEEP_H

#include "solver/dense/item_search.h"

struct sweep {
    struct core *core;
    /* The caller sets these between sweeps. */
    struct search_terms terms;
    struct node_terms *nodes;
    /* By node, after a sweep: */
    int64_t *excess; /* load less capacity */
    double *refused; /* the best gain that its reserve price turned down */

    /* Private. */
    struct thread_pool *thread_pool;
    struct item_search **searches;
    unsigned search_count;
    uint32_t *order, content_count;
    double work;
    struct random random;
};

/* Borrows the core and the thread pool, which is optional. */
struct sweep *sweep_create(struct core *core, struct thread_pool *thread_pool, uint64_t seed);
void sweep_free(struct sweep *sweep);

/* Only annealing uses more than one thread. False if the budget ended it part way. */
bool sweep_run(struct sweep *sweep, const struct budget *budget);

#endif
