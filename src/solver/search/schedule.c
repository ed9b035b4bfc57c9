/* Picks the annealing schedule that suits a problem, and scales it to its prices and sizes. */
#include "solver/search/schedule.h"

#include "base/invariant.h"

/* This many items to a node is a coarseness of 1. */
#define REFERENCE_ITEMS_PER_NODE 10

static double measure_coarseness(const struct presolved *presolved)
{
    double per_node =
        presolved->total_capacity / presolved->holder_count / presolved->mean_item_bytes;
    return REFERENCE_ITEMS_PER_NODE / larger(per_node, 1);
}

bool schedule_is_coarse(const struct tuning *tuning, const struct presolved *presolved)
{
    return measure_coarseness(presolved) >= tuning->coarse_from;
}

static struct schedule choose(const struct tuning *tuning, const struct presolved *presolved,
                              enum schedule_kind kind)
{
    if (presolved_is_packing(presolved))
        return tuning->packing[kind];
    if (kind == SCHEDULE_REHEAT && schedule_is_coarse(tuning, presolved))
        return tuning->coarse_reheat;
    return tuning->general[kind];
}

static struct ramp scale(struct ramp ramp, double factor)
{
    assert(ramp.first > 0 && ramp.last > 0);
    return (struct ramp){ramp.first * factor, ramp.last * factor};
}

struct schedule schedule_create(const struct tuning *tuning, const struct presolved *presolved,
                                double unit, enum schedule_kind kind)
{
    struct schedule schedule = choose(tuning, presolved, kind);
    assert(unit > 0 && schedule.begin >= 0 && schedule.begin < 1);
    double coarseness = measure_coarseness(presolved), bytes = presolved->mean_item_bytes;
    schedule.temperature =
        scale(schedule.temperature, unit * bytes * pow(coarseness, tuning->temperature_power));
    schedule.slope = scale(schedule.slope, unit / bytes * pow(coarseness, tuning->slope_power));
    schedule.overload = scale(schedule.overload, unit * pow(coarseness, tuning->overload_power));
    schedule.window *= unit * sqrt(coarseness);
    return schedule;
}

double schedule_ramp(struct ramp ramp, double progress)
{
    return ramp.first * pow(ramp.last / ramp.first, progress);
}

double schedule_temperature(const struct tuning *tuning, const struct schedule *schedule,
                            double progress)
{
    double quenched = larger(0, 1 - (1 - progress) / tuning->quench_share);
    return schedule_ramp(schedule->temperature, progress) * pow(tuning->quench_factor, quenched);
}

struct window schedule_window(const struct tuning *tuning, const struct schedule *schedule,
                              double progress)
{
    double temperature = schedule_ramp(schedule->temperature, progress);
    return (struct window){tuning->window_temperatures * temperature, schedule->window};
}
