#include "solver/engine.h"

#include "base/memory.h"
#include "base/random.h"
#include "solver/check.h"
#include "solver/prices/pricing.h"
#include "solver/search/anneal.h"

struct engine {
    const struct solver_settings *settings;
    const struct budget *budget;
    struct market *market;
    struct pricing pricing;
    uint8_t *choices;
    struct random random;
    struct outcome best;
    double bound;
};

struct heat {
    struct anneal_plan plan;
    struct outcome outcome;
};

static void run_heat(void *context, unsigned task)
{
    struct heat *heat = (struct heat *)context + task;
    heat->outcome = anneal_run(&heat->plan);
}

static void run_round(struct engine *engine, double work)
{
    unsigned count = work > 0 ? team_size(engine->pricing.team) : 1;
    struct heat *heats = memory_allocate(count, sizeof *heats);
    for (unsigned k = 0; k < count; k++)
        heats[k].plan = (struct anneal_plan){.market = engine->market,
                                             .patterns = engine->pricing.patterns,
                                             .choices = engine->choices,
                                             .prices = engine->pricing.prices,
                                             .unit = engine->pricing.unit,
                                             .work = (uint64_t)work,
                                             .seed = random_next(&engine->random),
                                             .budget = *engine->budget};
    team_run(engine->pricing.team, count, run_heat, heats);
    for (unsigned k = 0; k < count; k++) {
        struct outcome loser = heats[k].outcome;
        if (!engine->best.solution || loser.score > engine->best.score) {
            loser = engine->best;
            engine->best = heats[k].outcome;
        }
        solution_free(loser.solution);
    }
    free(heats);
}

static void search(struct engine *engine)
{
    double work = 20.0 * engine->market->item_count + 2000;
    for (unsigned stalls = 0; stalls < 2;) {
        double began = clock_monotonic(), before = engine->best.score;
        run_round(engine, work);
        double took = clock_monotonic() - began, left = budget_left(engine->budget);
        if (left < 0.5 * took ||
            engine->best.score >= engine->bound * (1 - larger(engine->settings->gap, 1e-9)))
            break;
        stalls = engine->settings->gap > 0 &&
                         engine->best.score <= before + engine->bound * engine->settings->gap / 4
                     ? stalls + 1
                     : 0;
        if (engine->settings->gap == 0 && left < 12 * took && work < 1e12)
            work *= 100;
        work *= 4;
    }
}

struct solution *engine_solve(const struct instance *instance,
                              const struct solver_settings *settings, const struct budget *budget)
{
    struct engine engine = {.settings = settings,
                            .budget = budget,
                            .market = market_create(instance),
                            .random = {settings->seed}};
    const struct market *market = engine.market;
    engine.choices = memory_allocate(market->content_count, sizeof *engine.choices);
    engine.pricing =
        (struct pricing){.market = market,
                         .kernel = kernel_choose(NULL),
                         .team = team_create(settings->threads),
                         .choices = engine.choices,
                         .patterns = market->has_copies ? patterns_create(market) : NULL,
                         .extends_patterns = true,
                         .prices = memory_allocate(market->node_count, sizeof(double))};
    double *prices = memory_allocate(market->node_count, sizeof *prices);
    if (market->lot_count) {
        struct budget share = budget_share(budget, 0.5);
        pricing_guess(&engine.pricing);
        pricing_run(&engine.pricing, 0.2, 0.0004, &share);
        for (uint32_t node = 0; node < market->node_count; node++)
            prices[node] = engine.pricing.prices[node] * INSTANCE_GB;
    }
    engine.bound = check_price_bound(instance, prices);
    if (market->lot_count)
        search(&engine);
    struct solution *solution =
        engine.best.solution ? engine.best.solution : solution_create(instance, 0);
    free(solution->prices);
    solution->prices = prices;
    solution->bound = engine.bound;
    free(engine.pricing.prices);
    patterns_free(engine.pricing.patterns);
    team_free(engine.pricing.team);
    free(engine.choices);
    market_free(engine.market);
    return solution;
}
