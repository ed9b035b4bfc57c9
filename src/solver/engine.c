/*
 * The `auto` algorithm's steps in order: make a first placement, presolve, place the pins, price
 * the nodes by Lagrangian relaxation, prove the bound, then search in rounds until the gap is met,
 * the search stalls or time is up. A tighter proof runs between the rounds and after them. Every
 * step but the first may be cut short, and the rest skipped.
 */
#include "solver/engine.h"

#include <string.h>

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/first/first_placement.h"
#include "solver/prices/reduced_profit.h"
#include "solver/search/exhaustive.h"

/* The smoothing with which pricing starts and ends, as shares of the typical price. */
#define HOTTEST 0.2
#define HOTTEST_WITH_COPIES 0.06
#define HOTTEST_WHEN_WARM 0.018
#define COLDEST 0.0004
/* Anyone can check a bound from its prices. One from the search is reported instead only if it is
 * lower by this share. */
#define WORTHWHILE 0.0005
/* The share of its time by which a solve may run over, to finish what is nearly done. */
#define GRACE 0.04
/* Of the time left; the bound and the search have the rest. */
#define PRICING_SHARE 0.5
enum {
    EXHAUSTIVE_WORK = 300000, /* nodes of the branch and bound */
    PIN_ATTEMPTS = 3,
    FAR_GAPS = 5,    /* this many times the requested gap is far from the bound */
    SHORT_ROUNDS = 3 /* far from the bound, these first rounds never count as a stall */
};

static bool is_placed(const struct engine *engine, uint32_t content)
{
    const struct solution *best = engine->multistart.best.solution;
    return best && solution_copies(best, engine->presolved->contents[content].items.first) > 0;
}

static bool lacks_a_pin(const struct engine *engine)
{
    for (uint32_t g = 0; g < engine->presolved->content_count; g++)
        if (engine->choices[g] == CHOICE_IN && !is_placed(engine, g))
            return true;
    return false;
}

/* Packs the pins by themselves. Those that go in are then known to fit together, and stay. */
static void pack_pins(struct engine *engine)
{
    const struct presolved *presolved = engine->presolved;
    struct budget budget = budget_share(engine->multistart.budget, 0.25);
    for (uint32_t g = 0; g < presolved->content_count; g++)
        engine->choices[g] = presolved->contents[g].bonus > 0 ? CHOICE_IN : CHOICE_OUT;
    pricing_guess(&engine->multistart.pricing);
    uint64_t work = 0;
    for (unsigned attempt = 0;
         attempt < PIN_ATTEMPTS && (!attempt || (lacks_a_pin(engine) && !budget_spent(&budget)));
         attempt++) {
        multistart_run_plain(&engine->multistart, work, &budget);
        work = work ? 10 * work : 20000;
    }
    for (uint32_t g = 0; g < presolved->content_count; g++)
        engine->choices[g] =
            engine->choices[g] == CHOICE_IN && is_placed(engine, g) ? CHOICE_IN : CHOICE_FREE;
}

/* A pin that earns less than its rent holds every placement that far below the bound. */
static void find_pin_cost(struct engine *engine)
{
    const struct pricing *pricing = &engine->multistart.pricing;
    struct reduced_profits reduced =
        reduced_profit_begin(engine->presolved, pricing->patterns, pricing->prices);
    for (uint32_t g = 0; g < engine->presolved->content_count; g++)
        if (engine->choices[g] == CHOICE_IN)
            engine->pin_cost += larger(0, -reduced_profit_of_content(&reduced, g));
    reduced_profit_end(&reduced);
}

/* Prices that had to make room for pins prove a higher bound, but say what room is worth. */
static bool has_priced_pins(const struct engine *engine)
{
    return engine->pin_cost > 0 && !engine->cut_short;
}

/* Of two about as low, the later prices are the better start for another solve. */
static bool prefers_new_prices(const struct engine *engine, double price_bound)
{
    if (has_priced_pins(engine))
        return true;
    return price_bound * (1 - (engine->settings->resumes ? 0 : WORTHWHILE)) <= engine->price_bound;
}

