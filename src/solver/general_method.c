/*
 * The method for any zone: presolve, place the pins, price the nodes by Lagrangian relaxation,
 * prove the bound, then anneal in rounds. A tighter proof runs between the rounds. It tabulates
 * what each content earns on each node, so it is slow where every node asks for a content with many
 * copies.
 */
#include "solver/general_method.h"

#include <string.h>

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/prices/reduced_profit.h"
#include "solver/search/exhaustive.h"
#include "solver/search/mend.h"
#include "solver/search/probes.h"

/* The smoothing with which pricing starts and ends, as shares of the typical price. */
#define HOTTEST 0.2
#define HOTTEST_WITH_COPIES 0.06
#define HOTTEST_WHEN_WARM 0.018
#define COLDEST 0.0004
/* Of the time left; the bound and the search have the rest. */
#define PRICING_SHARE 0.5
enum {
    EXHAUSTIVE_WORK = 300000, /* nodes of the branch and bound */
    PIN_ATTEMPTS = 3,
    FAR_GAPS = 5,    /* this many times the requested gap is far from the bound */
    SHORT_ROUNDS = 3 /* far from the bound, these first rounds never count as a stall */
};

struct general {
    struct engine *engine;
    struct presolved *presolved;
    uint8_t *choices; /* enum choice, by content */
    struct multistart multistart;
};

static bool is_placed(const struct general *general, uint32_t content)
{
    const struct solution *best = general->multistart.best.solution;
    return best && solution_copies(best, general->presolved->contents[content].items.first) > 0;
}

static bool lacks_a_pin(const struct general *general)
{
    for (uint32_t g = 0; g < general->presolved->content_count; g++)
        if (general->choices[g] == CHOICE_IN && !is_placed(general, g))
            return true;
    return false;
}

/* Packs the pins by themselves. Those that go in are then known to fit together, and stay. */
static void pack_pins(struct general *general)
{
    const struct presolved *presolved = general->presolved;
    struct budget budget = budget_share(general->multistart.budget, 0.25);
    for (uint32_t g = 0; g < presolved->content_count; g++)
        general->choices[g] = presolved->contents[g].bonus > 0 ? CHOICE_IN : CHOICE_OUT;
    pricing_guess(&general->multistart.pricing);
    uint64_t work = 0;
    for (unsigned attempt = 0;
         attempt < PIN_ATTEMPTS && (!attempt || (lacks_a_pin(general) && !budget_spent(&budget)));
         attempt++) {
        multistart_run_plain(&general->multistart, work, &budget);
        work = work ? 10 * work : 20000;
    }
    for (uint32_t g = 0; g < presolved->content_count; g++)
        general->choices[g] =
            general->choices[g] == CHOICE_IN && is_placed(general, g) ? CHOICE_IN : CHOICE_FREE;
}

/* A pin that earns less than its rent holds every placement that far below the bound. */
static void find_pin_cost(struct general *general)
{
    const struct pricing *pricing = &general->multistart.pricing;
    struct reduced_profits reduced =
        reduced_profit_begin(general->presolved, pricing->patterns, pricing->prices);
    for (uint32_t g = 0; g < general->presolved->content_count; g++)
        if (general->choices[g] == CHOICE_IN)
            general->engine->pin_cost += larger(0, -reduced_profit_of_content(&reduced, g));
    reduced_profit_end(&reduced);
}

/* Rounding capacities down leaves every placement possible, so it tightens the same prices. */
static void prove_bound(struct general *general, const double *prices)
{
    const struct presolved *presolved = general->presolved;
    struct instance rounded = *general->engine->instance;
    double lost = 0;
    rounded.nodes = memory_copy(rounded.nodes, rounded.node_count, sizeof *rounded.nodes);
    for (uint32_t node = 0; node < rounded.node_count; node++) {
        lost += prices[node] / INSTANCE_GB *
                (double)(rounded.nodes[node].capacity - presolved->capacity[node]);
        rounded.nodes[node].capacity = presolved->capacity[node];
    }
    double bound = check_price_bound_within(&rounded, prices, general->engine->budget);
    general->engine->cut_short |= budget_spent(general->engine->budget);
    method_offer_prices(general->engine, prices, bound + lost, bound);
    free(rounded.nodes);
}

