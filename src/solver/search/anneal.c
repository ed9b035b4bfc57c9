/*
 * Simulated annealing of one placement, with capacity as a penalty.
 *
 * At first a node's price rises only gently with its load, so items of any size can move. As the
 * run cools the penalty steepens towards the real rule: idle room earns nothing, and overload is
 * forbidden. Repair then removes what overload is left.
 */
#include "solver/search/anneal.h"

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/search/moves.h"
#include "solver/search/recount.h"
#include "solver/search/repair.h"

enum {
    STAGES = 100, /* steps of the temperature and penalties */
    SLICE = 4096  /* the work between two looks at the clock */
};
/* Up to this many items, it is cheap to keep every feasible best that the run passes. */
#define SNAPSHOT_ITEMS 5000
/* Shares of the work on copies, reached at the end of a run. */
#define REPACK_SHARE 0.7
#define RELIEF_SHARE 0.1
/* Progress until which prices follow the loads, and from which lasting overload costs more. */
#define ADAPT_UNTIL 0.5
#define REWEIGHT_FROM 0.7

struct annealer {
    const struct anneal_plan *plan;
    struct annealing_state *state;
    double *prices;
    double *overload_weight; /* by node: multiplies the charge for overload */
    uint32_t *overloaded;    /* the nodes that were overloaded as this slice began */
    struct schedule schedule;
    double overhead;       /* seconds that pricing the candidate list and placing once took */
    uint64_t next_refresh; /* in work */
    struct anneal_result best;
};

static void set_penalties(struct annealer *run, double progress)
{
    double slope = schedule_ramp(run->schedule.slope, progress);
    double overload = schedule_ramp(run->schedule.overload, progress);
    for (uint32_t node = 0; node < run->plan->presolved->node_count; node++)
        layout_set_penalty(run->state->layout, node, run->prices[node], slope,
                           overload * run->overload_weight[node]);
    run->state->temperature = schedule_temperature(run->plan->tuning, &run->schedule, progress);
}

/* Early on, prices follow the loads; later, a node that stays overloaded charges ever more. */
static void adapt(struct annealer *run, double progress)
{
    double pull = 0.05 * schedule_ramp(run->schedule.slope, progress);
    for (uint32_t node = 0; node < run->plan->presolved->node_count; node++) {
        double excess = (double)run->state->layout->bins[node].excess;
        if (progress < ADAPT_UNTIL)
            run->prices[node] =
                larger(0, run->prices[node] +
                              pull * smaller(excess, 10 * run->plan->presolved->mean_item_bytes));
        if (progress >= REWEIGHT_FROM)
            run->overload_weight[node] = excess > 0 ? run->overload_weight[node] * 1.4
                                                    : larger(1, run->overload_weight[node] * 0.9);
    }
}

static void keep_if_best(struct annealer *run)
{
    const struct layout *layout = run->state->layout;
    if (layout->overloaded ||
        (run->best.solution && layout->score <= run->best.score * (1 + 1e-12)))
        return;
    solution_free(run->best.solution);
    run->best.solution = layout_export(layout);
    run->best.score = layout->score;
    run->best.idle = layout_idle(layout);
}

static void repeat(struct annealer *run, bool (*move)(struct annealing_state *), double work)
{
    struct annealing_state *state = run->state;
    bool snapshots = state->presolved->item_count <= SNAPSHOT_ITEMS;
    for (uint64_t end = state->work + (uint64_t)work; state->work < end && !state->meter.spent;)
        if (move(state) && snapshots)
            keep_if_best(run);
}

static void relieve(struct annealer *run, double work)
{
    struct annealing_state *state = run->state;
    const struct layout *layout = state->layout;
    uint32_t count = 0;
    for (uint32_t node = 0; layout->overloaded && node < layout->nowhere; node++)
        if (layout->bins[node].excess > 0)
            run->overloaded[count++] = node;
    for (uint64_t end = state->work + (uint64_t)work; count && state->work < end;) {
        uint32_t at = annealing_state_draw(state, count);
        if (layout->bins[run->overloaded[at]].excess <= 0)
            run->overloaded[at] = run->overloaded[--count];
        else
            moves_relieve(state, run->overloaded[at]);
    }
}

static void run_slice(struct annealer *run, double work, double progress)
{
    double reselect = run->state->list->content_count ? run->schedule.reselect : 0;
    double repack = REPACK_SHARE * progress, on_copies = work / (1 + reselect);
    repeat(run, moves_reselect, on_copies * reselect);
    repeat(run, moves_repack, on_copies * repack);
    relieve(run, on_copies * RELIEF_SHARE * progress);
    repeat(run, moves_shift, 1 + on_copies * (1 - repack));
}

static void refresh_candidates(struct annealer *run, double progress, bool reprice)
{
    const struct presolved *presolved = run->plan->presolved;
    struct annealing_state *state = run->state;
    if (reprice)
        candidate_list_price(state->list, run->prices,
                             schedule_window(run->plan->tuning, &run->schedule, progress));
    if (state->meter.spent)
        return;
    candidate_list_focus(state->list, state->layout,
                         schedule_window(run->plan->tuning, &run->schedule, progress));
    double cost =
        (double)presolved->edge_count + presolved->item_count + 2.0 * presolved->service_count;
    run->next_refresh = state->work + (uint64_t)larger(3 * cost, (double)run->plan->work / 16);
}

