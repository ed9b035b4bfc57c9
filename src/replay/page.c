/* The page's text, tables and style, and the data of its two plots. */
#include "replay/page.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "replay/plot.h"

#define LISTED_LOGS 5
#define TIME_TICKS 7
#define DAY 86400.0

enum {
    CURVE_GGAPD,
    CURVE_BEST,
    CURVE_LRU,
    CURVES,
};

static const char head[] =
    "<!DOCTYPE html>\n<html lang='en'>\n<meta charset='utf-8'>\n"
    "<meta name='viewport' content='width=device-width, initial-scale=1'>\n"
    "<meta http-equiv='Content-Security-Policy' "
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n"
    "<link rel='icon' href='data:,'>\n"
    "<title>What ggapd would have saved</title>\n<style>\n"
    ":root { color-scheme: light dark; --page: #f4f6f8; --card: #fff; --border: #dfe4ea;\n"
    "  --text: #17212b; --muted: #5a6775; --ggapd: #0f766e; --best: #b45309; --lru: #5a6775; }\n"
    "@media (prefers-color-scheme: dark) { :root { --page: #0e1318; --card: #171e26;\n"
    "  --border: #2a3440; --text: #e4eaf0; --muted: #96a3b1; --ggapd: #4fd1c0; --best: #f2b35c;\n"
    "  --lru: #96a3b1; } }\n"
    "body { max-width: 58rem; margin: 0 auto; padding: 1rem; background: var(--page);\n"
    "  color: var(--text); font: 15px/1.45 system-ui, sans-serif; overflow-wrap: break-word; }\n"
    "h1 { font-size: 1.6rem; margin: .6rem 0; } h2 { font-size: 1.05rem; margin: 0 0 .5rem; }\n"
    "p { margin: .25rem 0; } .verdict { font-size: 1.1rem; } .note { color: var(--muted); }\n"
    ".warning { border-left: 3px solid var(--best); padding-left: .6rem; margin: .5rem 0; }\n"
    "section { margin: 1rem 0; padding: 1rem; border: 1px solid var(--border);\n"
    "  border-radius: 10px; background: var(--card); }\n"
    ".wide { overflow-x: auto; } svg { display: block; min-width: 38rem; }\n"
    "table { width: 100%; margin: .5rem 0; border-collapse: collapse; white-space: nowrap;\n"
    "  font-variant-numeric: tabular-nums; }\n"
    "th, td { padding: .3rem .6rem; border-bottom: 1px solid var(--border); text-align: right; }\n"
    "th { color: var(--muted); font-weight: 400; white-space: normal; }\n"
    "tr.main { font-weight: 700; }\n"
    "tr > :first-child, .words { text-align: left; }\n"
    ".ggapd { color: var(--ggapd); } .best { color: var(--best); } .lru { color: var(--lru); }\n"
    "text { fill: var(--muted); font-size: 13px; }\n"
    ".grid { stroke: var(--border); } .axis { stroke: var(--muted); }\n"
    ".curve path { fill: none; stroke: currentColor; stroke-width: 2; }\n"
    ".curve circle { fill: currentColor; stroke: transparent; stroke-width: 8; }\n"
    ".ggapd path { stroke-width: 3; } .best path { stroke-dasharray: 7 3; }\n"
    ".lru path { stroke-dasharray: 2 3; } rect.warm-up { fill: var(--border); opacity: .5; }\n"
    ".legend { display: flex; flex-wrap: wrap; gap: 0 1.2rem; margin: .5rem 0; padding: 0;\n"
    "  list-style: none; }\n"
    "i { display: inline-block; width: 1.6rem; margin-right: .4rem; vertical-align: middle;\n"
    "  border-top: 3px solid; } i.best { border-top-style: dashed; }\n"
    "i.lru { border-top-style: dotted; } i.warm-up { border-top: 12px solid var(--border); }\n"
    "</style>\n<h1>What ggapd would have saved</h1>\n";

static const char method[] =
    "<section><h2>How this is counted</h2>\n"
    "<p>A byte from the node's own disk saves 1, and a byte from a neighbour saves its reach. "
    "Fill is what was fetched although nobody had asked for it: a byte costs 1, or 1 − reach from "
    "a "
    "neighbour. Saved is own disk + neighbour − fill.</p>\n"
    "<p>ggapd's own forecast and solver saw only the past. The nodes are simulated: disks start "
    "empty, transfers take no time, and nothing fails.</p>\n"
    "<p>Caches that are <b>alone</b> send each miss to the origin. Those <b>asking neighbours</b> "
    "know who has the file, and keep a copy. Those <b>keeping one copy</b> keep only what no "
    "neighbour had. <b>Sharded by hash</b>, each file has one home in its zone.</p></section>\n";

