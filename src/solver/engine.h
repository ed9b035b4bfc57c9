/* The `auto` algorithm on one zone: prices, a bound, then rounds of search. Any thread. */
#ifndef GGAP_SOLVER_ENGINE_H
#define GGAP_SOLVER_ENGINE_H

#include "solver/budget.h"
#include "solver/solver.h"

/* Always gives a placement, with prices and a bound; its utility is yet to be checked. */
struct solution *engine_solve(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget);

/* The prices and the bound that they prove, with nothing placed. */
struct solution *engine_price(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget);

#endif
