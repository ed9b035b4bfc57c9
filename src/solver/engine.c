/*
 * The `auto` algorithm's steps in order: make a first placement, prepare a method, find prices and
 * their bound, search, and finish the proof. Every step but the first may be cut short, and the
 * rest skipped.
 */
#include "solver/engine.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/dense/dense_method.h"
#include "solver/first/first_placement.h"
#include "solver/general_method.h"
#include "solver/ranking.h"
#include "solver/zone_shape.h"

/* The share of its time by which a solve may run over, to finish what is nearly done. */
#define GRACE 0.04

static const struct method *choose_method(const struct instance *instance,
                                          const struct solver_settings *settings)
{
    bool is_dense = settings->method == SOLVER_BY_SHAPE ? zone_shape_is_dense(instance)
                                                        : settings->method == SOLVER_DENSE;
    return is_dense ? &dense_method : &general_method;
}

void engine_begin(struct engine *engine, const struct instance *instance,
                  const struct solver_settings *settings, const struct budget *budget)
{
    *engine = (struct engine){.instance = instance,
                              .settings = settings,
                              .budget = budget,
                              .share = *budget,
                              .limit = budget_share(budget, 1 + GRACE),
                              .thread_pool = thread_pool_create(settings->threads),
                              .method = choose_method(instance, settings),
                              .prices = memory_allocate(instance->node_count, sizeof(double)),
                              .price_bound = INFINITY,
                              .bound = INFINITY};
    engine->proof = proof_begin(instance, settings, engine->thread_pool, budget);
}

static void prepare(struct engine *engine)
{
    if (!budget_spent(engine->budget))
        engine->method->prepare(engine);
}

static void prepare_task(void *context, unsigned task)
{
    if (task == 0)
        method_place_first(context, NULL);
    else
        prepare(context);
}

bool engine_prepare(struct engine *engine, bool with_first)
{
    if (with_first)
        thread_pool_run(engine->thread_pool, 2, prepare_task, engine);
    else
        prepare(engine);
    engine->cut_short =
        !engine->state || (engine->usable_bytes > 0 && budget_spent(engine->budget));
    return !engine->cut_short && engine->usable_bytes > 0;
}

void engine_prove_prices(struct engine *engine, const double *prices)
{
    double bound = check_price_bound_within(engine->instance, prices, engine->budget);
    engine->cut_short |= budget_spent(engine->budget);
    method_offer_prices(engine, prices, bound, bound);
}

struct solution *engine_take_best(struct engine *engine)
{
    struct solution *found = engine->state ? engine->method->take_found(engine) : NULL;
    struct solution *first = engine->first;
    engine->first = NULL;
    if (!found || found->utility < INFINITY)
        return solution_keep_better(engine->instance, found, first);
    solution_free(first);
    return found;
}

/* Where nothing can be placed, prices of 0 may prove it. Otherwise there is the coarse bound. */
static void ensure_bound(struct engine *engine)
{
    double *prices = memory_allocate(engine->instance->node_count, sizeof *prices);
    if (engine->state && engine->usable_bytes == 0)
        engine_prove_prices(engine, prices);
    if (engine->price_bound == INFINITY) {
        double bound = first_placement_price(engine->instance, prices);
        method_offer_prices(engine, prices, bound, bound);
    }
    free(prices);
}

struct solution *engine_end(struct engine *engine, struct solution *solution)
{
    ensure_bound(engine);
    proof_finish(&engine->proof);
    engine->bound = smaller(engine->bound, engine->proof.bound);
    bool tighter =
        engine->bound < engine->price_bound * (1 - (engine->optimal ? 1e-9 : METHOD_WORTHWHILE));
    memcpy(solution->prices, engine->prices, engine->instance->node_count * sizeof *engine->prices);
    solution->proof = tighter ? SOLUTION_PROOF_SEARCH : SOLUTION_PROOF_PRICES;
    solution->bound = tighter ? engine->bound : engine->price_bound;
    solution->cut_short = engine->cut_short || engine->proof.cut_short;
    proof_end(&engine->proof);
    solution_free(engine->first);
    if (engine->state)
        engine->method->end(engine, solution);
    free(engine->prices);
    thread_pool_free(engine->thread_pool);
    return solution;
}

struct solution *engine_price(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget)
{
    struct engine engine;
    engine_begin(&engine, instance, settings, budget);
    engine.method = &general_method;
    if (engine_prepare(&engine, false)) {
        general_method_price_alone(&engine);
        engine.bound = engine.price_bound;
    }
    return engine_end(&engine, solution_create(instance, 0));
}

struct solution *engine_solve(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget)
{
    struct engine engine;
    engine_begin(&engine, instance, settings, budget);
    if (engine_prepare(&engine, true)) {
        engine.method->price(&engine, false);
        engine.method->search(&engine);
    }
    return engine_end(&engine, engine_take_best(&engine));
}
