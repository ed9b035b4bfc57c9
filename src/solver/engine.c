/*
 * The `auto` algorithm's steps in order: place the pins, price the nodes by Lagrangian relaxation,
 * prove the bound, then search in rounds until the gap is met, the search stalls or time is up.
 */
#include "solver/engine.h"

#include <string.h>

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/check/check.h"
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
enum {
    EXHAUSTIVE_WORK = 300000, /* nodes of the branch and bound */
    PIN_ATTEMPTS = 3,
    FAR_GAPS = 5,    /* this many times the requested gap is far from the bound */
    SHORT_ROUNDS = 3 /* far from the bound, these first rounds never count as a stall */
};

static bool is_placed(const struct engine *engine, uint32_t content)
{
    return solution_copies(engine->multistart.best.solution,
                           engine->presolved->contents[content].items.first) > 0;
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
    for (unsigned attempt = 0; attempt < PIN_ATTEMPTS && (!attempt || lacks_a_pin(engine));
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

/* Rounding capacities down leaves every placement possible, so it tightens the same prices. */
void engine_prove_bound(struct engine *engine)
{
    const struct presolved *presolved = engine->presolved;
    struct instance rounded = *presolved->instance;
    double lost = 0;
    rounded.nodes = memory_copy(rounded.nodes, rounded.node_count, sizeof *rounded.nodes);
    for (uint32_t node = 0; node < presolved->node_count; node++) {
        engine->prices[node] = engine->multistart.pricing.prices[node] * INSTANCE_GB;
        lost += engine->multistart.pricing.prices[node] *
                (double)(rounded.nodes[node].capacity - presolved->capacity[node]);
        rounded.nodes[node].capacity = presolved->capacity[node];
    }
    engine->bound = check_price_bound(&rounded, engine->prices);
    engine->price_bound = engine->bound + lost;
    free(rounded.nodes);
}

static void start_task(void *context, unsigned task)
{
    struct engine *engine = context;
    if (task == 0)
        multistart_run_plain(&engine->multistart, 0, engine->multistart.budget);
    else
        engine_prove_bound(engine);
}

static bool is_good_enough(const struct engine *engine)
{
    double gap = larger(engine->settings->gap, 1e-9);
    return engine->optimal || multistart_utility(&engine->multistart) >=
                                  (engine->bound - engine->pin_cost) * (1 - gap);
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

void engine_search(struct engine *engine)
{
    struct multistart *multistart = &engine->multistart;
    solver_notify(engine->settings, multistart_utility(multistart), engine->bound);
    search_exhaustively(engine, EXHAUSTIVE_WORK);
    for (unsigned stalls = 0; stalls < 2 && !is_good_enough(engine);) {
        double before = multistart->best.score;
        if (!has_rounds_left(engine) || !multistart_run_round(multistart))
            break;
        engine->bound = smaller(engine->bound, larger(multistart->bound, multistart->best.score));
        solver_notify(engine->settings, multistart_utility(multistart), engine->bound);
        stalls = has_stalled(engine, before) ? stalls + 1 : 0;
    }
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
}

void engine_start(struct engine *engine, bool warm)
{
    assert(engine->presolved->class_count > 0);
    if (engine->presolved->has_pins)
        pack_pins(engine);
    struct budget share = budget_share(engine->multistart.budget, 0.5);
    find_prices(engine, warm && !engine->presolved->has_pins, &share);
    if (engine->presolved->has_pins)
        find_pin_cost(engine);
    thread_pool_run(engine->multistart.pricing.thread_pool, 2, start_task, engine);
}

struct engine engine_begin(const struct instance *instance, const struct solver_settings *settings,
                           const struct budget *budget)
{
    struct presolved *presolved = presolved_create(instance);
    struct engine engine = {.settings = settings,
                            .presolved = presolved,
                            .choices = memory_allocate(presolved->content_count, sizeof(uint8_t)),
                            .prices = memory_allocate(presolved->node_count, sizeof(double))};
    struct pricing pricing = {.presolved = presolved,
                              .kernel = kernel_choose(settings->kernel),
                              .thread_pool = thread_pool_create(settings->threads),
                              .choices = engine.choices,
                              .patterns = presolved->has_copies ? patterns_create(presolved) : NULL,
                              .prices = memory_allocate(presolved->node_count, sizeof(double))};
    assert(pricing.kernel);
    engine.multistart = multistart_begin(pricing, settings->seed, settings->gap == 0, budget);
    if (settings->tuning)
        engine.multistart.tuning = settings->tuning;
    return engine;
}

struct solution *engine_end(struct engine *engine, struct solution *solution)
{
    const struct instance *instance = engine->presolved->instance;
    bool is_empty = !solution;
    if (is_empty) {
        solution = solution_create(instance, 0);
        engine_prove_bound(engine);
    }
    bool tighter = !is_empty && engine->bound < engine->price_bound *
                                                    (1 - (engine->optimal ? 1e-9 : WORTHWHILE));
    memcpy(solution->prices, engine->prices, instance->node_count * sizeof *engine->prices);
    solution->proof = tighter ? SOLUTION_PROOF_SEARCH : SOLUTION_PROOF_PRICES;
    solution->bound = tighter ? engine->bound : engine->price_bound;
    free(engine->prices);
    free(engine->choices);
    free(engine->multistart.pricing.prices);
    patterns_free(engine->multistart.pricing.patterns);
    thread_pool_free(engine->multistart.pricing.thread_pool);
    presolved_free(engine->presolved);
    return solution;
}

struct solution *engine_price(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget)
{
    struct engine engine = engine_begin(instance, settings, budget);
    if (engine.presolved->class_count)
        find_prices(&engine, false, budget);
    return engine_end(&engine, NULL);
}

struct solution *engine_solve(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget)
{
    struct engine engine = engine_begin(instance, settings, budget);
    if (engine.presolved->class_count) {
        engine_start(&engine, false);
        engine_search(&engine);
    }
    return engine_end(&engine, engine.multistart.best.solution);
}
