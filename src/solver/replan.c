/*
 * Solves a zone again while moving few bytes. The old placement is kept if it is still close to the
 * bound, or to a fresh solve. Otherwise annealing runs, called probes, put a charge on each fetched
 * byte, and a bisection finds the highest charge that still gives enough utility.
 */
#include "solver/replan.h"

#include <string.h>

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/engine.h"
#include "solver/first/trim.h"
#include "solver/search/mend.h"

/* A changed placement leaves this share of `stability` unused, so that noise does not move it. */
#define MARGIN 0.25
/*
 * An item moves into idle room only if it gains this share of what it earns. In a kept placement
 * that must be more than noise in the demand can give.
 */
#define NEW_PLACEMENT_GAIN 0.01
#define KEPT_PLACEMENT_GAIN 0.05
/* The most that mending may fetch without a search, as a share of all capacity. */
#define SMALL_CHANGE 0.001
/* The range of the charge on a fetched byte, in typical prices. */
#define LOWEST_CHARGE 0.04
#define HIGHEST_CHARGE 6
/* The work of one probe. */
#define WORK_PER_ITEM 4
#define LEAST_WORK 300000
/* The fresh solve's share of the time, and its share when nothing has changed since the last. */
#define FRESH_SHARE 0.4
#define RESUMED_SHARE 0.85
/* Of the rest, the share for mending the old placement. */
#define MENDING_SHARE 0.6
/* Of what is left at the time, the share for filling idle room. */
#define FILLING_SHARE 0.5
/* The fresh placement is better, so another must save at least this share of its bytes. */
#define WORTHWHILE_SAVING 0.02
/* Utilities that differ by less than this share are equal. */
#define ROUNDING 1e-9
enum {
    PROBES = 6,
    PROBES_WHEN_LARGE = 4,
    LARGE_ITEMS = 50000,
    MOST_PROBES_AT_ONCE = 3
};

/* A placement, as the independent check sees it. */
struct assessment {
    struct solution *solution; /* owned */
    bool is_valid;
    uint32_t pins;
    double utility;
    double fetched; /* bytes */
};

struct replan {
    struct engine engine;
    const struct history *history;
    bool is_prepared; /* else the engine has no model to mend or anneal with */
    struct assessment kept;
    /* For when time runs out: an invalid start, trimmed, or mended at the cost of many bytes. */
    struct assessment makeshift;
};

struct probe {
    struct anneal_plan plan;
    struct assessment result;
    bool hurried;
};

static struct solution *copy_holders(const struct instance *instance, const struct solution *from)
{
    uint32_t copies = from->first_holder[instance->item_count];
    struct solution *solution = solution_create(instance, copies);
    memcpy(solution->first_holder, from->first_holder,
           ((size_t)instance->item_count + 1) * sizeof(uint32_t));
    memcpy(solution->holders, from->holders, copies * sizeof(uint32_t));
    return solution;
}

static struct assessment assess(const struct instance *instance, const struct history *history,
                                struct solution *solution)
{
    struct check_result result = check_placement(instance, solution);
    struct assessment assessment = {solution, result.fault == CHECK_VALID,
                                    solution_count_pins(instance, solution), result.utility, 0};
    /* history_has_copy() for each copy would be quadratic in an item's copies. */
    const struct solution *present = history->present;
    uint32_t *marks = memory_allocate(instance->node_count, sizeof *marks);
    for (uint32_t i = 0; i < instance->item_count; i++) {
        for (uint32_t k = present->first_holder[i]; k < present->first_holder[i + 1]; k++)
            marks[present->holders[k]] = i + 1;
        for (uint32_t k = solution->first_holder[i]; k < solution->first_holder[i + 1]; k++)
            if (marks[solution->holders[k]] != i + 1)
                assessment.fetched += (double)instance->items[i].size;
    }
    free(marks);
    return assessment;
}

static bool is_within(const struct assessment *assessment, uint32_t pins, double utility,
                      double share)
{
    return assessment->is_valid &&
           (assessment->pins > pins ||
            (assessment->pins == pins && assessment->utility >= utility * (1 - share - 1e-12)));
}

static void mend(const struct replan *replan, struct assessment *assessment,
                 struct mend_terms terms)
{
    const struct multistart *multistart = &replan->engine.multistart;
    if (!replan->is_prepared || budget_spent(multistart->budget))
        return;
    struct budget share = budget_share(multistart->budget, FILLING_SHARE);
    struct solution *mended =
        mend_placement(&multistart->pricing, replan->history, assessment->solution, terms, &share);
    if (!mended)
        return;
    solution_free(assessment->solution);
    *assessment = assess(replan->engine.instance, replan->history, mended);
}

static uint32_t count_pins(const struct presolved *presolved)
{
    uint32_t pins = 0;
    for (uint32_t g = 0; g < presolved->content_count; g++)
        pins += presolved->contents[g].bonus > 0;
    return pins;
}

