/*
 * What a move can gain shrinks with the *coarseness*: how large an item is against a node. The
 * figures are for a coarseness of 1, ten items to a node, in typical prices and item sizes.
 */
#include "solver/search/schedule.h"

/* Over this last share of a run the temperature falls by a further factor. */
#define QUENCH 0.2
#define QUENCH_FACTOR 0.1
#define COARSE_FROM 2

/* Temperature, slope, overload, begin, window, reselect. */
static const struct schedule schedules[] = {
    [SCHEDULE_STANDARD] = {{0.008, 0.005}, {0.03, 15}, {0.003, 3}, 0, 0.025, 0.25},
    [SCHEDULE_NEAR_FEASIBLE] = {{0.025, 0.018}, {0.6, 200}, {0.1, 16}, 0, 0.5, 1.6},
    [SCHEDULE_REPLAN] = {{0.005, 0.003}, {0.3, 15}, {0.01, 3}, 0, 0.025, 1},
    [SCHEDULE_REHEAT] = {{0.024, 0.015}, {0.03, 15}, {0.003, 3}, 0.6, 0.025, 0.25},
};
static const struct schedule coarse_reheat = {
    {0.008, 0.045}, {0.03, 80}, {0.003, 4}, 0.6, 0.2, 1.3};

/* Where all nodes are alike, places differ only by how well items fit. */
static const struct schedule packing_schedules[] = {
    [SCHEDULE_STANDARD] = {{0.0016, 0.001}, {0.3, 5}, {0.25, 2.5}, 0, 0.025, 0.25},
    [SCHEDULE_NEAR_FEASIBLE] = {{0.0005, 0.0003}, {0.02, 12}, {0.001, 4}, 0, 0.05, 0.1},
    [SCHEDULE_REPLAN] = {{0.001, 0.001}, {0.3, 15}, {0.1, 5}, 0, 0.025, 1},
    [SCHEDULE_REHEAT] = {{0.003, 0.002}, {0.03, 15}, {0.01, 5}, 0.6, 0.025, 0.25},
};

static double measure_coarseness(const struct presolved *presolved)
{
    double per_node =
        presolved->total_capacity / presolved->holder_count / presolved->mean_item_bytes;
    return 10 / larger(per_node, 1);
}

bool schedule_is_coarse(const struct presolved *presolved)
{
    return measure_coarseness(presolved) >= COARSE_FROM;
}

static struct ramp scale(struct ramp ramp, double factor)
{
    return (struct ramp){ramp.first * factor, ramp.last * factor};
}

struct schedule schedule_create(const struct presolved *presolved, double unit,
                                enum schedule_kind name)
{
    struct schedule schedule =
        presolved_is_packing(presolved) ? packing_schedules[name] : schedules[name];
    if (name == SCHEDULE_REHEAT && schedule_is_coarse(presolved) &&
        !presolved_is_packing(presolved))
        schedule = coarse_reheat;
    double coarseness = measure_coarseness(presolved), bytes = presolved->mean_item_bytes;
    schedule.temperature = scale(schedule.temperature, unit * bytes * pow(coarseness, 0.9));
    schedule.slope = scale(schedule.slope, unit / bytes * pow(coarseness, 0.6));
    schedule.overload = scale(schedule.overload, unit * pow(coarseness, 0.8));
    schedule.window *= unit * sqrt(coarseness);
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
