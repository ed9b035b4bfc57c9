/*
 * Solves the linear relaxation in its dual, rounds it, and anneals the result among the few choices
 * that the relaxation leaves open. Each later round goes on with both, for three times as long.
 * Nothing is tabulated for each content on each node, so time and memory follow the demand entries.
 */
#include "solver/dense/dense_method.h"

#include <limits.h>
#include <math.h>

#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/dense/cooling.h"
#include "solver/dense/top_up.h"
#include "solver/dense/warm_start.h"
#include "solver/search/schedule.h"

/* The relaxation's share of the time left: at first, and in later rounds. */
#define FIRST_PRICING_SHARE 0.45
#define LATER_PRICING_SHARE 0.3
/* What follows an annealing run takes about as long as this many checks. */
#define FINAL_CHECKS 1.5
/* The least smoothing of any round. */
#define COLDEST 0.008
/* A warm start was of another problem if its few passes lower the bound by this share. */
#define LARGE_FALL 0.003
/* With less time left than this many times the last round's, the next round takes it all. */
#define LAST_ROUND 8
/* With less than this share of the first round's annealing, another could not end. */
#define SHORTEST_ROUND 0.6
/* The last search's gap stands in for a new search's if it is within this share of `stability`. */
#define TRUSTED_GAP 0.5
/* The share of the time for the first attempt at fetching less. */
#define FIRST_ATTEMPT_SHARE 0.9
/* A run seldom misses its aim by more than this share of the loss that the aim allows. */
#define AIM_MARGIN 0.05
enum {
    FIRST_SWEEPS = 10,
    GROWTH = 3,
    FAR_GAPS = 5, /* this many times the requested gap away, it takes two rounds to stall */
    MOST_PASSES = 400,
    REPLAN_SWEEPS = 40,
    REPLAN_ATTEMPTS = 3
};

/* Passes of the relaxation, and their smoothing. */
struct pricing_stage {
    struct ramp smoothing;
    unsigned passes;
};

/* From a guess; after a small change; after a large one. */
static const struct pricing_stage cold_stage = {{1, 0.04}, 30}, warm_stage = {{0.06, 0.04}, 4},
                                  lukewarm_stage = {{0.3, 0.04}, 20};

struct dense {
    struct engine *engine;
    struct network *network;
    struct dense_relaxation *relaxation; /* NULL until it is needed */
    bool is_warm;                        /* it has the last solve's levels */
    bool is_priced;                      /* it has made a whole pass */
    struct solution *found;              /* with its checked utility */
    double usual_gap;     /* of the last search, in this solve or an earlier one; 0 if unknown */
    double check_seconds; /* that checking the bound took; a placement takes about as long */
    struct random random;
    bool was_hurried; /* the clock shortened the last round */
};

static void prepare(struct engine *engine)
{
    struct network *network = network_create(engine->instance, engine->budget);
    if (!network)
        return;
    struct dense *dense = engine->state = memory_allocate(1, sizeof *dense);
    *dense =
        (struct dense){.engine = engine, .network = network, .random = {engine->settings->seed}};
    if (engine->history && engine->history->warm_start)
        dense->usual_gap = warm_start_get_gap(engine->history->warm_start);
    /* If the zone has changed so that the gap no longer holds, the error must be small. */
    if (!engine->settings->resumes && dense->usual_gap <= engine->settings->stability * TRUSTED_GAP)
        engine->usual_gap = dense->usual_gap;
    engine->usable_bytes = network->total_gigabytes * INSTANCE_GB;
    for (uint32_t g = 0; g < engine->instance->content_count; g++)
        engine->pin_count += network->contents[g].is_forced && network->shape.by_content[g].count;
}

static void begin_relaxation(struct dense *dense)
{
    const struct engine *engine = dense->engine;
    if (dense->relaxation)
        return;
    dense->relaxation = dense_relaxation_create(
        dense->network, kernel_choose(engine->settings->kernel), engine->thread_pool);
    dense->is_warm = engine->history && engine->history->warm_start;
    if (dense->is_warm)
        warm_start_restore(dense->relaxation, engine->history);
}

/* The levels are not published, so to anyone else these prices prove only the coarse bound. */
static void prove_bound(struct dense *dense)
{
    struct engine *engine = dense->engine;
    double *prices = memory_allocate(engine->instance->node_count, sizeof *prices);
    for (uint32_t node = 0; node < engine->instance->node_count; node++)
        prices[node] = dense->relaxation->prices[node] * dense->network->scale;
    double began = clock_monotonic();
    double bound =
        check_level_bound(engine->instance, prices, &dense->relaxation->duals, &engine->limit);
    dense->check_seconds = clock_monotonic() - began;
    engine->cut_short |= budget_spent(&engine->limit);
    method_offer_prices(engine, prices, check_coarse_bound(engine->instance, prices), bound);
    free(prices);
}

static void prove_history(struct engine *engine)
{
    if (!engine->history->warm_start)
        return;
    begin_relaxation(engine->state);
    prove_bound(engine->state);
}

