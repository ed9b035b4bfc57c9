/* Writes the document that docs/replay.md describes. */
#include "replay/document.h"

#include <math.h>
#include <string.h>

#include "json/write.h"

static void write_number(struct buffer *out, const char *key, double value)
{
    json_write_key(out, key);
    json_write_number(out, value);
}

static void write_whole(struct buffer *out, const char *key, double value)
{
    json_write_key(out, key);
    buffer_add_format(out, "%.0f", round(value) + 0);
}

static void open_member(struct buffer *out, const char *key, const char *bracket)
{
    json_write_key(out, key);
    json_write_raw(out, bracket);
}

/* With the names of GET /v1/savings. */
static void write_bytes(const struct replay_tally *tally, struct buffer *out)
{
    open_member(out, "bytes", "{");
    write_whole(out, "asked", tally->asked);
    write_whole(out, "local", tally->local);
    write_whole(out, "neighbor", tally->neighbor);
    write_whole(out, "origin", tally->asked - tally->local - tally->neighbor);
    write_whole(out, "filled", tally->filled);
    write_whole(out, "fill_cost", tally->fill_cost);
    write_whole(out, "saved", replay_score_count_saved(tally));
    buffer_add_char(out, '}');
}

static void write_score(const struct replay_score *score, struct buffer *out)
{
    const struct replay_tally *total = &score->total;
    write_number(out, "saved", replay_score_get_saved_share(total));
    write_number(out, "local", replay_score_get_share(total, total->local));
    write_number(out, "neighbor", replay_score_get_share(total, total->neighbor_saved));
    write_number(out, "fill", replay_score_get_share(total, total->fill_cost));
    write_bytes(total, out);
    open_member(out, "series", "[");
    for (size_t i = 0; i < score->timeline.count; i++)
        buffer_add_format(out, "%s%.0f", i ? "," : "",
                          round(replay_score_count_saved(&score->steps[i])) + 0);
    buffer_add_char(out, ']');
}

static void write_run(const struct replay_run *run, struct buffer *out)
{
    json_write_raw(out, "{");
    write_whole(out, "capacity", (double)run->mean_capacity);
    write_whole(out, "total_capacity", run->capacity);
    write_whole(out, "replans", (double)run->effort.replans);
    write_whole(out, "skipped", (double)run->skipped);
    write_whole(out, "short_of_time", (double)run->effort.short_of_time);
    write_number(out, "seconds", run->seconds);
    write_number(out, "solving", run->effort.solving);
    json_write_if_given(out, "best_other", replay_policies[replay_run_find_best_other(run)].key);
    open_member(out, "policies", "{");
    for (size_t policy = 0; policy < REPLAY_POLICIES; policy++) {
        open_member(out, replay_policies[policy].key, "{");
        write_score(&run->scores[policy], out);
        buffer_add_char(out, '}');
    }
    buffer_add_text(out, "}}");
}

static void write_trace(const struct replay_trace *trace, struct buffer *out)
{
    write_whole(out, "nodes", trace->nodes.count);
    write_whole(out, "files", trace->distinct_files);
    write_whole(out, "distinct_bytes", trace->distinct_bytes);
    write_whole(out, "uncatalogued", trace->uncatalogued);
    write_whole(out, "unsized", trace->unsized);
}

static void write_timeline(const struct replay_score *score, struct buffer *out)
{
    open_member(out, "series", "{");
    write_number(out, "start", score->timeline.start);
    write_number(out, "step", score->timeline.step);
    open_member(out, "asked", "[");
    for (size_t i = 0; i < score->timeline.count; i++)
        buffer_add_format(out, "%s%.0f", i ? "," : "", score->steps[i].asked);
    buffer_add_text(out, "]}");
}

static void write_warnings(const struct replay_study *study, struct buffer *out)
{
    struct buffer lines = {0};
    replay_study_list_warnings(study, &lines);
    open_member(out, "warnings", "[");
    for (char *rest = lines.data; rest && *rest;)
        json_write_text(out, strsep(&rest, "\n"));
    buffer_add_char(out, ']');
    buffer_free(&lines);
}

void replay_document_write(const struct replay_study *study, struct buffer *out)
{
    write_trace(study->trace, out);
    write_number(out, "interval", study->settings->interval);
    write_number(out, "scored_from", study->settings->timeline.scored_from);
    write_warnings(study, out);
    open_member(out, "runs", "[");
    for (size_t i = 0; i < study->count; i++)
        write_run(&study->runs[i], out);
    buffer_add_char(out, ']');
    write_timeline(study->main->scores, out);
}
