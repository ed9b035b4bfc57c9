/*
 * Solves a zone again while moving few bytes. The old placement is kept if it is still close to the
 * bound, or to a fresh solve. Otherwise the method looks for a placement that is close to the fresh
 * one and fetches less.
 */
#include "solver/replan.h"

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/engine.h"
#include "solver/first/trim.h"

/*
 * An item moves into idle room only if it gains this share of what it earns. In a kept placement
 * that must be more than noise in the demand can give.
 */
#define NEW_PLACEMENT_GAIN 0.01
#define KEPT_PLACEMENT_GAIN 0.05
/* Taking back a mistake is no occasion to move anything. */
#define RESTORED_PLACEMENT_GAIN 1e9
/* The most that mending may fetch without a search, as a share of all capacity. */
#define SMALL_CHANGE 0.001
/* The fresh solve's share of the time, and its share when nothing has changed since the last. */
#define FRESH_SHARE 0.4
#define RESUMED_SHARE 0.85
/* Of what is left at the time, the share for filling idle room. */
#define FILLING_SHARE 0.5
/* The fresh placement is better, so another must save at least this share of its bytes. */
#define WORTHWHILE_SAVING 0.02
/* Utilities that differ by less than this share are equal. */
#define ROUNDING 1e-9

struct replan {
    struct engine engine;
    const struct history *history;
    bool is_prepared; /* else the engine has no model to mend or anneal with */
    struct assessment kept;
    /* For when time runs out: an invalid start, trimmed, or mended at the cost of many bytes. */
    struct assessment makeshift;
};

static void mend(const struct replan *replan, struct assessment *assessment,
                 struct mend_terms terms)
{
    const struct engine *engine = &replan->engine;
    if (!replan->is_prepared || budget_spent(engine->budget))
        return;
    struct budget share = budget_share(engine->budget, FILLING_SHARE);
    struct solution *mended = engine->method->mend(engine, assessment->solution, terms, &share);
    if (!mended)
        return;
    solution_free(assessment->solution);
    *assessment = assessment_create(replan->engine.instance, replan->history, mended);
}

static struct assessment assess_start(const struct replan *replan)
{
    const struct instance *instance = replan->engine.instance;
    return assessment_create(instance, replan->history,
                             solution_copy_holders(instance, replan->history->start));
}

/* A change that rules force is taken as it comes only if it is too small to be worth a search. */
static void review_placement(struct replan *replan)
{
    struct assessment *kept = &replan->kept;
    if (replan->engine.settings->resumes && kept->is_valid)
        return;
    uint32_t pins = kept->pins;
    bool is_as_before =
        replan->history->is_restored && replan->history->has_prices && kept->is_valid;
    struct mend_terms terms = {!kept->is_valid, pins < replan->engine.pin_count,
                               is_as_before ? RESTORED_PLACEMENT_GAIN : KEPT_PLACEMENT_GAIN};
    mend(replan, kept, terms);
    bool is_small = kept->fetched <= SMALL_CHANGE * replan->engine.usable_bytes;
    if (terms.breaks_rules) {
        if (kept->is_valid && !is_small) {
            solution_free(replan->makeshift.solution);
            replan->makeshift = *kept;
            *kept = (struct assessment){0};
        }
    } else if (terms.lacks_pins && !(is_small && kept->pins > pins)) {
        solution_free(kept->solution);
        *kept = assess_start(replan);
        mend(replan, kept, (struct mend_terms){.least_gain = KEPT_PLACEMENT_GAIN});
    }
}

static void review_task(void *context, unsigned task)
{
    struct replan *replan = context;
    if (task == 0)
        review_placement(replan);
    else if (replan->history->has_prices)
        replan->engine.method->prove_history(&replan->engine);
}

/* Of a fresh solve: at most the bound, and about that less the method's usual gap. */
static double expect_utility(const struct engine *engine)
{
    return engine->bound * (1 - engine->usual_gap);
}

/* If so, no fresh solve is needed. */
static bool is_near_bound(const struct replan *replan)
{
    const struct engine *engine = &replan->engine;
    return assessment_is_within(&replan->kept, engine->pin_count, expect_utility(engine),
                                engine->settings->stability);
}

