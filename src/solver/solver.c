/*
 * The library's entry: shares time and threads between zones, runs the chosen algorithm on each,
 * and has every answer checked.
 */
#include "solver/solver.h"

#include <float.h>
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/engine.h"
#include "solver/exact/exact.h"
#include "solver/guarantee.h"
#include "solver/measured.h"
#include "solver/needs.h"
#include "solver/paper/paper.h"
#include "solver/payback.h"
#include "solver/prices/kernel.h"
#include "solver/ranking.h"
#include "solver/replan.h"
#include "solver/thread_pool.h"

/* Kept back from a job's time for checking and freeing: seconds for each unit of its size. */
#define RESERVE_PER_UNIT 3e-8
#define MOST_RESERVE 0.25 /* of that time */

struct algorithm {
    const char *name;
    needs_algorithm *run;
};

static bool is_measured(const struct solver_job *job)
{
    return job->history && job->history->fetch_charges;
}

static void run_auto(struct solver_job *job, const struct solver_settings *settings,
                     const struct budget *budget)
{
    if (is_measured(job)) {
        job->solution = measured_solve(job->instance, job->history, settings, budget);
        return;
    }
    struct solution *first = job->history
                                 ? replan_solve(job->instance, job->history, settings, budget)
                                 : engine_solve(job->instance, settings, budget);
    job->solution = guarantee_secure(job->instance, settings, budget, first);
}

static void run_paper(struct solver_job *job, const struct solver_settings *settings,
                      const struct budget *budget)
{
    const char *obstacle = NULL;
    job->solution = paper_solve(job->instance, settings, budget, NULL, &obstacle);
    guarantee_record(job->solution, obstacle);
}

static void run_exact(struct solver_job *job, const struct solver_settings *settings,
                      const struct budget *budget)
{
    struct program *program = program_create(job->instance, EXACT_MOST_COLUMNS);
    if (!program) {
        job->status = SOLVER_REFUSED;
        snprintf(job->message, sizeof job->message,
                 "too large for the exact algorithm: %u items on %u nodes need over %d variables; "
                 "use auto, or export the model for another solver",
                 job->instance->item_count, job->instance->node_count, EXACT_MOST_COLUMNS);
        return;
    }
    /* `auto` only gives the starting point, so it must stop on a stall even with a gap of 0. */
    struct solver_settings quick = *settings;
    struct budget share = budget_share(budget, 0.25);
    quick.gap = solver_default_settings().gap;
    struct solution *solution = engine_solve(job->instance, &quick, &share);
    exact_improve(job->instance, program, budget, solution);
    program_free(program);
    job->solution = guarantee_secure(job->instance, settings, budget, solution);
}

static const struct algorithm algorithms[] = {
    [SOLVER_AUTO] = {"auto", run_auto},
    [SOLVER_PAPER] = {"paper", run_paper},
    [SOLVER_EXACT] = {"exact", run_exact},
};

/* Zones are started smallest first, so that time which the easy ones leave goes to the rest. */
struct job_batch {
    struct solver_job *jobs;
    struct ranked *order; /* by size, falling */
    size_t count;
    struct solver_settings settings;
    unsigned concurrency; /* jobs that run at once */
    struct budget budget;
    double *waiting; /* by place in `order`: the size of this job and of the larger ones */
};

struct solver_settings solver_default_settings(void)
{
    return (struct solver_settings){
        .algorithm = SOLVER_AUTO, .time_limit = 2, .gap = 0.003, .stability = 0.01, .seed = 1};
}

bool solver_find_algorithm(const char *name, enum solver_algorithm *algorithm)
{
    for (size_t k = 0; k < ARRAY_LENGTH(algorithms); k++) {
        if (strcmp(name, algorithms[k].name) == 0) {
            *algorithm = (enum solver_algorithm)k;
            return true;
        }
    }
    return false;
}

const char *solver_algorithm_name(enum solver_algorithm algorithm)
{
    return algorithms[algorithm].name;
}

struct solver_names solver_algorithm_names(void)
{
    struct solver_names names = {""};
    for (size_t k = 0; k < ARRAY_LENGTH(algorithms); k++) {
        size_t used = strlen(names.text);
        snprintf(names.text + used, sizeof names.text - used, "%s%s", k ? ", " : "",
                 algorithms[k].name);
    }
    return names;
}

bool solver_has_kernel(const char *name)
{
    return kernel_choose(name) != NULL;
}

static unsigned count_processors(void)
{
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (unsigned)CPU_COUNT(&allowed) : 1;
}