static void prove_found_prices(struct general *general)
{
    double *prices = memory_allocate(general->engine->instance->node_count, sizeof *prices);
    for (uint32_t node = 0; node < general->engine->instance->node_count; node++)
        prices[node] = general->multistart.pricing.prices[node] * INSTANCE_GB;
    prove_bound(general, prices);
    free(prices);
}

static void start_task(void *context, unsigned task)
{
    struct general *general = context;
    if (task == 0)
        multistart_run_plain(&general->multistart, 0, general->multistart.budget);
    else
        prove_found_prices(general);
}

static double best_utility(const struct general *general)
{
    const struct solution *found = general->multistart.best.solution;
    return method_best_utility(general->engine, found,
                               found ? multistart_utility(&general->multistart) : 0);
}

static bool is_good_enough(const struct general *general)
{
    return method_is_good_enough(general->engine, best_utility(general));
}

static void search_exhaustively(struct general *general, uint64_t work)
{
    if (!exhaustive_is_worth_trying(general->presolved))
        return;
    general->engine->optimal =
        exhaustive_run(general->presolved, general->multistart.pricing.prices, work,
                       general->multistart.budget, &general->multistart.best);
    if (general->engine->optimal && !general->presolved->has_pins)
        general->engine->bound = smaller(general->engine->bound, general->multistart.best.score);
}

/* Far from the bound, the first short rounds may gain nothing though longer ones will. */
static bool has_stalled(const struct general *general, double score_before)
{
    const struct multistart *multistart = &general->multistart;
    double wanted = general->engine->settings->gap * general->engine->bound;
    bool is_far =
        general->engine->bound - general->engine->pin_cost - multistart_utility(multistart) >
        FAR_GAPS * wanted;
    return multistart->best.score - score_before < wanted / 4 &&
           (!is_far || multistart->rounds > SHORT_ROUNDS);
}

static bool has_rounds_left(const struct general *general)
{
    unsigned most = general->engine->settings->most_rounds;
    return !most || general->multistart.rounds < most;
}

/* Returns whether the clock ended it. A round that was hurried proves no stall. */
static bool run_rounds(struct general *general)
{
    struct multistart *multistart = &general->multistart;
    for (unsigned stalls = 0; stalls < 2 && !is_good_enough(general) && has_rounds_left(general);) {
        double before = multistart->best.score;
        if (!multistart_run_round(multistart))
            return true;
        general->engine->bound =
            smaller(general->engine->bound, larger(multistart->bound, multistart->best.score));
        struct proof_premise premise = {general->engine->prices, best_utility(general),
                                        general->engine->bound};
        solver_notify(general->engine->settings, premise.utility,
                      smaller(general->engine->bound, general->engine->proof.bound));
        proof_advance(&general->engine->proof, premise, multistart->work_done);
        stalls = has_stalled(general, before) ? stalls + 1 : 0;
    }
    return multistart->hurried;
}

/* Such utilities vanish in sums with rents, so the search could neither gain nor prove anything. */
static bool is_too_small_to_price(const struct general *general)
{
    double utility = best_utility(general);
    return utility > 0 && utility < PRICING_LEAST_UNIT * general->presolved->total_capacity;
}

static void search(struct engine *engine)
{
    struct general *general = engine->state;
    if (!general->multistart.best.solution || is_too_small_to_price(general))
        return;
    solver_notify(engine->settings, best_utility(general), engine->bound);
    search_exhaustively(general, EXHAUSTIVE_WORK);
    engine->cut_short |= run_rounds(general);
    engine->cut_short &= !is_good_enough(general);
}

static void find_prices(struct general *general, bool warm, const struct budget *budget)
{
    struct pricing *pricing = &general->multistart.pricing;
    double hottest = general->presolved->has_copies ? HOTTEST_WITH_COPIES : HOTTEST;
    if (warm && pricing_resume(pricing))
        hottest = HOTTEST_WHEN_WARM;
    else
        pricing_guess(pricing);
    pricing_run(pricing, hottest, COLDEST, budget);
    general->engine->cut_short |= budget_spent(budget);
}

