/*
 * Divides each round's work between three kinds of annealing run: a tournament of content
 * selections, restarts from the greedy placement, and reheats of the best placement so far.
 */
#include "solver/search/multistart.h"

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/search/selection_pool.h"

/* Each round has this many times the work of the last. */
#define GROWTH 4
/* With less time left than this many times the last round's, the next round takes it all. */
#define LAST_ROUND 25
/* Past this much work for each item squared, a run gains less than starting afresh. */
#define LONGEST_RUN 15
#define LONGEST_PACKING_RUN 100
/* Shares of a round. The tournament's is larger while it holds the best placement. */
#define TOURNAMENT_SHARE 0.25
#define LEADING_TOURNAMENT_SHARE 0.7
#define REHEAT_SHARE 0.55
/* The work for each item in a selection's first run. */
#define FIRST_STAGE_WORK 100
enum {
    FEWEST_SELECTIONS = 4,
    MOST_SELECTIONS = 96,
    MOST_RUNS = 512,
    PACKING_TOURNAMENTS = 3, /* each aims at less idle room than the last */
    REHEAT_BATCHES = 4
};

struct multistart_run {
    struct anneal_plan plan;
    struct anneal_result outcome;
};

struct run_batch {
    struct multistart_run *runs;
    unsigned count, threads;
    const struct budget *budget;
};

/* What is left of a round. */
struct allowance {
    double work; /* for each thread */
    struct budget budget;
};

struct multistart multistart_begin(struct pricing pricing, uint64_t seed, bool uses_all_time,
                                   const struct budget *budget)
{
    return (struct multistart){.pricing = pricing,
                               .budget = budget,
                               .tuning = &tuning_default,
                               .bound = INFINITY,
                               .random = {seed},
                               .uses_all_time = uses_all_time};
}

double multistart_utility(const struct multistart *multistart)
{
    const struct presolved *presolved = multistart->pricing.presolved;
    double utility = multistart->best.score;
    for (uint32_t g = 0;
         presolved->has_pins && multistart->best.solution && g < presolved->content_count; g++)
        if (solution_copies(multistart->best.solution, presolved->contents[g].items.first))
            utility -= presolved->contents[g].bonus;
    return utility;
}

static struct allowance take_share(struct allowance *whole, double share)
{
    struct allowance part = {whole->work * share, budget_share(&whole->budget, share)};
    whole->work -= part.work;
    return part;
}

static struct anneal_plan make_plan(struct multistart *multistart, double work,
                                    enum schedule_kind kind)
{
    return (struct anneal_plan){.presolved = multistart->pricing.presolved,
                                .patterns = multistart->pricing.patterns,
                                .choices = multistart->pricing.choices,
                                .prices = multistart->pricing.prices,
                                .unit = multistart->pricing.unit,
                                .work = (uint64_t)work,
                                .tuning = multistart->tuning,
                                .kind = kind,
                                .limit = multistart->pricing.limit,
                                .seed = random_next(&multistart->random)};
}

static void execute_run(void *context, unsigned task)
{
    const struct run_batch *batch = context;
    struct multistart_run *run = &batch->runs[task];
    run->plan.budget =
        budget_share(batch->budget, 1 / ceil((double)(batch->count - task) / batch->threads));
    if (task == 0 || !budget_spent(batch->budget))
        run->outcome = anneal_run(&run->plan);
    else
        run->outcome.work_lost = (double)run->plan.work;
}

/* Keeps the best solution and frees the others; each run keeps its score. */
static void execute_runs(struct multistart *multistart, struct multistart_run *runs, unsigned count,
                         const struct budget *budget)
{
    struct thread_pool *thread_pool = multistart->pricing.thread_pool;
    thread_pool_run(thread_pool, count, execute_run,
                    &(struct run_batch){runs, count, thread_pool_size(thread_pool), budget});
    for (unsigned k = 0; k < count; k++) {
        struct anneal_result outcome = runs[k].outcome;
        multistart->work_done += (double)outcome.work / thread_pool_size(thread_pool);
        multistart->work_lost += outcome.work_lost / thread_pool_size(thread_pool);
        if (outcome.solution &&
            (!multistart->best.solution || outcome.score > multistart->best.score)) {
            solution_free(multistart->best.solution);
            multistart->best = outcome;
            if (runs[k].plan.kind != SCHEDULE_REHEAT)
                multistart->tournament_leads = runs[k].plan.choices != multistart->pricing.choices;
        } else {
            solution_free(outcome.solution);
        }
    }
}