static struct solution *mend(const struct engine *engine, const struct solution *solution,
                             struct mend_terms terms, const struct budget *budget)
{
    const struct dense *dense = engine->state;
    return top_up_placement(dense->network, engine->history, solution, terms, budget);
}

/* Fewer passes if the clock says so. Returns the share by which they lowered the bound. */
static double run_stage(struct dense *dense, struct pricing_stage stage, double share)
{
    const struct budget *budget = &dense->engine->share;
    struct budget aim = budget_share(budget, share);
    double progress = 0, first = 0;
    if (!dense_relaxation_lay_out(dense->relaxation, budget))
        return 0;
    double began = clock_monotonic();
    for (unsigned done = 1;; done++) {
        if (!dense_relaxation_pass(dense->relaxation, schedule_ramp(stage.smoothing, progress),
                                   budget))
            break;
        dense->is_priced = true;
        first = done == 1 ? dense->relaxation->estimate : first;
        double affordable = floor(budget_left(&aim) * done / (clock_monotonic() - began));
        double left = smaller(stage.passes - done, affordable);
        dense->was_hurried |= affordable < stage.passes - done;
        if (left < 1)
            break;
        progress += (1 - progress) / left;
    }
    dense_relaxation_export(dense->relaxation);
    return first > 0 ? 1 - dense->relaxation->estimate / first : 0;
}

/* A pin that earns less than its rent holds every placement that far below the bound. */
static void prove_with_pins(struct dense *dense)
{
    const struct network *network = dense->network;
    double cost = 0;
    for (uint32_t g = 0; g < network->instance->content_count; g++)
        if (network->contents[g].is_forced)
            cost +=
                network->contents[g].gigabytes * larger(0, -dense->relaxation->contents[g].surplus);
    dense->engine->pin_cost = cost * network->scale;
    prove_bound(dense);
}

/* Only pins that are known to fit together are forced in, or prices would rise without end. */
static void choose_pins(struct dense *dense)
{
    struct engine *engine = dense->engine;
    if (!engine->first)
        method_place_first(engine, engine->budget);
    for (uint32_t g = 0; g < engine->instance->content_count; g++)
        dense->network->contents[g].is_forced &=
            solution_copies(engine->first, engine->instance->contents[g].items.first) > 0;
}

static void price(struct engine *engine, bool warm)
{
    (void)warm; /* without their levels, the last prices are little help */
    struct dense *dense = engine->state;
    if (engine->pin_count)
        choose_pins(dense);
    begin_relaxation(dense);
    /* With a usual gap, no search is expected to follow. */
    double share = engine->usual_gap > 0 ? 2 * FIRST_PRICING_SHARE : FIRST_PRICING_SHARE;
    if (!dense->is_warm)
        run_stage(dense, cold_stage, share);
    else if (run_stage(dense, warm_stage, share / 3) > LARGE_FALL || dense->was_hurried)
        run_stage(dense, lukewarm_stage, share);
    engine->cut_short |= !dense->is_priced;
    if (dense->is_priced)
        prove_with_pins(dense);
}

/* Ends no later than `budget`, nor so late that the result could not be checked by `last`. */
static struct budget leave_time_to_check(const struct dense *dense, struct budget budget,
                                         const struct budget *last)
{
    budget.deadline =
        smaller(budget.deadline, last->deadline - FINAL_CHECKS * dense->check_seconds);
    return budget;
}

static struct cooling_plan plan_cooling(struct dense *dense, const struct solution *start,
                                        unsigned sweeps, struct budget budget)
{
    const struct engine *engine = dense->engine;
    return (struct cooling_plan){.source = {.network = dense->network,
                                            .relaxation = dense->relaxation,
                                            .start = start,
                                            .seed = random_next(&dense->random)},
                                 .sweeps = sweeps,
                                 .budget = leave_time_to_check(dense, budget, engine->budget),
                                 .limit =
                                     leave_time_to_check(dense, engine->limit, &engine->limit)};
}

static double best_utility(const struct dense *dense)
{
    return method_best_utility(dense->engine, dense->found,
                               dense->found ? dense->found->utility : 0);
}

static void anneal(struct dense *dense, const struct solution *start, unsigned sweeps)
{
    struct cooling_plan plan = plan_cooling(dense, start, sweeps, dense->engine->share);
    struct cooling_result result = cooling_run(&plan);
    dense->was_hurried |= result.was_hurried;
    if (!result.solution)
        return;
    method_check(dense->engine, result.solution);
    dense->found = solution_keep_better(dense->engine->instance, dense->found, result.solution);
    if (dense->found->utility < INFINITY)
        solver_notify(dense->engine->settings, best_utility(dense), dense->engine->bound);
}

