/*
 * While it is hot, capacity is soft: a node's price only leans against its load, so items of any
 * size can move. As it cools the tariff steepens into the true one, where idle room earns nothing
 * and overload is not allowed.
 */
#include "solver/search/anneal.h"

#include "base/memory.h"
#include "solver/search/moves.h"
#include "solver/search/repair.h"

enum {
    STAGES = 100,
    SLICE = 4096
};
/* Up to this many items, it is cheap to keep every feasible best that the run passes. */
#define SNAPSHOT_ITEMS 5000
/* Shares of the work on copies, reached at the end of a run. */
#define REPACK_SHARE 0.7
#define RELIEF_SHARE 0.1
/* Prices follow the loads until the first of these; pressure builds from the second. */
#define ADAPT_UNTIL 0.5
#define PRESS_FROM 0.7

struct run {
    const struct anneal_plan *plan;
    struct walker *walker;
    double *prices;
    double *pressure;   /* by node: multiplies the charge for overload */
    uint32_t *strained; /* the nodes that were overloaded as this slice began */
    struct schedule schedule;
    double overhead;    /* seconds that pricing the menu and placing once took */
    uint64_t next_menu; /* in work */
    struct outcome best;
};

static void set_tariffs(struct run *run, double progress)
{
    double slope = schedule_ramp(run->schedule.slope, progress);
    double overload = schedule_ramp(run->schedule.overload, progress);
    for (uint32_t node = 0; node < run->plan->market->node_count; node++)
        layout_set_tariff(run->walker->layout, node, run->prices[node], slope,
                          overload * run->pressure[node]);
    run->walker->temperature = schedule_temperature(&run->schedule, progress);
}

/* Early on, prices follow the loads; later, a node that stays overloaded charges ever more. */
static void adapt(struct run *run, double progress)
{
    double pull = 0.05 * schedule_ramp(run->schedule.slope, progress);
    for (uint32_t node = 0; node < run->plan->market->node_count; node++) {
        double excess = (double)run->walker->layout->bins[node].excess;
        if (progress < ADAPT_UNTIL)
            run->prices[node] =
                larger(0, run->prices[node] +
                              pull * smaller(excess, 10 * run->plan->market->mean_item_bytes));
        if (progress >= PRESS_FROM)
            run->pressure[node] =
                excess > 0 ? run->pressure[node] * 1.4 : larger(1, run->pressure[node] * 0.9);
    }
}

static void keep_if_best(struct run *run)
{
    const struct layout *layout = run->walker->layout;
    if (layout->overloaded ||
        (run->best.solution && layout->score <= run->best.score * (1 + 1e-12)))
        return;
    solution_free(run->best.solution);
    run->best.solution = layout_export(layout);
    run->best.score = layout->score;
    run->best.idle = layout_idle(layout);
}

static void repeat(struct run *run, bool (*move)(struct walker *), double work)
{
    struct walker *walker = run->walker;
    bool snapshots = walker->market->item_count <= SNAPSHOT_ITEMS;
    for (uint64_t end = walker->work + (uint64_t)work; walker->work < end;)
        if (move(walker) && snapshots)
            keep_if_best(run);
}

static void relieve(struct run *run, double work)
{
    struct walker *walker = run->walker;
    const struct layout *layout = walker->layout;
    uint32_t count = 0;
    for (uint32_t node = 0; layout->overloaded && node < layout->nowhere; node++)
        if (layout->bins[node].excess > 0)
            run->strained[count++] = node;
    for (uint64_t end = walker->work + (uint64_t)work; count && walker->work < end;) {
        uint32_t at = walker_below(walker, count);
        if (layout->bins[run->strained[at]].excess <= 0)
            run->strained[at] = run->strained[--count];
        else
            moves_relieve(walker, run->strained[at]);
    }
}

static void run_slice(struct run *run, double work, double progress)
{
    double reselect = run->walker->menu->content_count ? run->schedule.reselect : 0;
    double repack = REPACK_SHARE * progress, on_copies = work / (1 + reselect);
    repeat(run, moves_reselect, on_copies * reselect);
    repeat(run, moves_repack, on_copies * repack);
    relieve(run, on_copies * RELIEF_SHARE * progress);
    repeat(run, moves_shift, 1 + on_copies * (1 - repack));
}

static void refresh_menu(struct run *run, double progress, bool reprice)
{
    const struct market *market = run->plan->market;
    struct walker *walker = run->walker;
    if (reprice)
        menu_price(walker->menu, run->prices, schedule_window(&run->schedule, progress));
    menu_focus(walker->menu, walker->layout, schedule_window(&run->schedule, progress));
    double cost = (double)market->edge_count + market->item_count + 2.0 * market->service_count;
    run->next_menu = walker->work + (uint64_t)larger(3 * cost, (double)run->plan->work / 16);
}

