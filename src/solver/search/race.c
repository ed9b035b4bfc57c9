#include "solver/search/race.h"

#include "base/memory.h"

struct heat {
    struct anneal_plan plan;
    struct outcome outcome;
};

struct race race_begin(struct pricing pricing, uint64_t seed, bool uses_all_time,
                       const struct budget *budget)
{
    return (struct race){.pricing = pricing,
                         .budget = budget,
                         .bound = INFINITY,
                         .random = {seed},
                         .uses_all_time = uses_all_time};
}

double race_utility(const struct race *race)
{
    const struct market *market = race->pricing.market;
    double utility = race->best.score;
    for (uint32_t g = 0; market->has_pins && g < market->content_count; g++)
        if (solution_copies(race->best.solution, market->contents[g].items.first))
            utility -= market->contents[g].bonus;
    return utility;
}

static void keep_better(struct race *race, struct outcome outcome)
{
    if (!race->best.solution || outcome.score > race->best.score) {
        solution_free(race->best.solution);
        race->best = outcome;
    } else {
        solution_free(outcome.solution);
    }
}

static struct anneal_plan make_plan(struct race *race, uint64_t work, const struct budget *budget)
{
    return (struct anneal_plan){.market = race->pricing.market,
                                .patterns = race->pricing.patterns,
                                .choices = race->pricing.choices,
                                .prices = race->pricing.prices,
                                .unit = race->pricing.unit,
                                .work = work,
                                .seed = random_next(&race->random),
                                .budget = *budget};
}

static void run_heat(void *context, unsigned task)
{
    struct heat *heat = (struct heat *)context + task;
    heat->outcome = anneal_run(&heat->plan);
}

void race_run_plain(struct race *race, uint64_t work, unsigned runs, const struct budget *budget)
{
    struct heat *heats = memory_allocate(runs, sizeof *heats);
    for (unsigned k = 0; k < runs; k++)
        heats[k].plan = make_plan(race, work, budget);
    team_run(race->pricing.team, runs, run_heat, heats);
    for (unsigned k = 0; k < runs; k++)
        keep_better(race, heats[k].outcome);
    free(heats);
}

bool race_run_round(struct race *race)
{
    double began = clock_monotonic(), left = budget_left(race->budget);
    if (left <= 0 || left < smaller(race->seconds / 2, 0.2))
        return false;
    race->work = race->rounds++ ? smaller(4 * race->work, 1e15)
                                : 20.0 * race->pricing.market->item_count + 2000;
    bool last = race->uses_all_time && left < 12 * race->seconds;
    race_run_plain(race, (uint64_t)(race->work * (last ? 100 : 1)), team_size(race->pricing.team),
                   race->budget);
    race->seconds = clock_monotonic() - began;
    return true;
}