/* A solve that is resumed already has prices that allow for its pins. */
static void price_with_pins(struct general *general, bool warm)
{
    struct pricing *pricing = &general->multistart.pricing;
    size_t nodes = general->engine->instance->node_count;
    double *last = memory_copy(pricing->prices, nodes, sizeof *last);
    pack_pins(general);
    memcpy(pricing->prices, last, nodes * sizeof *last);
    free(last);
    struct budget share = budget_share(general->multistart.budget, PRICING_SHARE);
    find_prices(general, warm && general->engine->settings->resumes, &share);
    find_pin_cost(general);
}

static void price(struct engine *engine, bool warm)
{
    struct general *general = engine->state;
    assert(general->presolved->class_count > 0);
    struct budget share = budget_share(general->multistart.budget, PRICING_SHARE);
    if (general->presolved->has_pins)
        price_with_pins(general, warm);
    else
        find_prices(general, warm, &share);
    thread_pool_run(engine->thread_pool, 2, start_task, general);
    engine->cut_short |= !general->multistart.best.solution;
}

static void begin_search(struct general *general)
{
    struct engine *engine = general->engine;
    const struct presolved *presolved = general->presolved;
    const struct solver_settings *settings = engine->settings;
    struct pricing pricing = {.presolved = presolved,
                              .kernel = kernel_choose(settings->kernel),
                              .thread_pool = engine->thread_pool,
                              .choices = general->choices,
                              .patterns = presolved->has_copies ? patterns_create(presolved) : NULL,
                              .prices = memory_allocate(presolved->node_count, sizeof(double)),
                              .limit = &engine->limit};
    assert(pricing.kernel);
    for (uint32_t node = 0; engine->history && node < presolved->node_count; node++)
        pricing.prices[node] = engine->history->start->prices[node] / INSTANCE_GB;
    general->multistart =
        multistart_begin(pricing, settings->seed, settings->gap == 0, &engine->share);
    if (settings->tuning)
        general->multistart.tuning = settings->tuning;
}

static void prepare(struct engine *engine)
{
    struct presolved *presolved = presolved_create(engine->instance, engine->budget);
    if (!presolved)
        return;
    struct general *general = engine->state = memory_allocate(1, sizeof *general);
    general->engine = engine;
    general->presolved = presolved;
    general->choices = memory_allocate(presolved->content_count, sizeof *general->choices);
    begin_search(general);
    engine->usable_bytes = presolved->class_count ? presolved->total_capacity : 0;
    for (uint32_t g = 0; g < presolved->content_count; g++)
        engine->pin_count += presolved->contents[g].bonus > 0;
}

static void prove_history(struct engine *engine)
{
    prove_bound(engine->state, engine->history->start->prices);
}

static struct solution *mend(const struct engine *engine, const struct solution *solution,
                             struct mend_terms terms, const struct budget *budget)
{
    const struct general *general = engine->state;
    return mend_placement(&general->multistart.pricing, engine->history, solution, terms, budget);
}

static struct solution *take_found(struct engine *engine)
{
    struct general *general = engine->state;
    struct solution *found = general->multistart.best.solution;
    general->multistart.best.solution = NULL;
    if (found)
        method_check(engine, found);
    return found;
}

static void reduce_fetches(struct engine *engine, struct cheapest *cheapest)
{
    const struct general *general = engine->state;
    engine->cut_short |=
        probes_run(&general->multistart, engine->history, engine->settings->seed, cheapest);
}

static void end(struct engine *engine, struct solution *answer)
{
    (void)answer;
    struct general *general = engine->state;
    solution_free(general->multistart.best.solution);
    free(general->multistart.pricing.prices);
    patterns_free(general->multistart.pricing.patterns);
    presolved_free(general->presolved);
    free(general->choices);
    free(general);
}

const struct method general_method = {prepare, prove_history, mend,           price,
                                      search,  take_found,    reduce_fetches, end};

void general_method_price_alone(struct engine *engine)
{
    struct budget share = budget_share(engine->budget, PRICING_SHARE);
    find_prices(engine->state, false, &share);
    prove_found_prices(engine->state);
}
