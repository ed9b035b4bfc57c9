#include "solver/search/race.h"

#include "base/memory.h"
#include "solver/search/field.h"

#define GROWTH 4
/* A round that would leave less than this many times its own length takes all that is left. */
#define LAST_ROUND 25
/* Past this much work for each item squared, a run gains less than starting afresh. */
#define LONGEST_RUN 15
#define LONGEST_PACKING_RUN 100
/* Shares of a round. The tournament's is larger while it holds the best placement. */
#define TOURNAMENT_SHARE 0.25
#define LEADING_TOURNAMENT_SHARE 0.7
#define REHEAT_SHARE 0.55
/* The work for each item of a candidate's first run. */
#define QUALIFYING_WORK 100
enum {
    FEWEST_CANDIDATES = 4,
    MOST_CANDIDATES = 96,
    MOST_RUNS = 512,
    PACKING_TOURNAMENTS = 3, /* each aims at less idle room than the last */
    REHEAT_WAVES = 4
};

struct heat {
    struct anneal_plan plan;
    struct outcome outcome;
};

struct heats {
    struct heat *heats;
    unsigned count, lanes;
    const struct budget *budget;
};

/* What is left of a round. */
struct allowance {
    double work; /* for each thread */
    struct budget budget;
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

static struct allowance take_share(struct allowance *whole, double share)
{
    struct allowance part = {whole->work * share, budget_share(&whole->budget, share)};
    whole->work -= part.work;
    return part;
}

static struct anneal_plan make_plan(struct race *race, double work, enum recipe_name recipe)
{
    return (struct anneal_plan){.market = race->pricing.market,
                                .patterns = race->pricing.patterns,
                                .choices = race->pricing.choices,
                                .prices = race->pricing.prices,
                                .unit = race->pricing.unit,
                                .work = (uint64_t)work,
                                .recipe = recipe,
                                .seed = random_next(&race->random)};
}

static void run_heat(void *context, unsigned task)
{
    const struct heats *all = context;
    struct heat *heat = &all->heats[task];
    heat->plan.budget =
        budget_share(all->budget, 1 / ceil((double)(all->count - task) / all->lanes));
    if (task == 0 || !budget_spent(all->budget))
        heat->outcome = anneal_run(&heat->plan);
}

/* Leaves the heats their scores, and the race the best solution. */
static void run_heats(struct race *race, struct heat *heats, unsigned count,
                      const struct budget *budget)
{
    struct team *team = race->pricing.team;
    team_run(team, count, run_heat, &(struct heats){heats, count, team_size(team), budget});
    for (unsigned k = 0; k < count; k++) {
        struct outcome outcome = heats[k].outcome;
        race->work_done += (double)outcome.work / team_size(team);
        if (outcome.solution && (!race->best.solution || outcome.score > race->best.score)) {
            solution_free(race->best.solution);
            race->best = outcome;
            if (heats[k].plan.recipe != RECIPE_REHEAT)
                race->tournament_leads = heats[k].plan.choices != race->pricing.choices;
        } else {
            solution_free(outcome.solution);
        }
    }
}

void race_run_plain(struct race *race, uint64_t work, const struct budget *budget)
{
    run_heats(race, &(struct heat){.plan = make_plan(race, (double)work, RECIPE_USUAL)}, 1, budget);
}

static double longest_run(const struct market *market)
{
    return 2000 + (market_is_packing(market) ? LONGEST_PACKING_RUN : LONGEST_RUN) *
                      market->item_count * market->item_count;
}

static void run_restarts(struct race *race, struct allowance allowance)
{
    const struct market *market = race->pricing.market;
    unsigned lanes = team_size(race->pricing.team);
    double waves = smaller(ceil(allowance.work / longest_run(market)), MOST_RUNS);
    unsigned count = lanes * (unsigned)waves;
    struct heat *heats = memory_allocate(count, sizeof *heats);
    for (unsigned k = 0; k < count; k++) {
        bool restless = k % 4 && waves > 1 && schedule_is_coarse(market);
        heats[k].plan =
            make_plan(race, allowance.work / waves, restless ? RECIPE_RESTLESS : RECIPE_USUAL);
    }
    run_heats(race, heats, count, &allowance.budget);
    free(heats);
}

static void run_reheats(struct race *race, struct allowance allowance)
{
    unsigned lanes = team_size(race->pricing.team);
    double waves = larger(REHEAT_WAVES, ceil(allowance.work / longest_run(race->pricing.market)));
    struct heat *heats = memory_allocate(lanes, sizeof *heats);
    for (unsigned left = (unsigned)smaller(waves, MOST_RUNS); left > 0; left--) {
        struct allowance wave = take_share(&allowance, 1.0 / left);
        for (unsigned k = 0; k < lanes; k++) {
            heats[k] = (struct heat){.plan = make_plan(race, wave.work, RECIPE_REHEAT)};
            heats[k].plan.start = race->best.solution;
        }
        run_heats(race, heats, lanes, &wave.budget);
    }
    free(heats);
}

/* Anneals the entrants, each on its own selection, and ranks them by their best scores. */
static void run_stage(struct race *race, const struct field *field, struct ranked *entrants,
                      uint32_t count, struct allowance allowance)
{
    unsigned lanes = team_size(race->pricing.team);
    double waves =
        larger(ceil((double)count / lanes),
               smaller(ceil(allowance.work / longest_run(race->pricing.market)), MOST_RUNS));
    unsigned runs = lanes * (unsigned)waves;
    struct heat *heats = memory_allocate(runs, sizeof *heats);
    for (unsigned k = 0; k < runs; k++) {
        const struct candidate *candidate = &field->candidates[entrants[k % count].index];
        heats[k].plan = make_plan(race, allowance.work / waves, RECIPE_USUAL);
        heats[k].plan.choices = candidate->choices;
        heats[k].plan.prices = candidate->prices;
    }
    run_heats(race, heats, runs, &allowance.budget);
    for (unsigned k = 0; k < runs; k++)
        entrants[k % count].score = larger(entrants[k % count].score, heats[k].outcome.score);
    ranking_sort(entrants, count);
    free(heats);
}

/* Each stage keeps the best third of the candidates, and so gives them three times the work. */
static void run_tournament(struct race *race, struct allowance allowance)
{
    const struct market *market = race->pricing.market;
    double items = market->total_capacity / market->mean_item_bytes;
    double affordable = allowance.work / (QUALIFYING_WORK * smaller(items, market->item_count));
    double wanted = smaller(larger(2 * sqrt(affordable), FEWEST_CANDIDATES), MOST_CANDIDATES);
    /* Selections for mere packing differ little, and packing one takes long. */
    wanted = market_is_packing(market) ? 1 : wanted;
    struct budget share = budget_share(&allowance.budget, 0.3);
    struct field field = field_create(&race->pricing, (uint32_t)wanted, race->best.idle, &share);
    race->bound = smaller(race->bound, field.bound);
    struct ranked *entrants = memory_allocate(field.count, sizeof *entrants);
    uint32_t count = 0;
    for (; count < field.count && field.candidates[count].bound > race_utility(race); count++)
        entrants[count].index = count;
    for (unsigned left = count ? 1 + (unsigned)(log(count) / log(3)) : 0; left > 0; left--) {
        run_stage(race, &field, entrants, count, take_share(&allowance, 1.0 / left));
        count = (count + 2) / 3;
    }
    free(entrants);
    field_release(&field);
}

static double tournament_share(const struct race *race)
{
    const struct market *market = race->pricing.market;
    /* With few items to a node, luck in packing decides, and one lead says little. */
    bool leads =
        market_is_packing(market) || (race->tournament_leads && !schedule_is_coarse(market));
    return leads ? LEADING_TOURNAMENT_SHARE : TOURNAMENT_SHARE;
}

static void run_round(struct race *race, struct allowance allowance)
{
    const struct market *market = race->pricing.market;
    bool is_small = allowance.work > longest_run(market);
    if (race->rounds && field_is_worth_trying(market)) {
        struct allowance part = take_share(&allowance, tournament_share(race));
        for (unsigned left = market_is_packing(market) ? (unsigned)PACKING_TOURNAMENTS : 1;
             left > 0; left--)
            run_tournament(race, take_share(&part, 1.0 / left));
    }
    run_restarts(race, take_share(&allowance, is_small ? 1 - REHEAT_SHARE : 1));
    if (is_small)
        run_reheats(race, allowance);
}

/* More work than the time allows, so that the clock paces the runs to the very end. */
static double work_to_outlast(const struct race *race, double seconds)
{
    /* The first rounds spend most of their time outside the annealer, and so understate its pace.
     */
    double margin = race->rounds < 3 ? 15 : 1.5;
    return margin * larger(race->work_done, 1) * seconds / race->seconds;
}

bool race_run_round(struct race *race)
{
    double began = clock_monotonic(), left = budget_left(race->budget);
    if (left <= 0 || left < smaller(race->seconds / 2, 0.2))
        return false;
    race->work = race->rounds ? smaller(GROWTH * race->work, 1e15)
                              : 20.0 * race->pricing.market->item_count + 2000;
    if (race->uses_all_time && left < LAST_ROUND * race->seconds)
        race->work = work_to_outlast(race, left);
    race->work_done = 0;
    run_round(race, (struct allowance){race->work, *race->budget});
    race->rounds++;
    race->seconds = clock_monotonic() - began;
    return true;
}