/* By content, whether `chosen` goes without it for the sake of stability. NULL if it lost nothing.
 */
static bool *find_held_back(const struct instance *instance, const struct assessment *chosen,
                            const struct assessment *fresh)
{
    if (chosen->utility >= fresh->utility * (1 - ROUNDING))
        return NULL;
    bool *held_back = memory_allocate(instance->content_count, sizeof *held_back);
    for (uint32_t g = 0; g < instance->content_count; g++) {
        uint32_t item = instance->contents[g].items.first;
        held_back[g] =
            solution_copies(fresh->solution, item) && !solution_copies(chosen->solution, item);
    }
    return held_back;
}

static struct solution *keep_without_search(struct replan *replan)
{
    replan->engine.cut_short = false;
    replan->kept.solution->search_skipped =
        replan->kept.utility < replan->engine.bound * (1 - ROUNDING);
    return replan->kept.solution;
}

/*
 * Where it is known what a fresh solve would earn, all the time can go to fetching little. NULL if
 * that fails, or cannot be tried.
 */
static struct solution *change_without_search(struct replan *replan)
{
    struct engine *engine = &replan->engine;
    struct assessment expected = {.pins = engine->pin_count, .utility = expect_utility(engine)};
    struct cheapest cheapest = {&expected, engine->settings->stability, {0}};
    if (engine->usual_gap == 0)
        return NULL;
    engine->method->reduce_fetches(engine, &cheapest);
    if (!cheapest.best.solution)
        return NULL;
    solution_free(replan->kept.solution);
    mend(replan, &cheapest.best, (struct mend_terms){.least_gain = NEW_PLACEMENT_GAIN});
    cheapest.best.solution->search_skipped = true;
    return cheapest.best.solution;
}

/* The first placement is made here if a kept one stood in for it. */
static void search_afresh(struct replan *replan)
{
    struct engine *engine = &replan->engine;
    engine->method->search(engine);
    engine->share = *engine->budget;
    if (!engine->first && !budget_spent(engine->budget))
        method_place_first(engine, engine->budget);
}

/* Where the clock cut the search short, the makeshift may move far less than what it found. */
static void offer_makeshift(struct replan *replan, struct cheapest *cheapest)
{
    replan->engine.cut_short |= budget_spent(replan->engine.budget);
    if (!replan->engine.cut_short)
        return;
    assessment_offer(cheapest, replan->makeshift);
    replan->makeshift = (struct assessment){0};
}

/* A resumed solve has no event to answer, so what it changes must gain more than `stability`. */
static bool is_worth_taking(const struct replan *replan, const struct assessment *cheap,
                            const struct assessment *fresh)
{
    const struct solver_settings *settings = replan->engine.settings;
    return cheap->solution && cheap->fetched < fresh->fetched * (1 - WORTHWHILE_SAVING) &&
           !(settings->resumes &&
             assessment_is_within(&replan->kept, cheap->pins, cheap->utility, settings->stability));
}

static struct solution *change_placement(struct replan *replan, struct assessment fresh,
                                         bool is_first)
{
    struct cheapest cheapest = {&fresh, replan->engine.settings->stability, {0}};
    if (!is_first && replan->is_prepared)
        replan->engine.method->reduce_fetches(&replan->engine, &cheapest);
    offer_makeshift(replan, &cheapest);
    struct assessment cheap = cheapest.best;
    bool saves_bytes = is_worth_taking(replan, &cheap, &fresh);
    solution_free(replan->kept.solution);
    struct assessment *chosen = saves_bytes ? &cheap : &fresh;
    mend(replan, chosen, (struct mend_terms){.least_gain = NEW_PLACEMENT_GAIN});
    chosen->solution->held_back = find_held_back(replan->engine.instance, chosen, &fresh);
    solution_free(saves_bytes ? fresh.solution : cheap.solution);
    return chosen->solution;
}