static struct assessment assess_start(const struct replan *replan)
{
    const struct instance *instance = replan->engine.instance;
    return assess(instance, replan->history, copy_holders(instance, replan->history->start));
}

/* A change that rules force is taken as it comes only if it is too small to be worth a search. */
static void review_placement(struct replan *replan)
{
    const struct presolved *presolved = replan->engine.presolved;
    struct assessment *kept = &replan->kept;
    if (replan->engine.settings->resumes && kept->is_valid)
        return;
    uint32_t pins = kept->pins;
    struct mend_terms terms = {!kept->is_valid, pins < count_pins(presolved), KEPT_PLACEMENT_GAIN};
    mend(replan, kept, terms);
    bool is_small = kept->fetched <= SMALL_CHANGE * presolved->total_capacity;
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
        engine_prove_bound(&replan->engine, replan->history->start->prices);
}

/* Within `stability` of the bound is within that of any fresh solve, so none is needed. */
static bool is_near_bound(const struct replan *replan)
{
    const struct engine *engine = &replan->engine;
    return is_within(&replan->kept, count_pins(engine->presolved), engine->bound,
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

static void run_probe(void *context, unsigned task)
{
    struct probe *probe = (struct probe *)context + task;
    struct anneal_result run = anneal_run(&probe->plan);
    probe->hurried = anneal_was_hurried(run.work_lost, (double)probe->plan.work);
    probe->result = (struct assessment){0};
    if (run.solution)
        probe->result = assess(probe->plan.presolved->instance, probe->plan.history, run.solution);
}

static struct anneal_plan plan_probe(const struct replan *replan, const struct solution *origin,
                                     double charge, unsigned number, const struct budget *budget)
{
    const struct pricing *pricing = &replan->engine.multistart.pricing;
    return (struct anneal_plan){
        .presolved = pricing->presolved,
        .patterns = pricing->patterns,
        .choices = pricing->choices,
        .prices = pricing->prices,
        .unit = pricing->unit,
        .start = origin,
        .history = replan->history,
        .charge = charge * pricing->unit,
        .work = (uint64_t)smaller(LEAST_WORK + WORK_PER_ITEM * pricing->presolved->item_count,
                                  2000 * pricing->presolved->item_count),
        .tuning = replan->engine.multistart.tuning,
        .kind = SCHEDULE_REPLAN,
        .seed = replan->engine.settings->seed + number,
        .budget = *budget,
        .limit = pricing->limit};
}

/* Of two placements, one inside the margin beats one outside it; then fewer bytes win. */
static void keep_cheaper(struct assessment *best, struct assessment other,
                         const struct assessment *fresh, double stability)
{
    double inner = stability * (1 - MARGIN);
    bool was_inside = best->solution && is_within(best, fresh->pins, fresh->utility, inner);
    bool is_inside = is_within(&other, fresh->pins, fresh->utility, inner);
    if (is_within(&other, fresh->pins, fresh->utility, stability) &&
        (!best->solution ||
         (is_inside != was_inside ? is_inside : other.fetched < best->fetched))) {
        solution_free(best->solution);
        *best = other;
    } else {
        solution_free(other.solution);
    }
}

/* Narrows down the highest charge on fetched bytes that stays close enough to `fresh`. */
static void search_charge(struct replan *replan, const struct solution *origin,
                          const struct assessment *fresh, const struct budget *time,
                          struct assessment *best)
{
    const struct multistart *multistart = &replan->engine.multistart;
    double stability = replan->engine.settings->stability;
    unsigned count =
        (unsigned)smaller(thread_pool_size(multistart->pricing.thread_pool), MOST_PROBES_AT_ONCE);
    struct ramp range = {LOWEST_CHARGE, HIGHEST_CHARGE};
    unsigned total =
        multistart->pricing.presolved->item_count > LARGE_ITEMS ? PROBES_WHEN_LARGE : PROBES;
    for (unsigned left = (total + count - 1) / count; left > 0 && !budget_spent(time); left--) {
        struct budget budget = budget_share(time, 1.0 / left);
        struct probe probes[MOST_PROBES_AT_ONCE];
        for (unsigned k = 0; k < count; k++)
            probes[k].plan = plan_probe(
                replan, origin, schedule_ramp(range, (k + 1.0) / (count + 1)), left, &budget);
        thread_pool_run(multistart->pricing.thread_pool, count, run_probe, probes);
        unsigned passed = 0;
        for (unsigned k = 0; k < count; k++) {
            if (is_within(&probes[k].result, fresh->pins, fresh->utility, stability * (1 - MARGIN)))
                passed = k + 1;
            replan->engine.cut_short |= probes[k].hurried;
            keep_cheaper(best, probes[k].result, fresh, stability);
        }
        range = (struct ramp){schedule_ramp(range, passed / (count + 1.0)),
                              schedule_ramp(range, (passed + 1.0) / (count + 1))};
    }
}

/* After a small event it is best to start from the old placement; after a large one, `fresh`. */
static struct assessment find_cheap_change(struct replan *replan, const struct assessment *fresh)
{
    const struct budget *whole = replan->engine.multistart.budget;
    struct budget share = budget_share(whole, MENDING_SHARE);
    struct assessment best = {0};
    search_charge(replan, replan->history->start, fresh, &share, &best);
    if (!best.solution || best.fetched > fresh->fetched / 2)
        search_charge(replan, fresh->solution, fresh, whole, &best);
    return best;
}

/* False if no search was needed. The first placement is made here if a kept one stood in for it. */
static bool solve_afresh(struct replan *replan, bool is_first)
{
    struct engine *engine = &replan->engine;
    if (budget_spent(engine->budget)) {
        engine->cut_short = true;
        return true;
    }
    double part = engine->settings->resumes ? RESUMED_SHARE : FRESH_SHARE;
    struct budget share = budget_share(engine->budget, is_first ? 1 : part);
    engine->multistart.budget = &share;
    engine_start(engine, replan->history->has_prices && !is_first);
    bool searches = is_first || !is_near_bound(replan);
    if (searches)
        engine_search(engine);
    engine->multistart.budget = engine->budget;
    if (searches && !engine->first && !budget_spent(engine->budget))
        engine_place_first(engine, engine->budget);
    return searches;
}

/* Where the clock cut the probes short, the makeshift may move far less than any of them. */
static void offer_makeshift(struct replan *replan, const struct assessment *fresh,
                            struct assessment *cheap)
{
    replan->engine.cut_short |= budget_spent(replan->engine.budget);
    if (!replan->engine.cut_short)
        return;
    keep_cheaper(cheap, replan->makeshift, fresh, replan->engine.settings->stability);
    replan->makeshift = (struct assessment){0};
}

/* A resumed solve has no event to answer, so what it changes must gain more than `stability`. */
static bool is_worth_taking(const struct replan *replan, const struct assessment *cheap,
                            const struct assessment *fresh)
{
    const struct solver_settings *settings = replan->engine.settings;
    return cheap->solution && cheap->fetched < fresh->fetched * (1 - WORTHWHILE_SAVING) &&
           !(settings->resumes &&
             is_within(&replan->kept, cheap->pins, cheap->utility, settings->stability));
}

static struct solution *change_placement(struct replan *replan, struct assessment fresh,
                                         bool is_first)
{
    struct assessment cheap = {0};
    if (!is_first && replan->is_prepared)
        cheap = find_cheap_change(replan, &fresh);
    offer_makeshift(replan, &fresh, &cheap);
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
        return replan->kept.solution;
    }
    struct assessment fresh = assess(engine->instance, replan->history, best);
    if (!is_within(&replan->kept, fresh.pins, fresh.utility, engine->settings->stability))
        return change_placement(replan, fresh, is_first);
    replan->kept.solution->held_back = find_held_back(engine->instance, &replan->kept, &fresh);
    solution_free(fresh.solution);
    return searched ? replan->kept.solution : keep_without_search(replan);
}

static struct solution *replan_prepared(struct replan *replan, bool is_first)
{
    struct engine *engine = &replan->engine;
    for (uint32_t node = 0; node < engine->instance->node_count; node++)
        engine->multistart.pricing.prices[node] =
            replan->history->start->prices[node] / INSTANCE_GB;
    if (!is_first) {
        thread_pool_run(engine->thread_pool, 2, review_task, replan);
        if (replan->history->has_prices && is_near_bound(replan))
            return keep_without_search(replan);
    }
    return choose_placement(replan, is_first, solve_afresh(replan, is_first));
}

/* With no time to presolve, or nothing to place. The last prices are kept for the next solve. */
static struct solution *replan_unprepared(struct replan *replan, bool is_first)
{
    struct engine *engine = &replan->engine;
    if (replan->history->has_prices)
        engine_prove_bound(engine, replan->history->start->prices);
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
    engine->proof.is_brief = !settings->resumes;
    if (!is_first)
        replan.kept = assess_start(&replan);
    if (!is_first && !replan.kept.is_valid)
        replan.makeshift = assess(instance, history, trim_placement(instance, history->start));
    replan.is_prepared = engine_prepare(engine, !replan.kept.is_valid);
    struct solution *solution = replan.is_prepared ? replan_prepared(&replan, is_first)
                                                   : replan_unprepared(&replan, is_first);
    solution_free(replan.makeshift.solution);
    return engine_end(engine, solution);
}

bool replan_keep_if_close(const struct instance *instance, const struct history *history,
                          double stability, struct solution *fresh)
{
    struct assessment best = assess(instance, history, fresh);
    struct assessment kept = assess(instance, history, history->start);
    if (!is_within(&kept, best.pins, best.utility, stability))
        return false;
    fresh->held_back = find_held_back(instance, &kept, &best);
    struct solution *copy = copy_holders(instance, history->start), was = *fresh;
    fresh->first_holder = copy->first_holder;
    fresh->holders = copy->holders;
    copy->first_holder = was.first_holder;
    copy->holders = was.holders;
    solution_free(copy);
    return true;
}