/* The schedule follows the work done, unless the clock says that it must go faster. */
static void cool(struct run *run)
{
    const struct anneal_plan *plan = run->plan;
    struct walker *walker = run->walker;
    double allowance = budget_left(&plan->budget) - run->overhead, began = clock_monotonic();
    unsigned first = (unsigned)(run->schedule.begin * STAGES);
    double stage_work = (double)plan->work / (STAGES - first);
    double slice = smaller(stage_work, larger(SLICE, 4.0 * plan->market->node_count));
    refresh_menu(run, run->schedule.begin, false);
    for (unsigned stage = first; stage < STAGES && allowance > 0 && !budget_spent(&plan->budget);
         stage++) {
        double progress = stage / (STAGES - 1.0);
        double due = began + allowance * (stage + 1 - first) / (STAGES - first);
        if (walker->work >= run->next_menu)
            refresh_menu(run, progress, true);
        set_tariffs(run, progress);
        uint64_t end = walker->work + (uint64_t)stage_work;
        while (walker->work < end && clock_monotonic() < due && !budget_spent(&plan->budget))
            run_slice(run, slice, progress);
        adapt(run, progress);
    }
}

/* Contents in the order to take them: those chosen, then by surplus per byte. */
static uint32_t rank_contents(const struct run *run, struct ranked *order)
{
    const struct market *market = run->plan->market;
    const double *surplus = run->walker->menu->surplus;
    const uint8_t *choices = run->walker->menu->choices;
    uint32_t count = 0;
    for (uint32_t g = 0; g < market->content_count; g++)
        if (surplus[g] > -INFINITY && choices[g] != CHOICE_OUT)
            order[count++] = (struct ranked){
                choices[g] == CHOICE_IN ? INFINITY : surplus[g] / market->contents[g].bytes, g};
    ranking_sort(order, count);
    return count;
}

/* By rank until the room is used, never by sign: prices a hair too high would take nothing. */
static void construct(struct run *run)
{
    const struct market *market = run->plan->market;
    struct walker *walker = run->walker;
    struct ranked *order = memory_allocate(market->content_count, sizeof *order);
    uint32_t count = rank_contents(run, order);
    double room = market->total_capacity, unit = run->plan->unit;
    for (uint32_t node = 0; node < market->node_count; node++)
        layout_set_tariff(walker->layout, node, run->prices[node], 0, 0.2 * unit);
    for (uint32_t k = 0; k < count && order[k].score > -0.1 * unit; k++) {
        double bytes = market->contents[order[k].index].bytes;
        bool sure = order[k].score > 0.1 * unit || market_is_packing(market);
        if ((bytes > room && order[k].score < INFINITY) ||
            !moves_add_content(walker, order[k].index, sure ? -INFINITY : -0.1 * unit * bytes))
            continue;
        for (uint32_t s = 0; s < walker->plan_length; s++)
            room -= (double)market->items[walker->plan[s].item].size;
    }
    free(order);
}

/* Adds to an inherited layout the contents that pay their rent and fees, wherever they overload. */
static void complete(struct run *run)
{
    struct walker *walker = run->walker;
    struct ranked *order = memory_allocate(walker->market->content_count, sizeof *order);
    uint32_t count = rank_contents(run, order);
    for (uint32_t node = 0; node < walker->market->node_count; node++)
        layout_set_tariff(walker->layout, node, run->prices[node], 0, 0.05 * run->plan->unit);
    for (uint32_t k = 0; k < count && order[k].score > -0.1 * run->plan->unit; k++)
        if (!layout_is_placed(walker->layout, order[k].index))
            moves_add_content(walker, order[k].index, 0);
    free(order);
}

struct outcome anneal_run(const struct anneal_plan *plan)
{
    const struct market *market = plan->market;
    double began = clock_monotonic();
    struct run run = {.plan = plan,
                      .schedule = schedule_create(market, plan->unit, plan->recipe),
                      .walker = walker_create(market, plan->patterns, plan->choices, plan->seed),
                      .prices = memory_copy(plan->prices, market->node_count, sizeof(double)),
                      .pressure = memory_allocate(market->node_count, sizeof(double)),
                      .strained = memory_allocate(market->node_count, sizeof(uint32_t))};
    for (uint32_t node = 0; node < market->node_count; node++)
        run.pressure[node] = 1;
    menu_price(run.walker->menu, run.prices, schedule_window(&run.schedule, run.schedule.begin));
    run.walker->layout->history = plan->history;
    run.walker->layout->charge = plan->charge;
    if (plan->start)
        layout_import(run.walker->layout, plan->start);
    if (plan->history)
        complete(&run);
    else if (!plan->start)
        construct(&run);
    run.overhead = 1.5 * (clock_monotonic() - began);
    if (plan->work)
        cool(&run);
    repair_overloads(run.walker, plan->prices);
    repair_fill(run.walker, &plan->budget);
    keep_if_best(&run);
    run.best.work = run.walker->work;
    walker_free(run.walker);
    free(run.prices);
    free(run.pressure);
    free(run.strained);
    return run.best;
}
