/*
 * The `auto` algorithm on one zone. A first placement comes with a coarse bound; while time lasts,
 * the method that suits the zone finds better prices and a better placement. Any thread; an engine
 * stays on the one that began it.
 */
#ifndef GGAP_SOLVER_ENGINE_H
#define GGAP_SOLVER_ENGINE_H

#include "solver/method.h"

/* Always gives a placement, with prices, a bound and `cut_short`. Its rules are yet to be checked.
 */
struct solution *engine_solve(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget);

/* The prices and the bound that they prove, with nothing placed. */
struct solution *engine_price(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget);

/* The rest is for replan.c and measured.c, which take the method's steps itself. */

/* Borrows its arguments until engine_end(). The engine must stay where it is. */
void engine_begin(struct engine *engine, const struct instance *instance,
                  const struct solver_settings *settings, const struct budget *budget);
/*
 * Prepares the method, `with_first` beside a whole first placement. False if time ran out or
 * nothing can be placed; the method's steps need true.
 */
bool engine_prepare(struct engine *engine, bool with_first);
/* Without the method: takes the bound that prices (per GB) prove in the time left. */
void engine_prove_prices(struct engine *engine, const double *prices);
/* The better of the first placement and the search's, for the caller. NULL if there is neither. */
struct solution *engine_take_best(struct engine *engine);
/* Finishes the proof, and gives the caller's solution its prices, bound and `cut_short`. */
struct solution *engine_end(struct engine *engine, struct solution *solution);

#endif