/* Chooses between the kept placement and the engine's best, of which there is at least one. */
static struct solution *choose_placement(struct replan *replan, bool is_first, bool searched)
{
    struct engine *engine = &replan->engine;
    struct solution *best = engine_take_best(engine);
    if (!best) {
        assert(replan->kept.is_valid);
        return searched ? replan->kept.solution : keep_without_search(replan);
    }
    struct assessment fresh = assessment_create(engine->instance, replan->history, best);
    if (!assessment_is_within(&replan->kept, fresh.pins, fresh.utility,
                              engine->settings->stability))
        return change_placement(replan, fresh, is_first);
    replan->kept.solution->held_back = find_held_back(engine->instance, &replan->kept, &fresh);
    solution_free(fresh.solution);
    return searched ? replan->kept.solution : keep_without_search(replan);
}

static struct solution *solve_again(struct replan *replan, bool is_first)
{
    struct engine *engine = &replan->engine;
    double part = engine->settings->resumes ? RESUMED_SHARE : FRESH_SHARE;
    engine->share = budget_share(engine->budget, is_first ? 1 : part);
    engine->method->price(engine, replan->history->has_prices && !is_first);
    if (!is_first && is_near_bound(replan)) {
        engine->share = *engine->budget;
        return choose_placement(replan, is_first, false);
    }
    struct solution *changed = is_first ? NULL : change_without_search(replan);
    if (changed)
        return changed;
    if (engine->usual_gap > 0)
        engine->share = budget_share(engine->budget, is_first ? 1 : RESUMED_SHARE);
    search_afresh(replan);
    return choose_placement(replan, is_first, true);
}

static struct solution *replan_prepared(struct replan *replan, bool is_first)
{
    struct engine *engine = &replan->engine;
    if (!is_first) {
        thread_pool_run(engine->thread_pool, 2, review_task, replan);
        if (replan->history->has_prices && is_near_bound(replan))
            return keep_without_search(replan);
    }
    if (!budget_spent(engine->budget))
        return solve_again(replan, is_first);
    engine->cut_short = true;
    return choose_placement(replan, is_first, true);
}

/* With no time to presolve, or nothing to place. The last prices are kept for the next solve. */
static struct solution *replan_unprepared(struct replan *replan, bool is_first)
{
    struct engine *engine = &replan->engine;
    if (replan->history->has_prices)
        engine_prove_prices(engine, replan->history->start->prices);
    if (!engine->cut_short && !replan->kept.is_valid) {
        solution_free(replan->kept.solution);
        return engine_take_best(engine);
    }
    return choose_placement(replan, is_first, true);
}

struct solution *replan_solve(const struct instance *instance, const struct history *history,
                              const struct solver_settings *settings, const struct budget *budget)
{
    assert(history->start && history->present);
    struct replan replan = {.history = history};
    struct engine *engine = &replan.engine;
    bool is_first = history->present->first_holder[instance->item_count] == 0;
    engine_begin(engine, instance, settings, budget);
    engine->history = history;
    engine->proof.is_brief = !settings->resumes;
    if (!is_first)
        replan.kept = assess_start(&replan);
    if (!is_first && !replan.kept.is_valid)
        replan.makeshift =
            assessment_create(instance, history, trim_placement(instance, history->start));
    replan.is_prepared = engine_prepare(engine, !replan.kept.is_valid);
    struct solution *solution = replan.is_prepared ? replan_prepared(&replan, is_first)
                                                   : replan_unprepared(&replan, is_first);
    solution_free(replan.makeshift.solution);
    return engine_end(engine, solution);
}

bool replan_keep_if_close(const struct instance *instance, const struct history *history,
                          double stability, struct solution *fresh)
{
    struct assessment best = assessment_create(instance, history, fresh);
    struct assessment kept = assessment_create(instance, history, history->start);
    if (!assessment_is_within(&kept, best.pins, best.utility, stability))
        return false;
    fresh->held_back = find_held_back(instance, &kept, &best);
    struct solution *copy = solution_copy_holders(instance, history->start);
    solution_swap_holders(fresh, copy);
    solution_free(copy);
    return true;
}
