/* Chooses round lengths of time, and spreads the solver's time over a replay. */
#include "replay/schedule.h"

#include <math.h>

#include "base/memory.h"
#include "solver/solver.h"

#define MINUTE 60.0
#define HOUR 3600.0
#define DAY 86400.0

#define USUAL_INTERVAL (5 * MINUTE) /* the default of demand.interval */
#define LEAST_RENEWALS 20
#define MOST_RENEWALS 256
#define MOST_STEPS 60

/* For a million requests. It leaves a quarter of a minute for reading, and for overruns. */
#define BUDGET 45.0
#define BUDGETED_REQUESTS 1e6
#define LEAST_TIME_LIMIT 0.05
/* A starved solve loses more than a skipped one. But some gaps stay wide however long it takes. */
#define MOST_NEEDED 0.5
#define NEED_DECAY 0.97

static double next_round_length(double seconds)
{
    static const double lengths[] = {
        1,          2,          5,           10,          15,          30,      MINUTE,
        2 * MINUTE, 5 * MINUTE, 10 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR,    2 * HOUR,
        3 * HOUR,   6 * HOUR,   12 * HOUR,   DAY,         2 * DAY,     3 * DAY, 7 * DAY};
    for (size_t i = 0; i < ARRAY_LENGTH(lengths); i++)
        if (lengths[i] > seconds)
            return lengths[i];
    return 2 * seconds;
}

double replay_schedule_round_down(double time, double interval)
{
    return floor(time / interval) * interval;
}

size_t replay_schedule_count_renewals(const struct replay_trace *trace, double interval)
{
    size_t count = 0;
    for (size_t i = 1; i < trace->count; i++)
        count += replay_schedule_round_down(trace->requests[i].time, interval) >
                 replay_schedule_round_down(trace->requests[i - 1].time, interval);
    return count;
}

double replay_schedule_choose_interval(const struct replay_trace *trace)
{
    double interval = 1;
    for (;;) {
        double longer = next_round_length(interval);
        bool is_too_short = replay_schedule_count_renewals(trace, interval) > MOST_RENEWALS;
        if (!is_too_short && (longer > USUAL_INTERVAL ||
                              replay_schedule_count_renewals(trace, longer) < LEAST_RENEWALS))
            return interval;
        interval = longer;
    }
}

struct replay_timeline replay_schedule_make_timeline(const struct replay_trace *trace,
                                                     double interval, double scored_from)
{
    double least = (trace->end - trace->start) / MOST_STEPS, step = 1;
    while (step < least)
        step = next_round_length(step);
    /* Otherwise some steps would have a replan's prefetching, and others none. */
    if (interval <= 4 * step)
        step = ceil(step / interval) * interval;
    double start = replay_schedule_round_down(trace->start, step);
    return (struct replay_timeline){.scored_from = scored_from,
                                    .start = start,
                                    .step = step,
                                    .count = (size_t)fmax(0, (trace->end - start) / step) + 1};
}

double replay_schedule_get_budget(const struct replay_trace *trace)
{
    return BUDGET * fmax(1, (double)trace->count / BUDGETED_REQUESTS);
}

static double get_share(const struct replay_pace *pace)
{
    return pace->seconds_left * (double)pace->waited / (double)pace->renewals_left;
}

/* A solve that has less time than posing its problem took is seldom worth it. */
static double get_least_time_limit(const struct replay_pace *pace)
{
    double least = fmax(LEAST_TIME_LIMIT, fmax(pace->overhead, pace->needed));
    return fmin(least, solver_default_settings().time_limit);
}

bool replay_schedule_can_afford(const struct replay_pace *pace)
{
    return get_share(pace) >= pace->overhead + get_least_time_limit(pace);
}

double replay_schedule_choose_time_limit(const struct replay_pace *pace)
{
    return fmin(fmax(get_share(pace) - pace->overhead, get_least_time_limit(pace)),
                solver_default_settings().time_limit);
}

void replay_schedule_note_replan(struct replay_pace *pace, double overhead, bool is_short)
{
    pace->needed = is_short ? fmin(2 * replay_schedule_choose_time_limit(pace), MOST_NEEDED)
                            : NEED_DECAY * pace->needed;
    pace->overhead = overhead;
    pace->renewals_left -= pace->waited;
    pace->waited = 0;
}