/* `bound` may be lower than the prices prove to others. */
static void offer_prices(struct engine *engine, const double *prices, double price_bound,
                         double bound)
{
    if (!prefers_new_prices(engine, price_bound)) {
        engine->pin_cost = 0;
        return;
    }
    memcpy(engine->prices, prices, engine->instance->node_count * sizeof *prices);
    engine->price_bound = price_bound;
    engine->bound = bound;
}

/* Rounding capacities down leaves every placement possible, so it tightens the same prices. */
void engine_prove_bound(struct engine *engine, const double *prices)
{
    const struct presolved *presolved = engine->presolved;
    struct instance rounded = *engine->instance;
    double lost = 0;
    rounded.nodes = memory_copy(rounded.nodes, rounded.node_count, sizeof *rounded.nodes);
    for (uint32_t node = 0; presolved && node < rounded.node_count; node++) {
        lost += prices[node] / INSTANCE_GB *
                (double)(rounded.nodes[node].capacity - presolved->capacity[node]);
        rounded.nodes[node].capacity = presolved->capacity[node];
    }
    double bound = check_price_bound_within(&rounded, prices, engine->budget);
    engine->cut_short |= budget_spent(engine->budget);
    offer_prices(engine, prices, bound + lost, bound);
    free(rounded.nodes);
}

static void prove_found_prices(struct engine *engine)
{
    double *prices = memory_allocate(engine->instance->node_count, sizeof *prices);
    for (uint32_t node = 0; node < engine->instance->node_count; node++)
        prices[node] = engine->multistart.pricing.prices[node] * INSTANCE_GB;
    engine_prove_bound(engine, prices);
    free(prices);
}

static void start_task(void *context, unsigned task)
{
    struct engine *engine = context;
    if (task == 0)
        multistart_run_plain(&engine->multistart, 0, engine->multistart.budget);
    else
        prove_found_prices(engine);
}

/* Of the better placement, by pins and then utility. */
static double best_utility(const struct engine *engine)
{
    const struct solution *first = engine->first, *found = engine->multistart.best.solution;
    if (!found)
        return first ? first->utility : 0;
    double utility = multistart_utility(&engine->multistart);
    if (!first)
        return utility;
    uint32_t first_pins = solution_count_pins(engine->instance, first);
    uint32_t pins = solution_count_pins(engine->instance, found);
    if (pins == first_pins)
        return larger(utility, first->utility);
    return pins > first_pins ? utility : first->utility;
}

static bool is_good_enough(const struct engine *engine)
{
    double gap = larger(engine->settings->gap, 1e-9);
    double bound = smaller(engine->bound - engine->pin_cost, engine->proof.bound);
    return engine->optimal || best_utility(engine) >= bound * (1 - gap);
}

static void search_exhaustively(struct engine *engine, uint64_t work)
{
    if (!exhaustive_is_worth_trying(engine->presolved))
        return;
    engine->optimal = exhaustive_run(engine->presolved, engine->multistart.pricing.prices, work,
                                     engine->multistart.budget, &engine->multistart.best);
    if (engine->optimal && !engine->presolved->has_pins)
        engine->bound = smaller(engine->bound, engine->multistart.best.score);
}

/* Far from the bound, the first short rounds may gain nothing though longer ones will. */
static bool has_stalled(const struct engine *engine, double score_before)
{
    const struct multistart *multistart = &engine->multistart;
    double wanted = engine->settings->gap * engine->bound;
    bool is_far =
        engine->bound - engine->pin_cost - multistart_utility(multistart) > FAR_GAPS * wanted;
    return multistart->best.score - score_before < wanted / 4 &&
           (!is_far || multistart->rounds > SHORT_ROUNDS);
}

static bool has_rounds_left(const struct engine *engine)
{
    unsigned most = engine->settings->most_rounds;
    return !most || engine->multistart.rounds < most;
}

