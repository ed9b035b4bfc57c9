/* How often a replay renews its forecast, and how long each solve may take. One thread. */
#ifndef GGAP_REPLAY_SCHEDULE_H
#define GGAP_REPLAY_SCHEDULE_H

#include "replay/score.h"

/* The multiple of `interval` at or before `time`. */
double replay_schedule_round_down(double time, double interval);
/* One for each interval with requests, but the last. */
size_t replay_schedule_count_renewals(const struct replay_trace *trace, double interval);
/* A round number of seconds: the daemon's default, unless that gives too many renewals or few. */
double replay_schedule_choose_interval(const struct replay_trace *trace);
/* Some dozens of steps of a round length, where possible a multiple of the interval. */
struct replay_timeline replay_schedule_make_timeline(const struct replay_trace *trace,
                                                     double interval, double scored_from);

/* Shares a budget of real time between the renewals that are left. */
struct replay_pace {
    double seconds_left;
    size_t renewals_left; /* since the last replan */
    size_t waited;        /* how many of those have come, this one included */
    double overhead;      /* the seconds that the last replan took outside the solver */
    double needed;        /* the time limit that recent solves seem to need, or 0 */
};

/* The budget of one disk size, in seconds. It grows with the requests past a million. */
double replay_schedule_get_budget(const struct replay_trace *trace);
/* False if this renewal should be merged with the next, so that the budget holds. */
bool replay_schedule_can_afford(const struct replay_pace *pace);
double replay_schedule_choose_time_limit(const struct replay_pace *pace);
/* After a replan. `is_short` if it ran out of its time with a wide gap. */
void replay_schedule_note_replan(struct replay_pace *pace, double overhead, bool is_short);

#endif
