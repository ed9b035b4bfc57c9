/*
 * What a move can gain shrinks with the *grain*: how large an item is against a node. The figures
 * are for a grain of 1, ten items to a node, in typical prices and item sizes.
 */
#include "solver/search/schedule.h"

/* Over this last share of a run the temperature falls by a further factor. */
#define QUENCH 0.2
#define QUENCH_FACTOR 0.1
#define COARSE_GRAIN 2
/* Where all nodes are alike, places differ only by how well items fit. */
#define PACKING_TEMPERATURE 0.05
#define PACKING_OVERLOAD 20

static double measure_grain(const struct market *market)
{
    double per_node = market->total_capacity / market->holder_count / market->mean_item_bytes;
    return 10 / larger(per_node, 1);
}

bool schedule_is_coarse(const struct market *market)
{
    return measure_grain(market) >= COARSE_GRAIN;
}

static struct ramp scale(struct ramp ramp, double factor)
{
    return (struct ramp){ramp.first * factor, ramp.last * factor};
}

struct schedule schedule_create(const struct market *market, double unit, enum recipe_name name)
{
    const struct schedule recipes[] = {
        [RECIPE_USUAL] = {{0.008, 0.005}, {0.03, 15}, {0.003, 3}, 0, 0.025, 0.25},
        [RECIPE_RESTLESS] = {{0.011, 0.027}, {0.2, 40}, {0.04, 120}, 0, 0.5, 1.5},
        [RECIPE_REHEAT] = {{0.024, 0.015}, {0.03, 15}, {0.003, 3}, 0.6, 0.025, 0.25},
    };
    struct schedule schedule = recipes[name];
    double grain = measure_grain(market), bytes = market->mean_item_bytes;
    bool packing = market->edge_count == 0;
    schedule.temperature = scale(schedule.temperature, unit * bytes * pow(grain, 0.9) *
                                                           (packing ? PACKING_TEMPERATURE : 1));
    schedule.slope = scale(schedule.slope, unit / bytes * pow(grain, 0.6));
    schedule.overload =
        scale(schedule.overload, unit * pow(grain, 0.8) * (packing ? PACKING_OVERLOAD : 1));
    schedule.window *= unit * sqrt(grain);
    return schedule;
}

double schedule_ramp(struct ramp ramp, double progress)
{
    return ramp.first * pow(ramp.last / ramp.first, progress);
}

double schedule_temperature(const struct schedule *schedule, double progress)
{
    double quenched = larger(0, 1 - (1 - progress) / QUENCH);
    return schedule_ramp(schedule->temperature, progress) * pow(QUENCH_FACTOR, quenched);
}

struct window schedule_window(const struct schedule *schedule, double progress)
{
    return (struct window){5 * schedule_ramp(schedule->temperature, progress), schedule->window};
}