void multistart_run_plain(struct multistart *multistart, uint64_t work, const struct budget *budget)
{
    double began = clock_monotonic();
    execute_runs(
        multistart,
        &(struct multistart_run){.plan = make_plan(multistart, (double)work, SCHEDULE_STANDARD)}, 1,
        budget);
    multistart->overhead = work ? 0 : clock_monotonic() - began;
}

static double longest_run(const struct presolved *presolved)
{
    return 2000 + (presolved_is_packing(presolved) ? LONGEST_PACKING_RUN : LONGEST_RUN) *
                      presolved->item_count * presolved->item_count;
}

static void run_restarts(struct multistart *multistart, struct allowance allowance)
{
    const struct presolved *presolved = multistart->pricing.presolved;
    unsigned threads = thread_pool_size(multistart->pricing.thread_pool);
    double batches = smaller(ceil(allowance.work / longest_run(presolved)), MOST_RUNS);
    unsigned count = threads * (unsigned)batches;
    struct multistart_run *runs = memory_allocate(count, sizeof *runs);
    for (unsigned k = 0; k < count; k++) {
        bool near_feasible =
            k % 4 && batches > 1 && schedule_is_coarse(multistart->tuning, presolved);
        runs[k].plan = make_plan(multistart, allowance.work / batches,
                                 near_feasible ? SCHEDULE_NEAR_FEASIBLE : SCHEDULE_STANDARD);
    }
    execute_runs(multistart, runs, count, &allowance.budget);
    free(runs);
}

static void run_reheats(struct multistart *multistart, struct allowance allowance)
{
    unsigned threads = thread_pool_size(multistart->pricing.thread_pool);
    double batches =
        larger(REHEAT_BATCHES, ceil(allowance.work / longest_run(multistart->pricing.presolved)));
    struct multistart_run *runs = memory_allocate(threads, sizeof *runs);
    for (unsigned left = (unsigned)smaller(batches, MOST_RUNS); left > 0; left--) {
        if (budget_spent(&allowance.budget)) {
            multistart->work_lost += allowance.work;
            break;
        }
        struct allowance batch = take_share(&allowance, 1.0 / left);
        for (unsigned k = 0; k < threads; k++) {
            runs[k] =
                (struct multistart_run){.plan = make_plan(multistart, batch.work, SCHEDULE_REHEAT)};
            runs[k].plan.start = multistart->best.solution;
        }
        execute_runs(multistart, runs, threads, &batch.budget);
    }
    free(runs);
}

/* Anneals the survivors, each on its own selection, and ranks them by their best scores. */
static void run_stage(struct multistart *multistart, const struct selection_pool *pool,
                      struct ranked *survivors, uint32_t count, struct allowance allowance)
{
    unsigned threads = thread_pool_size(multistart->pricing.thread_pool);
    double batches = larger(
        ceil((double)count / threads),
        smaller(ceil(allowance.work / longest_run(multistart->pricing.presolved)), MOST_RUNS));
    unsigned run_count = threads * (unsigned)batches;
    struct multistart_run *runs = memory_allocate(run_count, sizeof *runs);
    for (unsigned k = 0; k < run_count; k++) {
        const struct pool_entry *entry = &pool->entries[survivors[k % count].index];
        runs[k].plan = make_plan(multistart, allowance.work / batches, SCHEDULE_STANDARD);
        runs[k].plan.choices = entry->choices;
        runs[k].plan.prices = entry->prices;
    }
    execute_runs(multistart, runs, run_count, &allowance.budget);
    for (unsigned k = 0; k < run_count; k++)
        survivors[k % count].score = larger(survivors[k % count].score, runs[k].outcome.score);
    ranking_sort(survivors, count);
    free(runs);
}

