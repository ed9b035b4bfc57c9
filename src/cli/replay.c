/* ggap replay: logs in, and out what ggapd and other caches would have saved on them. */
#include <limits.h>
#include <math.h>
#include <stdio.h>

#include "base/memory.h"
#include "cli/commands.h"
#include "cli/interrupt.h"
#include "cli/log_files.h"
#include "cli/problem.h"
#include "cli/progress_line.h"
#include "cli/replay_output.h"
#include "replay/schedule.h"

/* A page plots savings against disk size, so it gets these multiples of a single size too. */
static const double nearby_scales[] = {0.5, 2, 0.25, 4};

struct replay_session {
    const struct replay_options *options;
    const struct state *problem; /* or NULL */
    struct replay_trace *trace;
    struct log_totals totals;
    struct replay_settings settings;
    struct replay_layout layouts[REPLAY_MOST_SIZES];
    struct replay_run runs[REPLAY_MOST_SIZES];
    size_t count, done; /* of layouts, and of their runs */
    struct progress_pace pace;
};

static size_t count_stated_nodes(const struct replay_session *session)
{
    return session->problem ? tree_count(&session->problem->nodes) : 0;
}

static bool has_disk(const struct state *problem)
{
    for (struct tree_cursor at = tree_first(&problem->nodes); at.key; tree_next(&at))
        if (state_usable_capacity(problem, at.value))
            return true;
    return false;
}

static enum command_exit check_network(const struct replay_session *session)
{
    const struct replay_options *options = session->options;
    if (!count_stated_nodes(session) && !options->size_count)
        return command_fail(COMMAND_BAD_INPUT,
                            "give each node's disk, as in --capacity 500GB or --capacity 1%% (of "
                            "all files in the log), or a --problem that has nodes");
    if (count_stated_nodes(session) && options->layout.reach_count)
        return command_fail(COMMAND_BAD_INPUT,
                            "--reach cannot go with a problem that has nodes: their \"neighbors\" "
                            "give the reach");
    if (count_stated_nodes(session) && !has_disk(session->problem))
        return command_fail(COMMAND_BAD_INPUT,
                            "no node of the problem has a disk: each is drained, or has a capacity "
                            "of 0");
    return COMMAND_DONE;
}

static bool take_request(void *context, const struct log_request *request, struct error *error)
{
    struct replay_line line = {.time = request->time,
                               .node = request->node,
                               .name = request->content ? request->content : request->path,
                               .bytes = request->bytes,
                               .is_range = request->is_partial};
    return replay_trace_add(((struct replay_session *)context)->trace, &line, error);
}

static const char *find_only_node(void *context, const char *path, struct error *error)
{
    (void)path;
    (void)error;
    return ((struct replay_session *)context)->trace->nodes.keys[0];
}

static enum command_exit read_logs(struct replay_session *session, char **operands)
{
    struct log_settings settings;
    if (!log_options_finish(&session->options->logs, &settings))
        return COMMAND_BAD_INPUT;
    struct log_consumer consumer = {
        take_request, count_stated_nodes(session) == 1 ? find_only_node : NULL, session};
    enum command_exit status = log_files_read(operands, &settings, consumer, &session->totals);
    if (status != COMMAND_DONE || replay_trace_finish(session->trace))
        return status;
    char *reading = log_files_summarize(&session->totals);
    command_fail(COMMAND_BAD_INPUT, "there are no requests to replay. %s", reading);
    free(reading);
    return COMMAND_BAD_INPUT;
}

static void show_progress(void *context, const struct replay_policy *policy, double done)
{
    struct replay_session *session = context;
    if (!progress_line_is_due(&session->pace))
        return;
    char text[128];
    snprintf(text, sizeof text, "Replaying disk size %zu of %zu: %s, %.0f%%", session->done + 1,
             session->count, policy->label, 100 * done);
    progress_line_show(&session->pace, text);
}

static enum command_exit choose_settings(struct replay_session *session)
{
    const struct replay_options *options = session->options;
    const struct replay_trace *trace = session->trace;
    double span = trace->end - trace->start;
    if (options->warm_up_seconds > span)
        return command_fail(COMMAND_BAD_INPUT,
                            "--warm-up %s leaves nothing to count: the log covers only %s",
                            replay_study_format_duration(options->warm_up_seconds).text,
                            replay_study_format_duration(floor(span)).text);
    double interval =
        options->interval > 0 ? options->interval : replay_schedule_choose_interval(trace);
    double warm_up = options->warm_up_seconds + options->warm_up_share * span;
    session->settings = (struct replay_settings){
        .timeline = replay_schedule_make_timeline(trace, interval, trace->start + warm_up),
        .interval = interval,
        .may_skip = options->interval == 0 && options->time_limit == 0,
        .time_limit = options->time_limit,
        .notify = show_progress,
        .context = session};
    return COMMAND_DONE;
}

/* Unless it is there already. A `capacity` of 0 scales the problem's. */
static void add_layout(struct replay_session *session, double capacity, double scale)
{
    const struct replay_options *options = session->options;
    struct replay_layout layout = options->layout;
    layout.problem = session->problem;
    layout.capacity = capacity > 0 ? (int64_t)fmax(1, fmin(capacity * scale, UNITS_MAX_SIZE)) : 0;
    layout.scale = capacity > 0 ? 1 : scale;
    layout.fill = options->has_fill ? &options->fill : NULL;
    if (!count_stated_nodes(session) && !layout.reach_count)
        layout.reach[layout.reach_count++] = REPLAY_DEFAULT_REACH;
    for (size_t i = 0; i < session->count; i++)
        if (session->layouts[i].capacity == layout.capacity &&
            session->layouts[i].scale == layout.scale)
            return;
    session->layouts[session->count++] = layout;
}

