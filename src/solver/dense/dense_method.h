/* The engine's method for zones with many askers and many copies. The engine's thread. */
#ifndef GGAP_SOLVER_DENSE_DENSE_METHOD_H
#define GGAP_SOLVER_DENSE_DENSE_METHOD_H

#include "solver/method.h"

/* It keeps every rule in any zone, but is good only where zone_shape_is_dense() says so. */
extern const struct method dense_method;

/*
 * After its `price`, for a history with `fetch_charges`: anneals the history's placement under
 * those, and this share of its node's price on each new copy. Holders for the caller to free, or
 * NULL.
 */
struct solution *dense_method_anneal_charged(struct engine *engine, double stickiness,
                                             unsigned sweeps);

#endif
