/* The sentences that the table and the page share. */
#include "replay/study.h"

#include <math.h>
#include <stdio.h>
#include <time.h>

#include "base/memory.h"

#define LEVEL 0.0005 /* a difference of shares that the figures do not show */
#define NOTABLE 0.01 /* of the bytes */
#define FEW_REPLANS 10

struct units_text replay_study_format_share(double share)
{
    struct units_text out;
    snprintf(out.text, sizeof out.text, fabs(share) < 1e6 ? "%.1f%%" : "%.3g%%",
             fabs(share) < LEVEL ? 0 : 100 * share);
    return out;
}

struct units_text replay_study_format_disk(const struct replay_study *study,
                                           const struct replay_run *run)
{
    struct units_text out;
    double percent = 100 * (double)run->mean_capacity / study->trace->distinct_bytes;
    snprintf(out.text, sizeof out.text, percent < 100 ? "%.3g%%" : "%.0f%%", percent);
    return out;
}

struct units_text replay_study_format_duration(double seconds)
{
    static const struct {
        double length;
        char letter;
    } units[] = {{86400, 'd'}, {3600, 'h'}, {60, 'm'}, {1, 's'}};
    size_t i = 0;
    while (i + 1 < ARRAY_LENGTH(units) && fmod(seconds, units[i].length) != 0)
        i++;
    struct units_text out;
    snprintf(out.text, sizeof out.text, "%.10g%c", seconds / units[i].length, units[i].letter);
    return out;
}

struct units_text replay_study_format_time(double time, const char *format)
{
    struct units_text out;
    time_t seconds = (time_t)time;
    struct tm parts;
    if (!gmtime_r(&seconds, &parts) || !strftime(out.text, sizeof out.text, format, &parts))
        snprintf(out.text, sizeof out.text, "%.15g", time);
    return out;
}

struct units_text replay_study_format_bytes(double bytes)
{
    return units_format_size((int64_t)fmin(bytes, 0x1p62));
}

static const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

static void describe_network(const struct replay_study *study, struct buffer *out)
{
    const struct replay_layout *layout = study->layout;
    uint32_t nodes = study->trace->nodes.count;
    buffer_add_format(out, "%u node%s", nodes, plural(nodes));
    if (!layout->reach_count)
        buffer_add_text(out, " from the problem");
    else if (nodes > 1)
        buffer_add_text(out, layout->reach_count > 1 ? " on a ring, reach " : ", reach ");
    for (size_t i = 0; nodes > 1 && i < layout->reach_count; i++)
        buffer_add_format(out, "%s%g", i ? "," : "", layout->reach[i]);
    char text[FILL_MODE_TEXT_SIZE];
    if (layout->fill)
        buffer_add_format(out, ", fill %s", fill_mode_format(layout->fill, text));
    buffer_add_format(out, "; ggapd replans every %s.\n",
                      replay_study_format_duration(study->settings->interval).text);
}

void replay_study_describe(const struct replay_study *study, struct buffer *out)
{
    static const char format[] = "%Y-%m-%d %H:%M:%S";
    const struct replay_trace *trace = study->trace;
    buffer_add_format(out, "They ask for %u file%s of %s in all, from %s to %s UTC.\n",
                      trace->distinct_files, plural(trace->distinct_files),
                      replay_study_format_bytes(trace->distinct_bytes).text,
                      replay_study_format_time(trace->start, format).text,
                      replay_study_format_time(trace->end, format).text);
    describe_network(study, out);
    buffer_add_format(out, "Shares are of the %s asked for since %s.\n",
                      replay_study_format_bytes(study->main->scores->total.asked).text,
                      replay_study_format_time(study->settings->timeline.scored_from, format).text);
}

static void compare(const struct replay_run *run, size_t other, const char *name,
                    struct buffer *out)
{
    double ours = replay_run_get_saved_share(run, REPLAY_GGAPD);
    double theirs = replay_run_get_saved_share(run, other);
    const char *place = ours > theirs ? "ahead of" : "behind";
    buffer_add_format(out, "ggapd is %s %s: it saves %s against %s.\n",
                      fabs(ours - theirs) < LEVEL ? "level with" : place, name,
                      replay_study_format_share(ours).text, replay_study_format_share(theirs).text);
}

void replay_study_judge(const struct replay_run *run, struct buffer *out)
{
    size_t best = replay_run_find_best_other(run);
    if (best == REPLAY_LONE_LRU) {
        compare(run, best, "a lone LRU, which is the best other cache", out);
        return;
    }
    compare(run, REPLAY_LONE_LRU, "a lone LRU", out);
    char *name = memory_format("the best other cache, %s", replay_policies[best].label);
    compare(run, best, name, out);
    free(name);
}

static void warn_of_log(const struct replay_trace *trace, struct buffer *out)
{
    if (trace->uncatalogued > 0)
        buffer_add_format(out,
                          "The catalogue lacks the files of %s (%s of the bytes). ggapd cannot "
                          "place them, and the other caches keep them.\n",
                          replay_study_format_bytes(trace->uncatalogued).text,
                          replay_study_format_share(trace->uncatalogued / trace->bytes).text);
    if (trace->unsized >= NOTABLE * trace->bytes)
        buffer_add_format(out,
                          "%s of the bytes are ranges of files whose size the log does not show. "
                          "Those files are taken as too small, so all savings may be too high; "
                          "give a catalogue with --problem.\n",
                          replay_study_format_share(trace->unsized / trace->bytes).text);
}

static void warn_of_run(const struct replay_run *run, struct buffer *out)
{
    struct units_text size = units_format_size(run->mean_capacity);
    if (run->skipped)
        buffer_add_format(out,
                          "To finish in time with disks of %s, ggapd skipped %zu of %zu replans; "
                          "with --interval it skips none.\n",
                          size.text, run->skipped, run->skipped + run->effort.replans);
    if (run->effort.short_of_time > run->effort.replans / 10)
        buffer_add_format(out,
                          "With disks of %s, %zu solve%s ran out of time with a gap over 5%%; "
                          "ggapd may save more with a higher --time-limit.\n",
                          size.text, run->effort.short_of_time, plural(run->effort.short_of_time));
}

void replay_study_list_warnings(const struct replay_study *study, struct buffer *out)
{
    warn_of_log(study->trace, out);
    size_t renewals = study->main->effort.replans + study->main->skipped;
    if (renewals < FEW_REPLANS)
        buffer_add_format(out,
                          "The log gives ggapd only %zu replan%s to learn from; try a longer log, "
                          "or a shorter --interval.\n",
                          renewals, plural(renewals));
    for (size_t i = 0; i < study->count; i++)
        warn_of_run(&study->runs[i], out);
}

bool replay_study_shows_policy(const struct replay_study *study, size_t policy)
{
    return study->trace->nodes.count > 1 || replay_policies[policy].sharing == REPLAY_ALONE;
}