static void write_escaped(const char *text, struct buffer *out)
{
    char *printable = memory_copy_text(text);
    text_make_printable(printable);
    for (const char *at = printable; *at; at++)
        if (strchr("<>&\"'", *at))
            buffer_add_format(out, "&#%d;", *at);
        else
            buffer_add_char(out, *at);
    free(printable);
}

/* Frees the lines. */
static void write_paragraphs(struct buffer *lines, const char *style, struct buffer *out)
{
    for (char *rest = lines->data; rest && *rest;) {
        buffer_add_format(out, "<p class='%s'>", style);
        write_escaped(strsep(&rest, "\n"), out);
        buffer_add_text(out, "</p>\n");
    }
    buffer_free(lines);
}

/* Without their folders, as the page may be passed on. */
static void write_logs(const struct replay_study *study, struct buffer *out)
{
    size_t count = 0;
    buffer_add_text(out, "<p class='note'>Replayed from ");
    for (char *const *log = study->logs; *log; log++) {
        if (count++ >= LISTED_LOGS)
            continue;
        buffer_add_text(out, count > 1 ? ", <bdi>" : "<bdi>");
        write_escaped(strcmp(*log, "-") ? basename(*log) : "standard input", out);
        buffer_add_text(out, "</bdi>");
    }
    if (count > LISTED_LOGS)
        buffer_add_format(out, " and %zu more", count - LISTED_LOGS);
    buffer_add_text(out, ". ");
    write_escaped(study->reading, out);
    buffer_add_text(out, "</p>\n");
}

static void write_share(double share, struct buffer *out)
{
    buffer_add_format(out, "<td>%s</td>", replay_study_format_share(share).text);
}

static void write_policies(const struct replay_study *study, struct buffer *out)
{
    buffer_add_text(out, "<div class='wide'><table><tr><th>Cache<th>Backhaul saved<th>In bytes"
                         "<th>Own disk<th>Neighbour<th>Fill</tr>\n");
    for (size_t policy = 0; policy < REPLAY_POLICIES; policy++) {
        if (!replay_study_shows_policy(study, policy))
            continue;
        const struct replay_tally *total = &study->main->scores[policy].total;
        double saved = replay_score_count_saved(total);
        buffer_add_format(out, "<tr%s><td>%s</td>", policy == REPLAY_GGAPD ? " class='main'" : "",
                          replay_policies[policy].label);
        write_share(replay_score_get_share(total, saved), out);
        buffer_add_format(out, "<td>%s%s</td>", saved <= -1 ? "-" : "",
                          replay_study_format_bytes(fabs(saved)).text);
        write_share(replay_score_get_share(total, total->local), out);
        write_share(replay_score_get_share(total, total->neighbor_saved), out);
        write_share(replay_score_get_share(total, total->fill_cost), out);
        buffer_add_text(out, "</tr>\n");
    }
    buffer_add_text(out, "</table></div>\n");
}

static void write_result(const struct replay_study *study, struct buffer *out)
{
    struct buffer lines = {0};
    buffer_add_format(out, "<section><h2>With %s for each node</h2>\n",
                      units_format_size(study->main->mean_capacity).text);
    replay_study_judge(study->main, &lines);
    write_paragraphs(&lines, "verdict", out);
    write_policies(study, out);
    replay_study_list_warnings(study, &lines);
    write_paragraphs(&lines, "warning", out);
    buffer_add_text(out, "</section>\n");
}

static size_t choose_policy(const struct replay_run *run, size_t curve)
{
    if (curve == CURVE_BEST)
        return replay_run_find_best_other(run);
    return curve == CURVE_GGAPD ? REPLAY_GGAPD : REPLAY_LONE_LRU;
}

/* `shares` has the columns of each curve in turn. */
static void write_plot(struct replay_plot plot, const char *best, const double *shares,
                       struct buffer *out)
{
    const struct replay_curve curves[CURVES] = {
        {replay_policies[REPLAY_GGAPD].label, "ggapd", &shares[CURVE_GGAPD * plot.column_count]},
        {best, "best", &shares[CURVE_BEST * plot.column_count]},
        {replay_policies[REPLAY_LONE_LRU].label, "lru", &shares[CURVE_LRU * plot.column_count]}};
    plot.curves = curves;
    plot.curve_count = CURVES;
    buffer_add_format(out, "<h2>%s</h2>\n", plot.title);
    replay_plot_write(&plot, out);
}

static const char *choose_time_format(const struct replay_timeline *timeline)
{
    if (timeline->step >= DAY)
        return "%Y-%m-%d";
    if (timeline->step * (double)timeline->count > DAY)
        return "%m-%d %H:%M";
    return timeline->step < 60 ? "%H:%M:%S" : "%H:%M";
}