/* Every answer is checked, and its utility recomputed, by code that the search does not use. */
static void check_job(struct solver_job *job)
{
    struct solution *solution = job->solution;
    struct check_result result = check_all_rules(job->instance, solution);
    if (result.fault == CHECK_VALID && result.utility <= solution->bound * (1 + 1e-7) + DBL_MIN) {
        solution->utility = result.utility;
        solution->bound = larger(solution->bound, result.utility);
        return;
    }
    snprintf(job->message, sizeof job->message,
             "the solver's answer failed its check (rule %d, utility %g, bound %g)",
             (int)result.fault, result.utility, solution->bound);
    job->status = SOLVER_FAILED;
    job->solution = NULL;
    solution_free(solution);
}

static void run_algorithm(struct solver_job *job, const struct solver_settings *settings,
                          const struct budget *budget)
{
    algorithms[settings->algorithm].run(job, settings, budget);
    if (job->solution && job->history && settings->algorithm != SOLVER_AUTO &&
        replan_keep_if_close(job->instance, job->history, settings->stability, job->solution))
        job->solution = guarantee_secure(job->instance, settings, budget, job->solution);
    if (!job->solution || !is_measured(job))
        return;
    if (settings->algorithm != SOLVER_AUTO)
        payback_drop_unpaid(job->instance, job->history, job->solution);
    guarantee_record(job->solution, "demand is measured, so a copy must also pay for its fetch");
}

static void solve_job(void *context, unsigned task)
{
    const struct job_batch *batch = context;
    size_t place = batch->count - 1 - task;
    struct solver_job *job = &batch->jobs[batch->order[place].index];
    struct solver_settings settings = batch->settings;
    double share = batch->concurrency * batch->order[place].score / batch->waiting[place];
    struct budget budget = budget_share(&batch->budget, smaller(1, share));
    double began = clock_monotonic();
    budget.deadline -=
        smaller(RESERVE_PER_UNIT * batch->order[place].score, MOST_RESERVE * budget_left(&budget));
    settings.threads = (settings.threads + task % batch->concurrency) / batch->concurrency;
    settings.observer.job = batch->order[place].index;
    job->status = SOLVER_SOLVED;
    job->message[0] = '\0';
    job->solution = NULL;
    needs_solve(run_algorithm, job, &settings, &budget);
    if (job->solution)
        check_job(job);
    if (!job->solution)
        return;
    job->solution->seconds = clock_monotonic() - began;
    if (settings.algorithm != SOLVER_AUTO)
        job->solution->cut_short = budget_spent(&budget);
    job->solution->cut_short &=
        job->solution->utility < job->solution->bound * (1 - larger(settings.gap, 1e-9));
    solver_notify(&settings, job->solution->utility, job->solution->bound);
}

/*
 * Side by side only while that keeps every thread busy: with a few zones of uneven size, or an
 * odd one left over, it is better to give each in turn all the threads.
 */
static unsigned choose_concurrency(const struct job_batch *batch)
{
    double threads = batch->settings.threads;
    double concurrency =
        smaller(threads, floor(batch->waiting[batch->count - 1] / batch->order[0].score + 0.1));
    double turns = (double)batch->count / concurrency;
    return turns / ceil(turns) < 0.9 ? 1 : (unsigned)concurrency;
}

/* In proportion to the time that a solve needs. An asker counts as much as an item. */
static double measure_job(const struct instance *instance)
{
    return 100.0 + instance->item_count + instance->node_count + instance->demand_count +
           instance->utility_count / 16.0;
}

void solver_solve(struct solver_job *jobs, size_t count, const struct solver_settings *settings)
{
    if (!count)
        return;
    struct job_batch batch = {
        .jobs = jobs,
        .order = memory_allocate(count, sizeof *batch.order),
        .count = count,
        .settings = *settings,
        .budget = {clock_monotonic() + settings->time_limit, settings->cancel},
        .waiting = memory_allocate(count, sizeof *batch.waiting)};
    if (!batch.settings.threads)
        batch.settings.threads = count_processors();
    for (size_t k = 0; k < count; k++)
        batch.order[k] = (struct ranked){measure_job(jobs[k].instance), (uint32_t)k};
    ranking_sort(batch.order, count);
    for (size_t k = 0; k < count; k++)
        batch.waiting[k] = batch.order[k].score + (k ? batch.waiting[k - 1] : 0);
    batch.concurrency = choose_concurrency(&batch);
    struct thread_pool *thread_pool = thread_pool_create(batch.concurrency);
    thread_pool_run(thread_pool, (unsigned)count, solve_job, &batch);
    thread_pool_free(thread_pool);
    free(batch.order);
    free(batch.waiting);
}