/* Returns whether the clock ended it. A round that was hurried proves no stall. */
static bool run_rounds(struct engine *engine)
{
    struct multistart *multistart = &engine->multistart;
    for (unsigned stalls = 0; stalls < 2 && !is_good_enough(engine) && has_rounds_left(engine);) {
        double before = multistart->best.score;
        if (!multistart_run_round(multistart))
            return true;
        engine->bound = smaller(engine->bound, larger(multistart->bound, multistart->best.score));
        struct proof_premise premise = {engine->prices, best_utility(engine), engine->bound};
        solver_notify(engine->settings, premise.utility,
                      smaller(engine->bound, engine->proof.bound));
        proof_advance(&engine->proof, premise, multistart->work_done);
        stalls = has_stalled(engine, before) ? stalls + 1 : 0;
    }
    return multistart->hurried;
}

/* Such utilities vanish in sums with rents, so the search could neither gain nor prove anything. */
static bool is_too_small_to_price(const struct engine *engine)
{
    double utility = best_utility(engine);
    return utility > 0 && utility < PRICING_LEAST_UNIT * engine->presolved->total_capacity;
}

void engine_search(struct engine *engine)
{
    if (!engine->multistart.best.solution || is_too_small_to_price(engine))
        return;
    solver_notify(engine->settings, best_utility(engine), engine->bound);
    search_exhaustively(engine, EXHAUSTIVE_WORK);
    engine->cut_short |= run_rounds(engine);
    engine->cut_short &= !is_good_enough(engine);
}

static void find_prices(struct engine *engine, bool warm, const struct budget *budget)
{
    struct pricing *pricing = &engine->multistart.pricing;
    double hottest = engine->presolved->has_copies ? HOTTEST_WITH_COPIES : HOTTEST;
    if (warm && pricing_resume(pricing))
        hottest = HOTTEST_WHEN_WARM;
    else
        pricing_guess(pricing);
    pricing_run(pricing, hottest, COLDEST, budget);
    engine->cut_short |= budget_spent(budget);
}

/* A solve that is resumed already has prices that allow for its pins. */
static void price_with_pins(struct engine *engine, bool warm)
{
    struct pricing *pricing = &engine->multistart.pricing;
    size_t nodes = engine->instance->node_count;
    double *last = memory_copy(pricing->prices, nodes, sizeof *last);
    pack_pins(engine);
    memcpy(pricing->prices, last, nodes * sizeof *last);
    free(last);
    struct budget share = budget_share(engine->multistart.budget, PRICING_SHARE);
    find_prices(engine, warm && engine->settings->resumes, &share);
    find_pin_cost(engine);
}

void engine_start(struct engine *engine, bool warm)
{
    assert(engine->presolved->class_count > 0);
    struct budget share = budget_share(engine->multistart.budget, PRICING_SHARE);
    if (engine->presolved->has_pins)
        price_with_pins(engine, warm);
    else
        find_prices(engine, warm, &share);
    thread_pool_run(engine->thread_pool, 2, start_task, engine);
    engine->cut_short |= !engine->multistart.best.solution;
}

void engine_begin(struct engine *engine, const struct instance *instance,
                  const struct solver_settings *settings, const struct budget *budget)
{
    *engine = (struct engine){.instance = instance,
                              .settings = settings,
                              .budget = budget,
                              .limit = budget_share(budget, 1 + GRACE),
                              .thread_pool = thread_pool_create(settings->threads),
                              .choices = memory_allocate(instance->content_count, sizeof(uint8_t)),
                              .prices = memory_allocate(instance->node_count, sizeof(double)),
                              .price_bound = INFINITY,
                              .bound = INFINITY};
    engine->proof = proof_begin(instance, settings, engine->thread_pool, budget);
}

void engine_place_first(struct engine *engine, const struct budget *budget)
{
    struct solution *first = engine->first = first_placement_create(engine->instance, budget);
    if (first->bound < engine->bound && !has_priced_pins(engine))
        offer_prices(engine, first->prices, first->bound, first->bound);
    if (!budget)
        solver_notify(engine->settings, first->utility, engine->bound);
}