/* Successive halving, by thirds: each stage keeps the best third of the selections, and so gives
 * each three times the work. */
static void run_tournament(struct multistart *multistart, struct allowance allowance)
{
    const struct presolved *presolved = multistart->pricing.presolved;
    double items = presolved->total_capacity / presolved->mean_item_bytes;
    double affordable = allowance.work / (FIRST_STAGE_WORK * smaller(items, presolved->item_count));
    double wanted = smaller(larger(2 * sqrt(affordable), FEWEST_SELECTIONS), MOST_SELECTIONS);
    /* In a packing problem selections differ little, and packing one takes long. */
    wanted = presolved_is_packing(presolved) ? 1 : wanted;
    struct budget share = budget_share(&allowance.budget, 0.3);
    struct selection_pool pool = selection_pool_create(&multistart->pricing, (uint32_t)wanted,
                                                       multistart->best.idle, &share);
    multistart->bound = smaller(multistart->bound, pool.bound);
    struct ranked *survivors = memory_allocate(pool.count, sizeof *survivors);
    uint32_t count = 0;
    for (; count < pool.count && pool.entries[count].bound > multistart_utility(multistart);
         count++)
        survivors[count].index = count;
    for (unsigned left = count ? 1 + (unsigned)(log(count) / log(3)) : 0; left > 0; left--) {
        run_stage(multistart, &pool, survivors, count, take_share(&allowance, 1.0 / left));
        count = (count + 2) / 3;
    }
    free(survivors);
    selection_pool_release(&pool);
}

static double tournament_share(const struct multistart *multistart)
{
    const struct presolved *presolved = multistart->pricing.presolved;
    /* With few items to a node, results vary so much that one win says little. */
    bool leads =
        presolved_is_packing(presolved) ||
        (multistart->tournament_leads && !schedule_is_coarse(multistart->tuning, presolved));
    return leads ? LEADING_TOURNAMENT_SHARE : TOURNAMENT_SHARE;
}

static void run_round(struct multistart *multistart, struct allowance allowance)
{
    const struct presolved *presolved = multistart->pricing.presolved;
    bool is_small = allowance.work > longest_run(presolved);
    if (multistart->rounds && selection_pool_is_worth_trying(presolved)) {
        struct allowance part = take_share(&allowance, tournament_share(multistart));
        for (unsigned left = presolved_is_packing(presolved) ? (unsigned)PACKING_TOURNAMENTS : 1;
             left > 0; left--)
            run_tournament(multistart, take_share(&part, 1.0 / left));
    }
    run_restarts(multistart, take_share(&allowance, is_small ? 1 - REHEAT_SHARE : 1));
    if (is_small)
        run_reheats(multistart, allowance);
}

/* More work than the time allows, so that the clock paces the runs to the very end. */
static double work_to_outlast(const struct multistart *multistart, double seconds)
{
    /* The first rounds spend most of their time outside annealing, so understate its speed. */
    double margin = multistart->rounds < 3 ? 15 : 1.5;
    return margin * larger(multistart->work_done, 1) * seconds / multistart->seconds;
}

bool multistart_run_round(struct multistart *multistart)
{
    assert(multistart->best.solution);
    double began = clock_monotonic(), left = budget_left(multistart->budget);
    /* A run begins with a greedy placement, so it needs at least the time that one took. */
    if (left <= multistart->overhead || left < smaller(multistart->seconds / 2, 0.2))
        return false;
    multistart->work = multistart->rounds ? smaller(GROWTH * multistart->work, 1e15)
                                          : 20.0 * multistart->pricing.presolved->item_count + 2000;
    if (multistart->uses_all_time && left < LAST_ROUND * multistart->seconds)
        multistart->work = work_to_outlast(multistart, left);
    multistart->work_done = multistart->work_lost = 0;
    run_round(multistart, (struct allowance){multistart->work, *multistart->budget});
    multistart->rounds++;
    multistart->hurried = anneal_was_hurried(multistart->work_lost, multistart->work);
    multistart->seconds = clock_monotonic() - began;
    return true;
}
