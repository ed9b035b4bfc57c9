/*
 * The log is read only when a tally is made, so what a killed agent had not yet reported is still
 * there for the next. Once viewers have come, quiet time is reported too, less and less often: it
 * moves the zone's clock, and so renews its forecast.
 */
#include "agent/count/collector.h"

#include <math.h>

#include "agent/count/request_line.h"
#include "agent/fill/location.h"
#include "base/clock.h"
#include "base/log.h"

#define LONGEST_PAUSE 60.0
/* An older line is more likely from before the clock was set. */
#define OLDEST_LINE 86400.0
/* nginx logs a reply when the viewer has taken it, which can be long after the agent has sent it.
 */
#define LOGGING_SECONDS 120.0

struct collector_pass {
    struct collector *collector;
    struct tally tally;
    struct request_line line;
    double earliest; /* on the wall clock */
    size_t lines, damaged;
};

struct collector collector_start(int state, struct meter *meter, double interval)
{
    double now = clock_monotonic();
    struct collector collector = {.log = {.state = state},
                                  .meter = meter,
                                  .interval = fmin(interval, LONGEST_PAUSE),
                                  .random = {(uint64_t)(clock_wall() * 1e6)},
                                  .collected_at = now,
                                  .covered_until = now,
                                  .is_first = true};
    request_log_prepare(&collector.log, clock_wall());
    return collector;
}

static void take_line(struct text text, void *context)
{
    struct collector_pass *pass = context;
    struct request_line *line = &pass->line;
    pass->lines++;
    if (!request_line_parse(text, line)) {
        pass->damaged++;
        return;
    }
    pass->earliest = fmin(pass->earliest, line->time);
    tally_add_request(&pass->tally, line->url.data, line->source, line->bytes,
                      &pass->collector->random);
}

static void warn_of_faults(struct collector *collector, const struct collector_pass *pass)
{
    if (pass->damaged && !collector->has_warned_of_damage)
        log_warning("cannot read %zu of the lines in " LOCATION_STATE "/" REQUEST_LOG_FOLDER
                    "; unless the disk was full, run ggap-site --install",
                    pass->damaged);
    collector->has_warned_of_damage |= pass->damaged > 0;
    bool has_replied = meter_take_reply(collector->meter);
    if (pass->lines)
        collector->unlogged = 0;
    else if (has_replied || collector->unlogged)
        collector->unlogged++;
    if (collector->unlogged * collector->interval > LOGGING_SECONDS &&
        !collector->has_warned_of_silence) {
        log_warning("nginx serves viewers but logs nothing in " LOCATION_STATE
                    "/" REQUEST_LOG_FOLDER ", so no demand is counted; run ggap-site --install");
        collector->has_warned_of_silence = true;
    }
}

static struct tally collect(struct collector *collector)
{
    double wall = clock_wall(), now = clock_monotonic();
    struct collector_pass pass = {
        collector, {.start = collector->covered_until, .end = now}, .earliest = wall};
    request_log_read(&collector->log, wall, take_line, &pass);
    meter_drain(collector->meter, &pass.tally);
    buffer_free(&pass.line.url);
    warn_of_faults(collector, &pass);
    if (collector->is_first)
        pass.tally.start = fmin(pass.tally.start, now - fmin(wall - pass.earliest, OLDEST_LINE));
    collector->is_first = false;
    collector->collected_at = now;
    return pass.tally;
}

static bool has_counts(const struct tally *tally)
{
    return tally->paths.map.count || tally->filled.map.count;
}

void collector_step(struct collector *collector, struct backlog *backlog)
{
    request_log_prepare(&collector->log, clock_wall());
    if (clock_monotonic() - collector->collected_at < collector->interval)
        return;
    struct tally tally = collect(collector);
    bool has_had_viewers = collector->quiet_pause > 0;
    if (has_had_viewers && !has_counts(&tally) && tally.end - tally.start < collector->quiet_pause)
        return;
    collector->covered_until = tally.end;
    collector->quiet_pause = tally.paths.map.count
                                 ? collector->interval
                                 : fmin(2 * collector->quiet_pause, LONGEST_PAUSE);
    if (has_had_viewers || has_counts(&tally))
        backlog_add(backlog, &tally, &collector->random);
}

void collector_finish(struct collector *collector, struct backlog *backlog)
{
    struct tally tally = collect(collector);
    if (has_counts(&tally))
        backlog_add(backlog, &tally, &collector->random);
}
