/* Decides whether an answer may claim 1/6 of the optimum, and runs `paper` if it needs to. */
#include "solver/guarantee.h"

#include <float.h>

#include "solver/check/check.h"
#include "solver/paper/paper.h"

void guarantee_record(struct solution *solution, const char *obstacle)
{
    solution->guarantee = obstacle ? 0 : PAPER_GUARANTEE;
    solution->no_guarantee = obstacle;
}

static bool bound_proves_it(const struct solution *solution)
{
    return solution->utility >= PAPER_GUARANTEE * solution->bound;
}

/* The guarantee must not rest on the utility that a search reports for itself. */
static bool recheck(const struct instance *instance, struct solution *solution)
{
    struct check_result result = check_placement(instance, solution);
    solution->utility = result.utility;
    return result.fault == CHECK_VALID;
}

struct solution *guarantee_secure(const struct instance *instance,
                                  const struct solver_settings *settings,
                                  const struct budget *budget, struct solution *first)
{
    const char *obstacle = paper_obstacle(instance);
    guarantee_record(first, obstacle);
    /* An invalid answer is passed on, here and below, for the solver's last check to report. */
    if (obstacle || !recheck(instance, first) || bound_proves_it(first))
        return first;
    if (first->bound < DBL_MIN) {
        guarantee_record(first, "the utilities are too small to compare");
        return first;
    }
    if (budget_spent(budget)) {
        guarantee_record(first, PAPER_OUT_OF_TIME);
        first->cut_short = true;
        return first;
    }
    struct solution *second = paper_solve(instance, settings, budget, first, &obstacle);
    bool keep_first = recheck(instance, second) && first->utility >= second->utility;
    struct solution *kept = keep_first ? first : second;
    kept->cut_short = first->cut_short || budget_spent(budget);
    solution_free(keep_first ? second : first);
    guarantee_record(kept, bound_proves_it(kept) ? NULL : obstacle);
    return kept;
}
