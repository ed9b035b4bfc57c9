/*
 * Simulated annealing by sweeps, with capacity as a penalty.
 *
 * A node's price starts as the relaxation's and rises gently with its load. As the run cools, that
 * slope steepens and overload costs more, until the loads are close enough to settle.
 */
#include "solver/dense/cooling.h"

#include <math.h>

#include "base/memory.h"
#include "solver/dense/settle.h"
#include "solver/first/trim.h"
#include "solver/search/schedule.h"

/* In the node's price; the slope is for each grain of load. */
#define TEMPERATURE ((struct ramp){0.015, 0.004})
#define SLOPE ((struct ramp){0.02, 0.4})
#define OVERLOAD ((struct ramp){0.005, 1.5})
/* As a share of the node. */
#define GRAIN ((struct ramp){0.02, 0.002})
/* Progress until which prices follow the loads, and from which lasting overload costs more. */
#define ADAPT_UNTIL 0.7
#define REWEIGHT_FROM 0.7
#define OVERLOAD_GROWTH 1.4
#define OVERLOAD_DECAY 0.9
/* The share of the slope's rise that a price keeps after each sweep. */
#define PULL 0.4
/* Settling takes about as long as this many sweeps. */
#define SETTLING_SWEEPS 3
/* The charge on a fetched byte, in typical prices. */
#define FIRST_CHARGE 0.6
#define HIGHEST_CHARGE 4
#define LOWEST_CHARGE 0.01
#define FASTEST_FALL 0.5
#define FASTEST_RISE 1.2
/* The power of each of its steps: this many sweeps over those left, but at least the other. */
#define UNHURRIED_SWEEPS 12
#define LEAST_HASTE 0.7
/* Settling leaves this many mean items idle on a node, and uses this share of other idle room. */
#define IDLE_ITEMS 0.15
#define IDLE_REUSE 0.7
/* A copy moves into idle room only for this share of what it earns. */
#define MOVE_GAIN 1e-4

struct cooling {
    const struct cooling_plan *plan;
    struct sweep *sweep;
    /* By node: */
    double *prices, *sizes, *overload_weights;
};

static uint32_t count_nodes(const struct cooling *run)
{
    return run->plan->source.network->instance->node_count;
}

static bool seeks_charge(const struct cooling_plan *plan)
{
    return plan->source.present && !plan->source.charged;
}

static double mean_item_bytes(const struct cooling *run)
{
    return run->plan->source.network->mean_item_gigabytes * INSTANCE_GB;
}

/* The bytes that a node's slope is for: an item, but where items are tiny a share of the node. */
static double find_grain(const struct cooling *run, uint32_t node, double progress)
{
    const struct network *network = run->plan->source.network;
    double room = smaller((double)network->instance->nodes[node].capacity,
                          network->catalogue_gigabytes * INSTANCE_GB);
    return larger(mean_item_bytes(run), room * schedule_ramp(GRAIN, progress));
}

static void set_terms(struct cooling *run, double progress)
{
    double slope = schedule_ramp(SLOPE, progress);
    double overload = schedule_ramp(OVERLOAD, progress);
    double temperature = schedule_ramp(TEMPERATURE, progress);
    for (uint32_t node = 0; node < count_nodes(run); node++) {
        double size = run->sizes[node];
        /* The charge opens a gap between keeping a copy and fetching one. This centres it. */
        double charge = run->plan->stickiness * run->plan->source.relaxation->prices[node];
        double price = larger(0, run->prices[node] - (run->sweep->terms.charge + charge) / 2);
        run->sweep->nodes[node] = (struct node_terms){
            .penalty = penalty_create(price, slope * size / find_grain(run, node, progress),
                                      overload * size * run->overload_weights[node]),
            .temperature = temperature * size,
            .charge = charge};
    }
}

/* Early on, prices follow the loads; later, a node that stays overloaded charges ever more. */
static void adapt(struct cooling *run, double progress)
{
    double pull = PULL * schedule_ramp(SLOPE, progress);
    for (uint32_t node = 0; node < count_nodes(run); node++) {
        double items = (double)run->sweep->excess[node] / find_grain(run, node, progress);
        if (progress < ADAPT_UNTIL)
            run->prices[node] = larger(0, run->prices[node] + pull * run->sizes[node] *
                                                                  larger(-10, smaller(10, items)));
        if (progress >= REWEIGHT_FROM)
            run->overload_weights[node] =
                items > 0 ? smaller(1e6, run->overload_weights[node] * OVERLOAD_GROWTH)
                          : larger(1, run->overload_weights[node] * OVERLOAD_DECAY);
    }
}

