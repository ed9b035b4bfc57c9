/*
 * Minimises the Lagrangian dual over the node prices, smoothing it less at each stage.
 *
 * For speed, a round's table has only the options that are near the best. That is sound only near
 * the present prices, so they stay within a trust region, whose radius doubles when one reaches it.
 */
#include "solver/prices/pricing.h"

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/prices/descent.h"
#include "solver/prices/pass.h"
#include "solver/prices/reduced_profit.h"

/* Each stage multiplies the temperature by this. */
#define COOLING 0.3
/* From this radius on, nothing is left out of the table. */
#define WIDE_RADIUS 0.4
enum {
    MOST_ROUNDS = 16,
    MOST_PASSES = 60
};

struct pricing_round {
    struct pricing *pricing;
    struct pass *pass;
    double temperature;
    double *point, *lower, *upper, *stiffness;
};

void pricing_guess(struct pricing *pricing)
{
    const struct presolved *presolved = pricing->presolved;
    for (uint32_t node = 0; node < presolved->node_count; node++)
        pricing->prices[node] = 0;
    struct reduced_profits reduced = reduced_profit_begin(presolved, NULL, pricing->prices);
    struct ranked *order = memory_allocate(presolved->content_count, sizeof *order);
    double room = presolved->total_capacity, price = 0;
    uint32_t count = 0;
    struct budget_meter meter = {.budget = pricing->limit};
    for (uint32_t g = 0; g < presolved->content_count && !meter.spent; g++) {
        budget_meter_spent(&meter, presolved_count_options(presolved, g));
        double density = reduced_profit_of_content(&reduced, g) / presolved->contents[g].bytes;
        room -= pricing->choices[g] == CHOICE_IN ? presolved->contents[g].bytes : 0;
        if (density > 0 && pricing->choices[g] != CHOICE_OUT)
            order[count++] = (struct ranked){density, g};
    }
    ranking_sort(order, count);
    for (uint32_t k = 0; k < count && (k == 0 || room > 0); k++) {
        price = order[k].score;
        if (pricing->choices[order[k].index] == CHOICE_FREE)
            room -= presolved->contents[order[k].index].bytes;
    }
    pricing->unit =
        price > 0 ? larger(price, PRICING_LEAST_UNIT) : 1 / larger(1, presolved->total_capacity);
    for (uint32_t node = 0; node < presolved->node_count; node++)
        pricing->prices[node] = presolved->capacity[node] > 0 ? price : 0;
    free(order);
    reduced_profit_end(&reduced);
}

/* The typical price is the mean over priced capacity. It may fall only fourfold at a time. */
static void update_unit(struct pricing *pricing)
{
    double rent = 0, room = 0;
    for (uint32_t node = 0; node < pricing->presolved->node_count; node++) {
        double capacity =
            pricing->prices[node] > 0 ? (double)pricing->presolved->capacity[node] : 0;
        rent += pricing->prices[node] * capacity;
        room += capacity;
    }
    if (room > 0)
        pricing->unit = larger(larger(rent / room, pricing->unit / 4), PRICING_LEAST_UNIT);
}

bool pricing_resume(struct pricing *pricing)
{
    pricing->unit = 0;
    update_unit(pricing);
    return pricing->unit > 0;
}

static double evaluate(void *context, const double *point, double *gradient)
{
    struct pricing_round *round = context;
    return pass_run(round->pass, point, round->temperature, gradient);
}

static void set_box(struct pricing_round *round, double radius)
{
    const struct pricing *pricing = round->pricing;
    for (uint32_t node = 0; node < pricing->presolved->node_count; node++) {
        double price = pricing->prices[node] / pricing->unit;
        double capacity = (double)pricing->presolved->capacity[node];
        /* Even a whole table needs a limit: it lacks the patterns that distant prices would need,
         * and forced contents that do not fit would raise prices without end. */
        double reach =
            radius < WIDE_RADIUS ? radius : (pricing->patterns ? 0.5 : 4) * larger(1, price);
        round->point[node] = price;
        round->lower[node] = capacity > 0 ? larger(0, price - reach) : price;
        round->upper[node] = capacity > 0 ? price + reach : price;
        round->stiffness[node] = larger(capacity, 1);
    }
}

/* Returns whether a price ended on the edge of the trust region. */
static bool run_round(struct pricing_round *round, double radius, const struct budget *budget)
{
    struct pricing *pricing = round->pricing;
    const struct presolved *presolved = pricing->presolved;
    double window = radius < WIDE_RADIUS ? 2 * radius + 6 * round->temperature : INFINITY;
    struct table_source source = {presolved,       pricing->patterns,      pricing->choices,
                                  pricing->prices, window * pricing->unit, pricing->unit,
                                  budget};
    struct table *table = table_create(&source, pricing->thread_pool);
    if (budget_spent(budget)) {
        table_free(table);
        return false;
    }
    round->pass = pass_create(table, pricing->kernel, pricing->thread_pool);
    set_box(round, radius);
    struct descent descent = {.size = presolved->node_count,
                              .evaluate = evaluate,
                              .context = round,
                              .lower = round->lower,
                              .upper = round->upper,
                              .stiffness = round->stiffness,
                              .first_step = 2 * round->temperature,
                              .tolerance = 1e-3 * round->temperature * presolved->total_capacity,
                              .max_evaluations = MOST_PASSES,
                              .budget = budget};
    descent_run(&descent, round->point);
    pass_free(round->pass);
    table_free(table);
    bool held = false;
    for (uint32_t node = 0; node < presolved->node_count; node++) {
        double price = round->point[node];
        pricing->prices[node] = price * pricing->unit;
        held |= presolved->capacity[node] > 0 &&
                (price >= round->upper[node] || (price > 0 && price <= round->lower[node]));
    }
    update_unit(pricing);
    return held;
}

/* Returns whether the new patterns could move the prices. */
static bool extend_patterns(struct pricing *pricing, double temperature,
                            const struct budget *budget)
{
    if (!pricing->patterns)
        return false;
    double smoothing = temperature * pricing->unit;
    double shortfall = patterns_extend(pricing->patterns, pricing->prices, 3 * smoothing,
                                       pricing->thread_pool, budget);
    return shortfall > 0.1 * smoothing * pricing->presolved->total_capacity;
}

static void run_stage(struct pricing_round *round, const struct budget *budget)
{
    double radius = 6 * round->temperature;
    for (unsigned k = 0; k < MOST_ROUNDS && !budget_spent(budget); k++) {
        bool held = run_round(round, radius, budget);
        if (!extend_patterns(round->pricing, round->temperature, budget) && !held)
            break;
        radius *= held ? 2 : 1;
    }
}

void pricing_run(struct pricing *pricing, double hottest, double coldest,
                 const struct budget *budget)
{
    assert(pricing->unit > 0 && coldest > 0);
    size_t nodes = pricing->presolved->node_count;
    double *block = memory_allocate(4 * nodes, sizeof *block);
    struct pricing_round round = {
        pricing, NULL, hottest, block, block + nodes, block + 2 * nodes, block + 3 * nodes};
    extend_patterns(pricing, hottest, budget);
    while (round.temperature >= coldest) {
        run_stage(&round, budget);
        round.temperature *= COOLING;
    }
    free(block);
}
