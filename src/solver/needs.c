/*
 * A content's demand also counts for those that it needs, so an answer seldom lacks one. Where it
 * does, the zone is solved again with the missing content pinned; if even then it is missing,
 * without the contents that need it. Each answer is made valid by dropping what lacks a need.
 */
#include "solver/needs.h"

#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/first/trim.h"
#include "solver/guarantee.h"
#include "solver/replan.h"

#define FIRST_SHARE 0.85 /* of the time */
#define RETRY_SHARE 0.6  /* of what is left */
#define MOST_RETRIES 8

static bool is_placed(const struct instance *instance, const struct solution *solution,
                      uint32_t content)
{
    return solution_copies(solution, instance->contents[content].items.first) > 0;
}

static bool is_unmet(const struct instance *instance, const struct solution *solution,
                     const struct instance_need *need)
{
    return is_placed(instance, solution, need->content) &&
           !is_placed(instance, solution, need->needed);
}

/* The same problem, with rules of its own. The caller frees its `contents`. */
static struct instance borrow_instance(const struct instance *instance)
{
    struct instance copy = *instance;
    copy.contents = memory_copy(instance->contents, instance->content_count, sizeof *copy.contents);
    return copy;
}

static void forbid(struct instance_content *content)
{
    content->rules.restricted = true;
    content->allowed.count = 0;
}

static bool is_forbidden(const struct instance_content *content)
{
    return content->rules.restricted && !content->allowed.count;
}

/* The holders without each content that lacks a need, or needs one that does, and their utility. */
static struct solution *drop_unmet(const struct instance *instance, const struct solution *solution)
{
    struct instance allowed = borrow_instance(instance);
    for (bool changed = true; changed;) {
        changed = false;
        for (uint32_t k = 0; k < instance->need_count; k++) {
            const struct instance_need *need = &instance->needs[k];
            if (is_forbidden(&allowed.contents[need->content]) ||
                (is_placed(instance, solution, need->needed) &&
                 !is_forbidden(&allowed.contents[need->needed])))
                continue;
            forbid(&allowed.contents[need->content]);
            changed = true;
        }
    }
    struct solution *kept = trim_placement(&allowed, solution);
    kept->utility = check_placement(instance, kept).utility;
    free(allowed.contents);
    return kept;
}

/* Changes the rules against the needs that a solution leaves unmet. False if there are none. */
static bool tighten_rules(struct instance *instance, const struct solution *solution)
{
    bool any = false;
    /* Apart, so that a pin that is new in this round does not count as one that has failed. */
    for (uint32_t k = 0; k < instance->need_count; k++) {
        const struct instance_need *need = &instance->needs[k];
        if (is_unmet(instance, solution, need) && instance->contents[need->needed].rules.pinned)
            forbid(&instance->contents[need->content]);
    }
    for (uint32_t k = 0; k < instance->need_count; k++) {
        const struct instance_need *need = &instance->needs[k];
        if (!is_unmet(instance, solution, need))
            continue;
        any = true;
        if (!is_forbidden(&instance->contents[need->content]))
            instance->contents[need->needed].rules.pinned = true;
    }
    return any;
}

/* Takes over `best`, which is valid, and returns it or a better one. */
static struct solution *retry(needs_algorithm *run, const struct solver_job *job,
                              const struct solver_settings *settings, const struct budget *budget,
                              struct solution *best)
{
    struct instance tightened = borrow_instance(job->instance);
    struct solver_settings quiet = *settings;
    quiet.observer.notify = NULL; /* these bounds are for another problem */
    bool is_unfinished = tighten_rules(&tightened, job->solution);
    for (unsigned round = 0; is_unfinished && round < MOST_RETRIES && !budget_spent(budget);
         round++) {
        struct solver_job again = {.instance = &tightened, .history = job->history};
        struct budget share = budget_share(budget, RETRY_SHARE);
        run(&again, &quiet, &share);
        if (!again.solution)
            break;
        best = solution_keep_better(job->instance, drop_unmet(job->instance, again.solution), best);
        is_unfinished = tighten_rules(&tightened, again.solution);
        solution_free(again.solution);
    }
    free(tightened.contents);
    return best;
}

void needs_solve(needs_algorithm *run, struct solver_job *job,
                 const struct solver_settings *settings, const struct budget *budget)
{
    const struct instance *instance = job->instance;
    struct budget share = instance->need_count ? budget_share(budget, FIRST_SHARE) : *budget;
    run(job, settings, &share);
    struct solution *first = job->solution;
    if (!first || check_needs(instance, first).fault == CHECK_VALID)
        return;
    struct solution *best = retry(run, job, settings, budget, drop_unmet(instance, first));
    if (job->history && check_needs(instance, job->history->start).fault == CHECK_VALID)
        replan_keep_if_close(instance, job->history, settings->stability, best);
    solution_swap_holders(first, best);
    solution_free(best);
    guarantee_record(first, "some contents need others, which the theorem does not provide for");
}
