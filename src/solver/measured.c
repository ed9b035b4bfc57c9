/*
 * Anneals the old placement with a charge on each copy that must be fetched. Only the dense method
 * can do that, so where the general method packs better, its answer competes too.
 */
#include "solver/measured.h"

#include <assert.h>
#include <string.h>

#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/dense/dense_method.h"
#include "solver/engine.h"
#include "solver/first/trim.h"
#include "solver/payback.h"
#include "solver/ranking.h"
#include "solver/replan.h"
#include "solver/zone_shape.h"

/*
 * Even a copy that is stored as it passes misses its first request. So each new copy is charged
 * this share of the price of its room, which keeps noise in the forecast from moving it.
 */
#define STICKINESS 0.15
/* Of the time: for the general method, and of the rest for prices. */
#define GENERAL_SHARE 0.5
#define PRICING_SHARE 0.7
/* The general method is tried up to this many demand entries, or items on a node. */
#define SMALL_DEMAND 10000
#define FEW_ITEMS 5
/* Annealing is longer, the further the old placement is below the bound, up to this share. */
#define WIDE_GAP 0.04
enum {
    FEWEST_SWEEPS = 8,
    MOST_SWEEPS = 40
};

struct best_net {
    const struct engine *engine;
    struct solution *best; /* its `utility` is less all charges */
};

/* Adds, by node, the GB of a solution's copies that are present, times `sign`; and those that are
 * not. */
static void sum_copies(const struct engine *engine, const struct solution *solution, double sign,
                       double *present, double *absent)
{
    for (uint32_t i = 0; i < engine->instance->item_count; i++) {
        double gigabytes = (double)engine->instance->items[i].size / INSTANCE_GB;
        for (uint32_t k = solution->first_holder[i]; k < solution->first_holder[i + 1]; k++) {
            uint32_t node = solution->holders[k];
            (history_has_copy(engine->history, i, node) ? present : absent)[node] +=
                sign * gigabytes;
        }
    }
}

/* Only on the new copies that displace others, so idle room is always worth filling. */
static double sum_stickiness(const struct engine *engine, const struct solution *solution)
{
    uint32_t nodes = engine->instance->node_count;
    double *gained = memory_allocate(2 * (size_t)nodes, sizeof *gained), *fetched = gained + nodes;
    sum_copies(engine, engine->history->start, -1, gained, fetched);
    memset(fetched, 0, nodes * sizeof *fetched);
    sum_copies(engine, solution, 1, gained, fetched);
    double sum = 0;
    for (uint32_t node = 0; node < nodes; node++)
        sum += STICKINESS * engine->prices[node] * smaller(fetched[node], larger(0, -gained[node]));
    free(gained);
    return sum;
}

/* Takes the solution, which may be NULL. On a tie the earlier one stays. */
static void offer(struct best_net *choice, struct solution *solution)
{
    const struct engine *engine = choice->engine;
    const struct instance *instance = engine->instance;
    if (!solution)
        return;
    payback_drop_unpaid(instance, engine->history, solution);
    method_check(engine, solution);
    solution->utility -=
        sum_stickiness(engine, solution) + payback_sum_charges(instance, engine->history, solution);
    choice->best = solution_keep_better(instance, choice->best, solution);
}

static unsigned count_sweeps(const struct engine *engine, const struct solution *kept)
{
    double gap =
        engine->bound > 0 ? 1 - check_placement(engine->instance, kept).utility / engine->bound : 0;
    return (unsigned)larger(FEWEST_SWEEPS, MOST_SWEEPS * smaller(1, gap / WIDE_GAP));
}

/* `rival` is optional. */
static struct solution *solve_densely(const struct instance *instance,
                                      const struct history *history,
                                      const struct solver_settings *settings,
                                      const struct budget *budget, const struct solution *rival)
{
    struct solver_settings dense = *settings;
    dense.method = SOLVER_DENSE;
    struct engine engine;
    engine_begin(&engine, instance, &dense, budget);
    engine.history = history;
    engine.proof.is_brief = true;
    struct solution *kept = trim_placement(instance, history->start), *annealed = NULL;
    if (engine_prepare(&engine, false)) {
        engine.share = budget_share(budget, PRICING_SHARE);
        engine.method->price(&engine, false);
        annealed = dense_method_anneal_charged(&engine, STICKINESS, count_sweeps(&engine, kept));
    }
    if (!annealed && !engine.first && !rival)
        method_place_first(&engine, NULL);
    struct best_net choice = {&engine, NULL};
    offer(&choice, kept);
    offer(&choice, rival ? solution_copy_holders(instance, rival) : NULL);
    offer(&choice, annealed);
    offer(&choice, engine_take_best(&engine));
    assert(choice.best); /* `kept` is never NULL */
    choice.best->utility = check_placement(instance, choice.best).utility;
    return engine_end(&engine, choice.best);
}

struct solution *measured_solve(const struct instance *instance, const struct history *history,
                                const struct solver_settings *settings, const struct budget *budget)
{
    bool is_small = instance->demand_count <= SMALL_DEMAND ||
                    zone_shape_count_items_per_node(instance) < FEW_ITEMS;
    if (!is_small || zone_shape_is_dense(instance))
        return solve_densely(instance, history, settings, budget, NULL);
    struct budget share = budget_share(budget, GENERAL_SHARE);
    struct solution *general = replan_solve(instance, history, settings, &share);
    struct solution *chosen = solve_densely(instance, history, settings, budget, general);
    /* The general method's prices stay, as anyone can check their bound. */
    solution_swap_holders(general, chosen);
    general->utility = chosen->utility;
    general->search_skipped = false;
    free(general->held_back);
    general->held_back = NULL;
    solution_free(chosen);
    return general;
}