/* What the placement would earn once settled, with no overload and less idle room. */
static double estimate_utility(const struct cooling *run)
{
    const struct core *core = run->sweep->core;
    const struct dense_relaxation *relaxation = run->plan->source.relaxation;
    double utility = 0;
    for (uint32_t g = 0; g < core->network->instance->content_count; g++)
        utility += core->contents[g].utility;
    for (uint32_t node = 0; node < count_nodes(run); node++) {
        double excess = (double)run->sweep->excess[node] + IDLE_ITEMS * mean_item_bytes(run);
        utility -= relaxation->prices[node] * (excess > 0 ? excess : IDLE_REUSE * excess);
    }
    return utility * core->network->scale / INSTANCE_GB;
}

/* The utility that a charge holds back grows about as its square. */
static void adjust_charge(struct cooling *run, double sweeps_left)
{
    const struct cooling_plan *plan = run->plan;
    double loss = plan->best_utility - estimate_utility(run), unit = plan->source.relaxation->unit;
    double factor =
        loss > 0 ? sqrt(larger(0, plan->best_utility - plan->wanted_utility) / loss) : INFINITY;
    /* The placement lags behind the charge, so small steps are better while there is time. */
    factor = pow(larger(FASTEST_FALL, smaller(FASTEST_RISE, factor)),
                 smaller(2, larger(LEAST_HASTE, UNHURRIED_SWEEPS / sweeps_left)));
    run->sweep->terms.charge = larger(
        LOWEST_CHARGE * unit, smaller(HIGHEST_CHARGE * unit, run->sweep->terms.charge * factor));
}

/* Progress follows the count of sweeps, unless the clock says that it must go faster. */
static bool cool(struct cooling *run, bool *was_hurried)
{
    const struct cooling_plan *plan = run->plan;
    double began = clock_monotonic();
    unsigned done = 0;
    for (double progress = 0;;) {
        set_terms(run, progress);
        if (!sweep_run(run->sweep, &plan->limit))
            return false;
        double seconds = (clock_monotonic() - began) / ++done;
        double affordable = floor(budget_left(&plan->budget) / seconds - SETTLING_SWEEPS);
        double left = smaller(plan->sweeps - done, affordable);
        *was_hurried |= affordable < plan->sweeps - done;
        if (left < 1)
            return true;
        adapt(run, progress);
        if (seeks_charge(plan))
            adjust_charge(run, left);
        progress += (1 - progress) / left;
    }
}

/* Dropping whatever does not fit loses a few percent, which is still better than the first
 * placement. */
static struct solution *export_unsettled(const struct core *core)
{
    struct solution *overloaded = core_export(core);
    struct solution *trimmed = trim_placement(core->network->instance, overloaded);
    solution_free(overloaded);
    return trimmed;
}

static struct solution *anneal_core(struct cooling *run, bool *was_hurried)
{
    const struct dense_relaxation *relaxation = run->plan->source.relaxation;
    const struct budget *budget = &run->plan->budget;
    for (uint32_t node = 0; node < count_nodes(run); node++) {
        run->prices[node] = relaxation->prices[node];
        run->sizes[node] = dense_relaxation_size_price(relaxation, node);
        run->overload_weights[node] = 1;
    }
    run->sweep->terms.has_charges = run->plan->source.present != NULL;
    run->sweep->terms.charge = seeks_charge(run->plan) ? FIRST_CHARGE * relaxation->unit : 0;
    bool is_cool = cool(run, was_hurried);
    struct budget hurry = budget_share(budget, 0.5);
    if (!is_cool || !settle_overloads(run->sweep, run->sizes, &hurry, &run->plan->limit))
        return export_unsettled(run->sweep->core);
    settle_fill(run->sweep, MOVE_GAIN, &run->plan->limit);
    return core_export(run->sweep->core);
}

struct cooling_result cooling_run(const struct cooling_plan *plan)
{
    struct thread_pool *thread_pool = plan->source.relaxation->thread_pool;
    struct cooling_result result = {0};
    struct core *core = core_create(&plan->source, thread_pool, &plan->limit);
    if (core) {
        size_t nodes = plan->source.network->instance->node_count;
        double *arrays = memory_allocate(3 * nodes, sizeof *arrays);
        struct cooling run = {plan, sweep_create(core, thread_pool, plan->source.seed), arrays,
                              arrays + nodes, arrays + 2 * nodes};
        result.solution = anneal_core(&run, &result.was_hurried);
        sweep_free(run.sweep);
        core_free(core);
        free(arrays);
    }
    result.was_hurried |= budget_spent(&plan->budget);
    return result;
}
