/*
 * Decides whether the branch and bound is worth running, and for how long. Its work is counted, so
 * that it is repeatable; one unit is about a nanosecond of one thread.
 */
#include "solver/proof/proof.h"

#include <math.h>

#include "solver/proof/branching.h"
#include "solver/ranking.h"
#include "solver/zone_shape.h"

/* The most gains, and the most pairs of a node with an item or an asker, that are tabulated. */
#define MOST_SIZE 2e6
#define MOST_ITEMS 50000
/* With more items to a node than this, whole items fill it almost as well as parts of them. */
#define FEW_ITEMS 6
#define WIDE_GAP 0.01
#define NARROW_GAP 0.003
/* Outside this range of bounds, sums and quotients of utilities lose their precision. */
#define LEAST_BOUND 1e-100
#define MOST_BOUND 1e100
/*
 * Work for each unit of the search's. A small zone's proof often ends the search, so it gets about
 * a third of the time. One that cannot, in a large zone or with a gap of 0, gets about a tenth.
 */
#define FAST_PACE 20
#define SLOW_PACE 6
/* For each second of a search that uses all the time. Its last round takes nearly all of that. */
#define HEAD_START 25e6
/* For each gain: tabulating it and the first evaluation, short of which nothing is proved. */
#define START_WORK 20
#define BRIEF_WORK 15e6
/* Progress is reviewed whenever the work has doubled, from this much and this many starts on. */
#define FIRST_REVIEW 20e6
#define FIRST_REVIEW_STARTS 10
/*
 * It has stalled if the last doubling closed less than this share of the gap that is left, or if
 * another like it would not get below the search's own bound.
 */
#define LEAST_GAIN 0.03

struct proof proof_begin(const struct instance *instance, const struct solver_settings *settings,
                         struct thread_pool *thread_pool, const struct budget *budget)
{
    return (struct proof){.bound = INFINITY,
                          .instance = instance,
                          .settings = settings,
                          .thread_pool = thread_pool,
                          .budget = budget,
                          .review_bound = INFINITY,
                          .review_gain = INFINITY};
}

void proof_end(struct proof *proof)
{
    branching_free(proof->branching);
    decomposition_free(proof->decomposition);
}

static double lowest_bound(const struct proof *proof)
{
    return smaller(proof->bound, proof->premise.bound);
}

static bool has_gap(const struct proof *proof, double bound, double gap)
{
    return proof->premise.utility < bound * (1 - gap);
}

static bool is_too_large(const struct instance *instance)
{
    return instance->item_count > MOST_ITEMS ||
           ((double)instance->item_count + instance->demand_count) * instance->node_count >
               MOST_SIZE;
}

static bool is_small(const struct proof *proof)
{
    return proof->size <= DECOMPOSITION_SMALL;
}

/* A small zone's wide gap may also come from whole contents and rules, which branching closes. */
static bool is_worth_running(const struct proof *proof)
{
    double bound = proof->premise.bound;
    if (proof->size > MOST_SIZE || bound < LEAST_BOUND || bound > MOST_BOUND)
        return false;
    if (is_small(proof))
        return has_gap(proof, bound, proof->is_coarse ? NARROW_GAP : WIDE_GAP);
    return proof->is_coarse && has_gap(proof, bound, WIDE_GAP);
}

static struct branching_goal find_goal(const struct proof *proof)
{
    double utility = proof->premise.utility;
    return (struct branching_goal){utility, utility * (1 + larger(proof->settings->gap, 1e-9))};
}

/* A better placement narrows the gap, so a proof that had stalled may be worth going on with. */
static bool has_stalled(const struct proof *proof)
{
    return proof->review_gain < LEAST_GAIN * (proof->bound - proof->premise.utility) ||
           proof->review_gain < proof->bound - proof->premise.bound;
}

static bool can_gain(const struct proof *proof)
{
    return !proof->is_over && lowest_bound(proof) > find_goal(proof).enough &&
           is_worth_running(proof) && !has_stalled(proof);
}

static double work_done(const struct proof *proof)
{
    return START_WORK * proof->size + (proof->branching ? branching_work(proof->branching) : 0);
}

static void review_progress(struct proof *proof)
{
    double first = larger(FIRST_REVIEW, FIRST_REVIEW_STARTS * START_WORK * proof->size);
    if (work_done(proof) < larger(first, 2 * proof->review_work))
        return;
    proof->review_gain = proof->review_bound - proof->bound;
    proof->review_bound = proof->bound;
    proof->review_work = work_done(proof);
}

static void take_step(struct proof *proof)
{
    if (!proof->branching) {
        proof->decomposition =
            decomposition_create(proof->instance, proof->premise.prices, proof->budget);
        if (!proof->decomposition)
            return;
        proof->branching = branching_create(proof->decomposition, proof->thread_pool);
    }
    bool goes_on = branching_step(proof->branching, find_goal(proof), proof->budget);
    proof->is_over = !goes_on && !budget_spent(proof->budget);
    double before = lowest_bound(proof);
    proof->bound = branching_bound(proof->branching);
    if (proof->bound < before)
        solver_notify(proof->settings, proof->premise.utility, proof->bound);
    review_progress(proof);
}

static void work_up_to(struct proof *proof, double work)
{
    double most = proof->is_brief ? smaller(work, BRIEF_WORK) : work;
    while (work_done(proof) < most && can_gain(proof) && !budget_spent(proof->budget))
        take_step(proof);
}

static void measure_zone(struct proof *proof)
{
    proof->size = is_too_large(proof->instance) ? INFINITY : decomposition_size(proof->instance);
    proof->is_coarse =
        proof->size <= MOST_SIZE && zone_shape_count_items_per_node(proof->instance) <= FEW_ITEMS;
    if (!is_small(proof) && proof->settings->gap == 0 && !proof->settings->most_rounds)
        proof->allowance = HEAD_START * budget_left(proof->budget);
}

void proof_advance(struct proof *proof, struct proof_premise premise, double search_work)
{
    if (!proof->premise.prices)
        measure_zone(proof);
    proof->premise = premise;
    search_work *= thread_pool_size(proof->thread_pool);
    proof->allowance +=
        search_work * (is_small(proof) && proof->settings->gap > 0 ? FAST_PACE : SLOW_PACE);
    work_up_to(proof, proof->allowance);
}

void proof_finish(struct proof *proof)
{
    if (!proof->premise.prices || proof->settings->most_rounds)
        return;
    work_up_to(proof, INFINITY);
    proof->cut_short = can_gain(proof) && (budget_spent(proof->budget) ||
                                           has_gap(proof, lowest_bound(proof), WIDE_GAP));
}