static void presolve(struct engine *engine)
{
    if (!budget_spent(engine->budget))
        engine->presolved = presolved_create_within(engine->instance, engine->budget);
}

static void prepare_task(void *context, unsigned task)
{
    if (task == 0)
        engine_place_first(context, NULL);
    else
        presolve(context);
}

bool engine_prepare(struct engine *engine, bool with_first)
{
    if (with_first)
        thread_pool_run(engine->thread_pool, 2, prepare_task, engine);
    else
        presolve(engine);
    const struct solver_settings *settings = engine->settings;
    const struct presolved *presolved = engine->presolved;
    engine->cut_short = !presolved || (presolved->class_count && budget_spent(engine->budget));
    if (engine->cut_short || !presolved->class_count)
        return false;
    struct pricing pricing = {.presolved = presolved,
                              .kernel = kernel_choose(settings->kernel),
                              .thread_pool = engine->thread_pool,
                              .choices = engine->choices,
                              .patterns = presolved->has_copies ? patterns_create(presolved) : NULL,
                              .prices = memory_allocate(presolved->node_count, sizeof(double)),
                              .limit = &engine->limit};
    assert(pricing.kernel);
    engine->multistart =
        multistart_begin(pricing, settings->seed, settings->gap == 0, engine->budget);
    if (settings->tuning)
        engine->multistart.tuning = settings->tuning;
    return true;
}

/* An invalid answer is passed on, for the solver's last check to report. */
struct solution *engine_take_best(struct engine *engine)
{
    struct solution *found = engine->multistart.best.solution, *first = engine->first;
    engine->multistart.best.solution = engine->first = NULL;
    if (found && first) {
        struct check_result result = check_placement(engine->instance, found);
        if (result.fault != CHECK_VALID) {
            solution_free(first);
            return found;
        }
        found->utility = result.utility;
    }
    return solution_keep_better(engine->instance, found, first);
}

/* Where nothing can be placed, prices of 0 may prove it. Otherwise there is the coarse bound. */
static void ensure_bound(struct engine *engine)
{
    double *prices = memory_allocate(engine->instance->node_count, sizeof *prices);
    if (engine->presolved && !engine->presolved->class_count)
        engine_prove_bound(engine, prices);
    if (engine->price_bound == INFINITY) {
        double bound = first_placement_price(engine->instance, prices);
        offer_prices(engine, prices, bound, bound);
    }
    free(prices);
}

struct solution *engine_end(struct engine *engine, struct solution *solution)
{
    ensure_bound(engine);
    proof_finish(&engine->proof);
    engine->bound = smaller(engine->bound, engine->proof.bound);
    bool tighter =
        engine->bound < engine->price_bound * (1 - (engine->optimal ? 1e-9 : WORTHWHILE));
    memcpy(solution->prices, engine->prices, engine->instance->node_count * sizeof *engine->prices);
    solution->proof = tighter ? SOLUTION_PROOF_SEARCH : SOLUTION_PROOF_PRICES;
    solution->bound = tighter ? engine->bound : engine->price_bound;
    solution->cut_short = engine->cut_short || engine->proof.cut_short;
    proof_end(&engine->proof);
    solution_free(engine->first);
    solution_free(engine->multistart.best.solution);
    free(engine->prices);
    free(engine->choices);
    free(engine->multistart.pricing.prices);
    patterns_free(engine->multistart.pricing.patterns);
    thread_pool_free(engine->thread_pool);
    presolved_free(engine->presolved);
    return solution;
}

struct solution *engine_price(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget)
{
    struct engine engine;
    engine_begin(&engine, instance, settings, budget);
    if (engine_prepare(&engine, false)) {
        struct budget share = budget_share(budget, PRICING_SHARE);
        find_prices(&engine, false, &share);
        prove_found_prices(&engine);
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
        engine_start(&engine, false);
        engine_search(&engine);
    }
    return engine_end(&engine, engine_take_best(&engine));
}
