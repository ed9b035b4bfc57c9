/*
 * A *probe* is an annealing run with a charge on each fetched byte. A bisection finds the highest
 * charge that still gives enough utility.
 */
#include "solver/search/probes.h"

/* The range of the charge on a fetched byte, in typical prices. */
#define LOWEST_CHARGE 0.04
#define HIGHEST_CHARGE 6
/* The work of one probe. */
#define WORK_PER_ITEM 4
#define LEAST_WORK 300000
/* The share of the time for starting from the old placement. */
#define MENDING_SHARE 0.6
enum {
    PROBES = 6,
    PROBES_WHEN_LARGE = 4,
    LARGE_ITEMS = 50000,
    MOST_PROBES_AT_ONCE = 3
};

struct probing {
    const struct multistart *multistart;
    const struct history *history;
    uint64_t seed;
    struct cheapest *cheapest;
    bool hurried;
};

struct probe {
    struct anneal_plan plan;
    struct assessment result;
    bool hurried;
};

static void run_probe(void *context, unsigned task)
{
    struct probe *probe = (struct probe *)context + task;
    struct anneal_result run = anneal_run(&probe->plan);
    probe->hurried = anneal_was_hurried(run.work_lost, (double)probe->plan.work);
    probe->result = (struct assessment){0};
    if (run.solution)
        probe->result =
            assessment_create(probe->plan.presolved->instance, probe->plan.history, run.solution);
}

static struct anneal_plan plan_probe(const struct probing *probing, const struct solution *origin,
                                     double charge, unsigned number, const struct budget *budget)
{
    const struct pricing *pricing = &probing->multistart->pricing;
    return (struct anneal_plan){
        .presolved = pricing->presolved,
        .patterns = pricing->patterns,
        .choices = pricing->choices,
        .prices = pricing->prices,
        .unit = pricing->unit,
        .start = origin,
        .history = probing->history,
        .charge = charge * pricing->unit,
        .work = (uint64_t)smaller(LEAST_WORK + WORK_PER_ITEM * pricing->presolved->item_count,
                                  2000 * pricing->presolved->item_count),
        .tuning = probing->multistart->tuning,
        .kind = SCHEDULE_REPLAN,
        .seed = probing->seed + number,
        .budget = *budget,
        .limit = pricing->limit};
}

/* Narrows down the highest charge on fetched bytes that stays close to the fresh placement. */
static void search_charge(struct probing *probing, const struct solution *origin,
                          const struct budget *time)
{
    const struct multistart *multistart = probing->multistart;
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
                probing, origin, schedule_ramp(range, (k + 1.0) / (count + 1)), left, &budget);
        thread_pool_run(multistart->pricing.thread_pool, count, run_probe, probes);
        unsigned passed = 0;
        for (unsigned k = 0; k < count; k++) {
            if (assessment_offer(probing->cheapest, probes[k].result))
                passed = k + 1;
            probing->hurried |= probes[k].hurried;
        }
        range = (struct ramp){schedule_ramp(range, passed / (count + 1.0)),
                              schedule_ramp(range, (passed + 1.0) / (count + 1))};
    }
}

/* After a small event it is best to start from the old placement; after a large one, the fresh. */
bool probes_run(const struct multistart *multistart, const struct history *history, uint64_t seed,
                struct cheapest *cheapest)
{
    struct probing probing = {multistart, history, seed, cheapest, false};
    struct budget share = budget_share(multistart->budget, MENDING_SHARE);
    search_charge(&probing, history->start, &share);
    if (!cheapest->best.solution || cheapest->best.fetched > cheapest->fresh->fetched / 2)
        search_charge(&probing, cheapest->fresh->solution, multistart->budget);
    return probing.hurried;
}