static void write_over_time(const struct replay_study *study, struct buffer *out)
{
    const struct replay_run *run = study->main;
    const struct replay_timeline *timeline = &study->settings->timeline;
    size_t count = timeline->count;
    double width = fmax(1, (double)count - 1);
    struct replay_column *columns = memory_allocate(count, sizeof *columns);
    double *shares = memory_allocate(CURVES * count, sizeof *shares);
    for (size_t i = 0; i < count; i++)
        columns[i] = (struct replay_column){
            (double)i / width,
            replay_study_format_time(timeline->start + (double)i * timeline->step,
                                     choose_time_format(timeline)),
            i % (count / TIME_TICKS + 1) == 0};
    for (size_t curve = 0; curve < CURVES; curve++) {
        const struct replay_tally *steps = run->scores[choose_policy(run, curve)].steps;
        for (size_t i = 0; i < count; i++)
            shares[curve * count + i] =
                steps[i].asked > 0 ? replay_score_get_saved_share(&steps[i]) : NAN;
    }
    char *x_label = memory_format("time (UTC), in steps of %s",
                                  replay_study_format_duration(timeline->step).text);
    char *best =
        memory_format("best other: %s", replay_policies[choose_policy(run, CURVE_BEST)].label);
    struct replay_plot plot = {.title = "Savings over time, after fill",
                               .x_label = x_label,
                               .columns = columns,
                               .column_count = count};
    if (timeline->scored_from > study->trace->start)
        plot.warm_up = (timeline->scored_from - timeline->start) / timeline->step / width;
    buffer_add_text(out, "<section>");
    write_plot(plot, best, shares, out);
    buffer_add_text(out, "</section>\n");
    free(best);
    free(x_label);
    free(shares);
    free(columns);
}

static void write_sizes(const struct replay_study *study, struct buffer *out)
{
    buffer_add_text(out,
                    "<div class='wide'><table><tr><th>Disk<th>Of all files<th>ggapd"
                    "<th>Its fill<th>LRU alone<th>Best other<th class='words'>Which is</tr>\n");
    for (const struct replay_run *run = study->runs; run < study->runs + study->count; run++) {
        const struct replay_tally *total = &run->scores[REPLAY_GGAPD].total;
        size_t best = replay_run_find_best_other(run);
        buffer_add_format(
            out, "<tr%s><td>%s</td><td>%s</td>", run == study->main ? " class='main'" : "",
            units_format_size(run->mean_capacity).text, replay_study_format_disk(study, run).text);
        write_share(replay_score_get_saved_share(total), out);
        write_share(replay_score_get_share(total, total->fill_cost), out);
        write_share(replay_run_get_saved_share(run, REPLAY_LONE_LRU), out);
        write_share(replay_run_get_saved_share(run, best), out);
        buffer_add_format(out, "<td class='words'>%s</td></tr>\n", replay_policies[best].label);
    }
    buffer_add_text(out, "</table></div>\n");
}

static void write_against_size(const struct replay_study *study, struct buffer *out)
{
    size_t count = study->count;
    double least = log1p((double)study->runs[0].mean_capacity);
    double width = log1p((double)study->runs[count - 1].mean_capacity) - least;
    struct replay_column *columns = memory_allocate(count, sizeof *columns);
    double *shares = memory_allocate(CURVES * count, sizeof *shares);
    for (size_t i = 0; i < count; i++) {
        const struct replay_run *run = &study->runs[i];
        columns[i] = (struct replay_column){
            width > 0 ? (log1p((double)run->mean_capacity) - least) / width : 0.5,
            units_format_size(run->mean_capacity), true};
        for (size_t curve = 0; curve < CURVES; curve++)
            shares[curve * count + i] = replay_run_get_saved_share(run, choose_policy(run, curve));
    }
    buffer_add_text(out, "<section>");
    write_plot((struct replay_plot){.title = "Savings against disk size, after fill",
                                    .x_label = "disk of each node (logarithmic scale)",
                                    .columns = columns,
                                    .column_count = count},
               "best other at each size", shares, out);
    write_sizes(study, out);
    buffer_add_text(out, "</section>\n");
    free(shares);
    free(columns);
}

void replay_page_write(const struct replay_study *study, struct buffer *out)
{
    struct buffer lines = {0};
    buffer_add_text(out, head);
    write_logs(study, out);
    replay_study_describe(study, &lines);
    write_paragraphs(&lines, "note", out);
    write_result(study, out);
    write_over_time(study, out);
    write_against_size(study, out);
    buffer_add_text(out, method);
}