static void choose_layouts(struct replay_session *session)
{
    const struct replay_options *options = session->options;
    for (const struct replay_size *size = options->sizes;
         size < options->sizes + options->size_count; size++)
        add_layout(session, (double)size->bytes + size->share * session->trace->distinct_bytes, 1);
    if (!session->count)
        add_layout(session, 0, 1);
    if (session->count > 1 || !options->html)
        return;
    for (size_t i = 0; i < ARRAY_LENGTH(nearby_scales); i++)
        add_layout(session, (double)session->layouts[0].capacity, nearby_scales[i]);
}

static enum command_exit play_layouts(struct replay_session *session)
{
    session->settings.cancel = interrupt_catch();
    struct error error;
    enum replay_outcome outcome = REPLAY_DONE;
    while (outcome == REPLAY_DONE && session->done < session->count) {
        outcome = replay_run_play(&session->runs[session->done], session->trace,
                                  &session->layouts[session->done], &session->settings, &error);
        session->done += outcome == REPLAY_DONE;
    }
    progress_line_hide(&session->pace);
    interrupt_settle();
    if (outcome == REPLAY_FAILED)
        return command_fail(COMMAND_FAILED, "%s", error.detail);
    if (outcome == REPLAY_CANCELLED)
        return command_fail(COMMAND_FAILED, "interrupted, with %zu of %zu disk sizes done",
                            session->done, session->count);
    return COMMAND_DONE;
}

static int compare_runs(const void *left, const void *right)
{
    const struct replay_run *one = left, *other = right;
    return (one->capacity > other->capacity) - (one->capacity < other->capacity);
}

static enum command_exit report(struct replay_session *session, char **operands)
{
    struct replay_run first = session->runs[0];
    qsort(session->runs, session->done, sizeof first, compare_runs);
    char *reading = log_files_summarize(&session->totals);
    struct replay_study study = {
        .trace = session->trace,
        .layout = session->layouts,
        .settings = &session->settings,
        .runs = session->runs,
        .count = session->done,
        .main = bsearch(&first, session->runs, session->done, sizeof first, compare_runs),
        .logs = operands,
        .reading = reading};
    enum command_exit status = replay_output_write(session->options, &study, &session->totals);
    free(reading);
    return status;
}

static enum command_exit replay_logs(struct replay_session *session, char **operands)
{
    enum command_exit status = check_network(session);
    if (status == COMMAND_DONE)
        status = read_logs(session, operands);
    if (status == COMMAND_DONE)
        status = choose_settings(session);
    if (status != COMMAND_DONE)
        return status;
    choose_layouts(session);
    status = play_layouts(session);
    return session->done && report(session, operands) != COMMAND_DONE ? COMMAND_FAILED : status;
}

static enum command_exit run_replay(const void *settings, char **operands)
{
    struct replay_session session = {.options = settings};
    if (replay_output_check(session.options) != COMMAND_DONE)
        return COMMAND_BAD_INPUT;
    session.problem = session.options->problem ? problem_load(session.options->problem) : NULL;
    if (session.options->problem && !session.problem)
        return COMMAND_BAD_INPUT;
    session.trace = replay_trace_create(session.problem);
    enum command_exit status = replay_logs(&session, operands);
    for (size_t i = 0; i < session.done; i++)
        replay_run_clear(&session.runs[i]);
    replay_trace_free(session.trace);
    refcount_release(session.problem);
    return status;
}

static const struct command_option options[] = {
    {"capacity", "SIZE", "each node's disk: 500GB, 1% of all files in the log, or a list",
     replay_options_add_capacities, NULL},
    {"reach", "R", "the share of backhaul that a neighbour saves (default 0.5)",
     replay_options_set_reach, NULL},
    {"problem", "FILE", "the nodes, and any catalogue, in place of those two",
     replay_options_set_problem, NULL},
    {"fill", "NAME", "when ggapd's nodes fetch their plans", replay_options_set_fill,
     replay_options_describe_fill},
    {"interval", "TIME", "between replans, in the log's time; by default at most 256 in all",
     replay_options_set_interval, NULL},
    {"period", "TIME", "the same as --interval", replay_options_set_interval, NULL},
    {"time-limit", "S", "for each replan; by default they share 45s for a million requests",
     replay_options_set_time_limit, NULL},
    {"warm-up", "TIME", "the start that is not counted: a time, or a share (default 25%)",
     replay_options_set_warm_up, NULL},
    {"json", NULL, "print JSON, for scripts", client_set_json, NULL},
    {"html", "FILE", "also write a page with plots; - prints only that", replay_options_set_html,
     NULL},
    LOG_OPTIONS,
};

const struct command cli_replay_command = {
    .name = "replay",
    .operands = "LOG...",
    .least_operands = 1,
    .most_operands = INT_MAX,
    .summary = "show what ggapd would have saved on access logs",
    .description =
        "Plays the requests of the logs through simulated nodes, without a daemon.\n"
        "ggapd's own forecast and solver see only the past. It prints the share of\n"
        "backhaul saved, beside LRU and S3-FIFO caches, alone and asking neighbours.\n\n" LOG_HELP
        "Where lines name no node, the file's name does.\n\n"
        "With --capacity the nodes are those of the logs, and fill on demand. A list\n"
        "such as --reach 0.9,0.6,0 puts them on a ring in order of id, and gives the\n"
        "reach by distance; the last covers the rest. Without a catalogue each path is\n"
        "a content. For one disk size, --html also tries four around it, and so takes\n"
        "five times as long. Ctrl-C gives the sizes that are done.\n\n"
        "Example: ggap replay logs/*.gz --capacity 500GB --reach 0.5 --html savings.html",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct replay_options),
    .set_defaults = replay_options_set_defaults,
    .run = run_replay,
};