/* `length` is in first rounds. */
static void run_later_round(struct dense *dense, double length)
{
    double coldest = larger(COLDEST, cold_stage.smoothing.last / sqrt(length));
    struct pricing_stage stage = {{dense->was_hurried ? 0.3 : 0.12, coldest},
                                  (unsigned)smaller(MOST_PASSES, cold_stage.passes * length / 2)};
    dense->was_hurried = false;
    run_stage(dense, stage, LATER_PRICING_SHARE);
    if (budget_spent(&dense->engine->share)) {
        dense->was_hurried = true;
        return;
    }
    prove_with_pins(dense);
    if (!method_is_good_enough(dense->engine, best_utility(dense)))
        anneal(dense, dense->found, (unsigned)smaller(FIRST_SWEEPS * length, UINT_MAX));
}

/* Returns whether the clock ended them. A round that was hurried proves no stall. */
static bool run_later_rounds(struct dense *dense, double first_seconds)
{
    const struct engine *engine = dense->engine;
    const struct solver_settings *settings = engine->settings;
    double length = 1, seconds = first_seconds;
    unsigned stalls = 0;
    for (unsigned round = 1;
         round != settings->most_rounds && !method_is_good_enough(engine, best_utility(dense));
         round++) {
        double began = clock_monotonic(), left = budget_left(&engine->share);
        double gap = engine->bound - best_utility(dense);
        if (left <= SHORTEST_ROUND * first_seconds)
            return true;
        bool is_last = settings->gap == 0 && !settings->most_rounds && left < LAST_ROUND * seconds;
        length *= is_last ? 4 * LAST_ROUND : GROWTH;
        run_later_round(dense, length);
        seconds = clock_monotonic() - began;
        double gain = gap - (engine->bound - best_utility(dense));
        stalls = !dense->was_hurried && gain < settings->gap * engine->bound / 4 ? stalls + 1 : 0;
        if (stalls > (gap > FAR_GAPS * settings->gap * engine->bound ? 1 : 0))
            break;
    }
    return dense->was_hurried;
}

static void search(struct engine *engine)
{
    struct dense *dense = engine->state;
    if (!dense->is_priced)
        return;
    double began = clock_monotonic();
    solver_notify(engine->settings, best_utility(dense), engine->bound);
    if (!method_is_good_enough(engine, best_utility(dense)))
        anneal(dense, engine->settings->resumes ? engine->history->start : NULL, FIRST_SWEEPS);
    engine->cut_short |= run_later_rounds(dense, clock_monotonic() - began);
    if (dense->found && engine->bound > 0)
        dense->usual_gap = larger(1e-9, 1 - best_utility(dense) / engine->bound);
    engine->cut_short &= !method_is_good_enough(engine, best_utility(dense));
}

static struct solution *take_found(struct engine *engine)
{
    struct dense *dense = engine->state;
    struct solution *found = dense->found;
    dense->found = NULL;
    return found;
}

/* A run lowers its charge until it expects to meet the aim. If it misses by far, the next aims
 * higher. */
static void reduce_fetches(struct engine *engine, struct cheapest *cheapest)
{
    struct dense *dense = engine->state;
    double aim = assessment_aim(cheapest), best = cheapest->fresh->utility;
    double wanted = aim + AIM_MARGIN * (best - aim);
    for (unsigned attempt = 0;
         attempt < REPLAN_ATTEMPTS && dense->is_priced && !cheapest->best.solution; attempt++) {
        struct cooling_plan plan =
            plan_cooling(dense, engine->history->start, REPLAN_SWEEPS,
                         budget_share(engine->budget, attempt ? 1 : FIRST_ATTEMPT_SHARE));
        plan.source.present = engine->history->present;
        plan.wanted_utility = wanted;
        plan.best_utility = best;
        struct cooling_result result = cooling_run(&plan);
        engine->cut_short |= !result.solution;
        if (!result.solution)
            return;
        struct assessment offer =
            assessment_create(engine->instance, engine->history, result.solution);
        wanted += 2 * (aim - offer.utility);
        engine->cut_short |= !assessment_offer(cheapest, offer) && result.was_hurried;
    }
}

struct solution *dense_method_anneal_charged(struct engine *engine, double stickiness,
                                             unsigned sweeps)
{
    struct dense *dense = engine->state;
    const struct history *history = engine->history;
    if (!dense->is_priced)
        return NULL;
    bool has_start = history->start->first_holder[engine->instance->item_count] > 0;
    struct cooling_plan plan =
        plan_cooling(dense, has_start ? history->start : NULL, sweeps, *engine->budget);
    plan.source.present = history->present;
    plan.source.charged = history;
    plan.stickiness = stickiness;
    struct cooling_result result = cooling_run(&plan);
    engine->cut_short |= !result.solution;
    return result.solution;
}

static void end(struct engine *engine, struct solution *answer)
{
    struct dense *dense = engine->state;
    if ((dense->is_priced || dense->is_warm) && engine->history && engine->history->node_keys)
        answer->warm_start = warm_start_save(dense->relaxation, engine->history, dense->usual_gap);
    solution_free(dense->found);
    dense_relaxation_free(dense->relaxation);
    network_free(dense->network);
    free(dense);
}

const struct method dense_method = {prepare, prove_history, mend,           price,
                                    search,  take_found,    reduce_fetches, end};