/* The schedule follows the work done, unless the clock says that it must go faster. */
static void cool(struct annealer *run)
{
    const struct anneal_plan *plan = run->plan;
    struct annealing_state *state = run->state;
    double allowance = budget_left(&plan->budget) - run->overhead, began = clock_monotonic();
    unsigned first = (unsigned)(run->schedule.begin * STAGES);
    double stage_work = (double)plan->work / (STAGES - first);
    double slice = smaller(stage_work, larger(SLICE, 4.0 * plan->presolved->node_count));
    if (allowance <= 0)
        return;
    refresh_candidates(run, run->schedule.begin, false);
    for (unsigned stage = first; stage < STAGES && !budget_spent(&plan->budget); stage++) {
        double progress = stage / (STAGES - 1.0);
        double due = began + allowance * (stage + 1 - first) / (STAGES - first);
        if (state->work >= run->next_refresh)
            refresh_candidates(run, progress, true);
        set_penalties(run, progress);
        uint64_t end = state->work + (uint64_t)stage_work;
        while (state->work < end && !state->meter.spent && clock_monotonic() < due &&
               !budget_spent(&plan->budget))
            run_slice(run, slice, progress);
        run->best.work_lost -= stage_work - larger(0, (double)end - (double)state->work);
        adapt(run, progress);
    }
}

/* Contents in the order to take them: those chosen, then by surplus per byte. */
static uint32_t rank_contents(const struct annealer *run, struct ranked *order)
{
    const struct presolved *presolved = run->plan->presolved;
    const double *surplus = run->state->list->surplus;
    const uint8_t *choices = run->state->list->choices;
    uint32_t count = 0;
    for (uint32_t g = 0; g < presolved->content_count; g++)
        if (surplus[g] > -INFINITY && choices[g] != CHOICE_OUT)
            order[count++] = (struct ranked){
                choices[g] == CHOICE_IN ? INFINITY : surplus[g] / presolved->contents[g].bytes, g};
    ranking_sort(order, count);
    return count;
}

/* The greedy placement. It takes contents in order until the room is used, rather than those with a
 * surplus: prices that are slightly too high would leave none. */
static void construct(struct annealer *run)
{
    const struct presolved *presolved = run->plan->presolved;
    struct annealing_state *state = run->state;
    struct ranked *order = memory_allocate(presolved->content_count, sizeof *order);
    uint32_t count = rank_contents(run, order);
    double room = presolved->total_capacity, unit = run->plan->unit;
    for (uint32_t node = 0; node < presolved->node_count; node++)
        layout_set_penalty(state->layout, node, run->prices[node], 0, 0.2 * unit);
    for (uint32_t k = 0; k < count && order[k].score > -0.1 * unit && !state->meter.spent; k++) {
        double bytes = presolved->contents[order[k].index].bytes;
        bool sure = order[k].score > 0.1 * unit || presolved_is_packing(presolved);
        if ((bytes > room && order[k].score < INFINITY) ||
            !moves_add_content(state, order[k].index, sure ? -INFINITY : -0.1 * unit * bytes))
            continue;
        for (uint32_t s = 0; s < state->plan_length; s++)
            room -= (double)presolved->items[state->plan[s].item].size;
    }
    free(order);
}

/* Adds to an old placement the contents that earn their rent and fetch costs, even if they overload
 * nodes. */
static void complete(struct annealer *run)
{
    struct annealing_state *state = run->state;
    struct ranked *order = memory_allocate(state->presolved->content_count, sizeof *order);
    uint32_t count = rank_contents(run, order);
    for (uint32_t node = 0; node < state->presolved->node_count; node++)
        layout_set_penalty(state->layout, node, run->prices[node], 0, 0.05 * run->plan->unit);
    for (uint32_t k = 0; k < count && order[k].score > -0.1 * run->plan->unit; k++)
        if (!layout_is_placed(state->layout, order[k].index) && !state->meter.spent)
            moves_add_content(state, order[k].index, 0);
    free(order);
}

/* Every step gives up once the meter is spent, and none may follow one that did. */
static void run_steps(struct annealer *run, double began)
{
    const struct anneal_plan *plan = run->plan;
    struct annealing_state *state = run->state;
    candidate_list_price(state->list, run->prices,
                         schedule_window(plan->tuning, &run->schedule, run->schedule.begin));
    if (plan->start)
        layout_import(state->layout, plan->start);
    if (state->meter.spent)
        return;
    if (plan->history)
        complete(run);
    else if (!plan->start)
        construct(run);
    run->overhead = 1.5 * (clock_monotonic() - began);
    if (plan->work && !state->meter.spent)
        cool(run);
    recount_assert(state->layout);
    if (!state->meter.spent)
        repair_overloads(state, plan->prices);
    if (state->meter.spent)
        return;
    repair_fill(state, &plan->budget);
    recount_assert(state->layout);
    keep_if_best(run);
}

struct anneal_result anneal_run(const struct anneal_plan *plan)
{
    const struct presolved *presolved = plan->presolved;
    double began = clock_monotonic();
    struct annealer run = {
        .plan = plan,
        .best.work_lost = (double)plan->work,
        .schedule = schedule_create(plan->tuning, presolved, plan->unit, plan->kind),
        .state = annealing_state_create(presolved, plan->patterns, plan->choices, plan->seed),
        .prices = memory_copy(plan->prices, presolved->node_count, sizeof(double)),
        .overload_weight = memory_allocate(presolved->node_count, sizeof(double)),
        .overloaded = memory_allocate(presolved->node_count, sizeof(uint32_t))};
    for (uint32_t node = 0; node < presolved->node_count; node++)
        run.overload_weight[node] = 1;
    run.state->meter.budget = plan->limit;
    run.state->layout->history = plan->history;
    run.state->layout->charge = plan->charge;
    run_steps(&run, began);
    assert(run.best.solution || run.state->meter.spent);
    run.best.work = run.state->work;
    annealing_state_free(run.state);
    free(run.prices);
    free(run.overload_weight);
    free(run.overloaded);
    return run.best;
}
