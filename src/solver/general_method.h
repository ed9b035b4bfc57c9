/* The engine's method for any zone. The engine's thread. */
#ifndef GGAP_SOLVER_GENERAL_METHOD_H
#define GGAP_SOLVER_GENERAL_METHOD_H

#include "solver/method.h"

extern const struct method general_method;

/* As its `price`, but from nothing, ignoring pins and making no placement. */
void general_method_price_alone(struct engine *engine);

#endif
