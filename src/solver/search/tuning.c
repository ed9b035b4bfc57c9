/* The annealing schedules in use. tuning.h explains each number. */
#include "solver/search/tuning.h"

const struct tuning tuning_default = {
    .general[SCHEDULE_STANDARD] =
        {
            .temperature = {.first = 0.008, .last = 0.005},
            .slope = {.first = 0.03, .last = 15},
            .overload = {.first = 0.003, .last = 3},
            .begin = 0,
            .window = 0.025,
            .reselect = 0.25,
        },
    .general[SCHEDULE_NEAR_FEASIBLE] =
        {
            .temperature = {.first = 0.025, .last = 0.018},
            .slope = {.first = 0.6, .last = 200},
            .overload = {.first = 0.1, .last = 16},
            .begin = 0,
            .window = 0.5,
            .reselect = 1.6,
        },
    .general[SCHEDULE_REPLAN] =
        {
            .temperature = {.first = 0.005, .last = 0.003},
            .slope = {.first = 0.3, .last = 15},
            .overload = {.first = 0.01, .last = 3},
            .begin = 0,
            .window = 0.025,
            .reselect = 1,
        },
    .general[SCHEDULE_REHEAT] =
        {
            .temperature = {.first = 0.024, .last = 0.015},
            .slope = {.first = 0.03, .last = 15},
            .overload = {.first = 0.003, .last = 3},
            .begin = 0.6,
            .window = 0.025,
            .reselect = 0.25,
        },
    .coarse_reheat =
        {
            .temperature = {.first = 0.008, .last = 0.045},
            .slope = {.first = 0.03, .last = 80},
            .overload = {.first = 0.003, .last = 4},
            .begin = 0.6,
            .window = 0.2,
            .reselect = 1.3,
        },
    .packing[SCHEDULE_STANDARD] =
        {
            .temperature = {.first = 0.0016, .last = 0.001},
            .slope = {.first = 0.3, .last = 5},
            .overload = {.first = 0.25, .last = 2.5},
            .begin = 0,
            .window = 0.025,
            .reselect = 0.25,
        },
    .packing[SCHEDULE_NEAR_FEASIBLE] =
        {
            .temperature = {.first = 0.0005, .last = 0.0003},
            .slope = {.first = 0.02, .last = 12},
            .overload = {.first = 0.001, .last = 4},
            .begin = 0,
            .window = 0.05,
            .reselect = 0.1,
        },
    .packing[SCHEDULE_REPLAN] =
        {
            .temperature = {.first = 0.001, .last = 0.001},
            .slope = {.first = 0.3, .last = 15},
            .overload = {.first = 0.1, .last = 5},
            .begin = 0,
            .window = 0.025,
            .reselect = 1,
        },
    .packing[SCHEDULE_REHEAT] =
        {
            .temperature = {.first = 0.003, .last = 0.002},
            .slope = {.first = 0.03, .last = 15},
            .overload = {.first = 0.01, .last = 5},
            .begin = 0.6,
            .window = 0.025,
            .reselect = 0.25,
        },
    .coarse_from = 2,
    .temperature_power = 0.9,
    .slope_power = 0.6,
    .overload_power = 0.8,
    .quench_share = 0.2,
    .quench_factor = 0.1,
    .window_temperatures = 5,
};
