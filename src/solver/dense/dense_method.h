/* The engine's method for zones with many askers and many copies. The engine's thread. */
#ifndef GGAP_SOLVER_DENSE_DENSE_METHOD_H
#define GGAP_SOLVER_DENSE_DENSE_METHOD_H

#include "solver/method.h"

/* It keeps every rule in any zone, but is good only where zone_shape_is_dense() says so. */
extern const struct method dense_method;

#endif
