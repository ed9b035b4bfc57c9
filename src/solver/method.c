/* Keeps the best bound, its prices and the first placement, for either method. */
#include "solver/method.h"

#include <math.h>
#include <string.h>

#include "solver/check/check.h"
#include "solver/first/first_placement.h"
#include "solver/ranking.h"

/* Prices that had to make room for pins prove a higher bound, but say what room is worth. */
static bool has_priced_pins(const struct engine *engine)
{
    return engine->pin_cost > 0 && !engine->cut_short;
}

/* Of two about as low, the later prices are the better start for another solve. */
static bool prefers_new_prices(const struct engine *engine, double bound)
{
    if (has_priced_pins(engine))
        return true;
    return bound * (1 - (engine->settings->resumes ? 0 : METHOD_WORTHWHILE)) <= engine->bound;
}

void method_offer_prices(struct engine *engine, const double *prices, double price_bound,
                         double bound)
{
    if (!prefers_new_prices(engine, bound)) {
        engine->pin_cost = 0;
        return;
    }
    memcpy(engine->prices, prices, engine->instance->node_count * sizeof *prices);
    engine->price_bound = price_bound;
    engine->bound = bound;
}

void method_place_first(struct engine *engine, const struct budget *budget)
{
    struct solution *first = engine->first = first_placement_create(engine->instance, budget);
    if (first->bound < engine->bound && !has_priced_pins(engine))
        method_offer_prices(engine, first->prices, first->bound, first->bound);
    if (!budget)
        solver_notify(engine->settings, first->utility, engine->bound);
}

double method_best_utility(const struct engine *engine, const struct solution *found,
                           double utility)
{
    const struct solution *first = engine->first;
    if (!found)
        return first ? first->utility : 0;
    if (!first)
        return utility;
    uint32_t first_pins = solution_count_pins(engine->instance, first);
    uint32_t pins = solution_count_pins(engine->instance, found);
    if (pins == first_pins)
        return larger(utility, first->utility);
    return pins > first_pins ? utility : first->utility;
}

void method_check(const struct engine *engine, struct solution *found)
{
    struct check_result result = check_placement(engine->instance, found);
    found->utility = result.fault == CHECK_VALID ? result.utility : INFINITY;
}

bool method_is_good_enough(const struct engine *engine, double utility)
{
    double gap = larger(engine->settings->gap, 1e-9);
    double bound = smaller(engine->bound - engine->pin_cost, engine->proof.bound);
    return engine->optimal || utility >= bound * (1 - gap);
}
