/* The paper's "Group GAP Algorithm", and what stands in for it where it promises nothing. */
#include "solver/paper/paper.h"

#include <string.h>

#include "base/memory.h"
#include "solver/engine.h"
#include "solver/paper/fallback.h"
#include "solver/paper/fill.h"
#include "solver/paper/relax.h"
#include "solver/paper/round.h"
#include "solver/ranking.h"

static const char imprecise[] = "the linear program could not be solved precisely enough";

struct paper_run {
    struct bins *bins;
    struct profits *profits;
    struct relax *relax;
    struct budget budget; /* of the current step */
    struct selection selection;
    const uint32_t *items; /* I(S*) */
    uint32_t *node_of;     /* by item of the instance: the paper's answer, or NONE */
    const char *no_guarantee;
};

const char *paper_obstacle(const struct instance *instance)
{
    struct bins *bins = bins_create(instance);
    const char *obstacle = bins->obstacle;
    bins_free(bins);
    return obstacle;
}

/* Only the first reason is kept. */
static void withdraw_guarantee(struct paper_run *run)
{
    if (run->no_guarantee)
        return;
    if (relax_status(run->relax) == RELAX_FAILED)
        run->no_guarantee = "GLPK failed on the linear program";
    else if (relax_status(run->relax) == RELAX_TOO_LARGE)
        run->no_guarantee = "the linear program is too large";
    else
        run->no_guarantee = budget_spent(&run->budget) ? PAPER_OUT_OF_TIME : imprecise;
}

/* Step 1. With no theorem to satisfy, Greedy's first answer is enough. */
static void select_groups(struct paper_run *run, double bound)
{
    const struct bins *bins = run->bins;
    run->selection = select_run(&(struct select_problem){.oracle = relax_psi(run->relax),
                                                         .count = bins->group_count,
                                                         .sizes = bins->group_sizes,
                                                         .capacity = bins->total_capacity,
                                                         .enough = bins->obstacle ? 0 : bound / 3,
                                                         .budget = &run->budget});
    if (!run->selection.finished)
        withdraw_guarantee(run);
}

static double find_profit(void *context, uint32_t item, uint32_t bin)
{
    struct paper_run *run = context;
    uint32_t node = run->bins->nodes[bin];
    profits_load(run->profits, run->items[item]);
    return profits_admits(run->profits, node) ? profits_at(run->profits, node) : 0;
}

/* Steps 3 and 4. Filling needs the theorem's conditions; without them the fallback follows. */
static bool round_and_fill(struct paper_run *run, struct paper_assignment *assignment)
{
    struct fractional x = {0};
    struct paper_fill_tally tally = {0};
    relax_shares(run->relax, &x);
    bool done = paper_round(&x, &run->budget, assignment) &&
                (run->bins->obstacle || paper_fill(assignment, &run->budget, &tally));
    free(x.shares);
    return done;
}

/* Steps 2 to 4. True if they give what the theorems say: half of psi(S*). */
static bool assign_items(struct paper_run *run)
{
    struct oracle psi = relax_psi(run->relax);
    double value = 0;
    if (!psi.evaluate(psi.context, run->selection.elements, run->selection.count, &value))
        return false;
    struct paper_assignment assignment = {.bin_count = run->bins->count,
                                          .capacities = run->bins->capacities,
                                          .profit = find_profit,
                                          .context = run};
    run->items = relax_items(run->relax, &assignment.item_count);
    int64_t *sizes = memory_allocate(assignment.item_count, sizeof *sizes);
    for (uint32_t k = 0; k < assignment.item_count; k++)
        sizes[k] = run->bins->instance->items[run->items[k]].size;
    assignment.sizes = sizes;
    assignment.bin_of = memory_allocate(assignment.item_count, sizeof(uint32_t));
    bool done = round_and_fill(run, &assignment);
    for (uint32_t k = 0; done && k < assignment.item_count; k++)
        run->node_of[run->items[k]] = run->bins->nodes[assignment.bin_of[k]];
    done = done && paper_assignment_profit(&assignment) >= value / 2 * (1 - 1e-7);
    free(sizes);
    free(assignment.bin_of);
    return done;
}

static void run_steps(struct paper_run *run, double bound, const struct budget *budget)
{
    run->budget = budget_share(budget, 0.8);
    run->relax = relax_create(run->bins, run->profits, &run->budget);
    select_groups(run, bound);
    run->budget = budget_share(budget, 0.8);
    if (run->selection.count && !assign_items(run))
        withdraw_guarantee(run);
    relax_free(run->relax);
}

static struct solution *make_solution(const struct instance *instance, const uint32_t *node_of,
                                      const struct solution *priced)
{
    struct solution *solution = solution_create(instance, instance->item_count);
    uint32_t count = 0;
    for (uint32_t item = 0; item < instance->item_count; item++) {
        if (node_of[item] != NONE)
            solution->holders[count++] = node_of[item];
        solution->first_holder[item + 1] = count;
    }
    memcpy(solution->prices, priced->prices, instance->node_count * sizeof *priced->prices);
    solution->bound = priced->bound;
    solution->proof = priced->proof;
    return solution;
}

struct solution *paper_solve(const struct instance *instance,
                             const struct solver_settings *settings, const struct budget *budget,
                             const struct solution *priced, const char **no_guarantee)
{
    struct budget share = budget_share(budget, 0.25);
    struct solution *own_prices = priced ? NULL : engine_price(instance, settings, &share);
    priced = priced ? priced : own_prices;
    struct paper_run run = {.bins = bins_create(instance),
                            .profits = profits_create(instance),
                            .node_of = memory_allocate(instance->item_count, sizeof(uint32_t))};
    run.no_guarantee = run.bins->obstacle;
    for (uint32_t item = 0; item < instance->item_count; item++)
        run.node_of[item] = NONE;
    /* The fallback comes first, while there is still time for it. */
    struct fallback *fallback = fallback_begin(run.bins, run.profits, settings, budget);
    run_steps(&run, priced->bound, budget);
    if (run.no_guarantee && run.selection.count)
        fallback_place(fallback, run.selection.elements, run.selection.count, run.node_of, budget);
    uint32_t *greedy = fallback_end(fallback);
    struct solution *solution =
        make_solution(instance, run.no_guarantee ? greedy : run.node_of, priced);
    *no_guarantee = run.no_guarantee;
    free(greedy);
    free(run.node_of);
    free(run.selection.elements);
    profits_free(run.profits);
    bins_free(run.bins);
    solution_free(own_prices);
    return solution;
}
