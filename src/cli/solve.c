/* ggap solve: a problem file in, a placement out. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "cli/commands.h"
#include "cli/interrupt.h"
#include "cli/problem.h"
#include "cli/solve_progress.h"
#include "planner/zone_solve.h"

#define MAX_THREADS 1024
#define LISTED_ZONES 10

struct solve_settings {
    struct solver_settings solver;
    bool trace;
};

static bool parse_whole(const char *text, uint64_t most, uint64_t *value)
{
    errno = 0;
    *value = strtoull(text, NULL, 10);
    return *text && !text[strspn(text, "0123456789")] && !errno && *value <= most;
}

static const char *set_algorithm(void *context, const char *text)
{
    struct solve_settings *settings = context;
    return solver_find_algorithm(text, &settings->solver.algorithm) ? NULL : "is not an algorithm";
}

static void describe_algorithm(const void *context, struct buffer *out)
{
    const struct solve_settings *settings = context;
    buffer_add_format(out, "one of: %s; default %s", solver_algorithm_names().text,
                      solver_algorithm_name(settings->solver.algorithm));
}

static const char *set_time_limit(void *context, const char *text)
{
    struct solve_settings *settings = context;
    const char *cause = units_parse_duration(text, &settings->solver.time_limit);
    return cause || settings->solver.time_limit > 0 ? cause : "must be above 0";
}

static void describe_time_limit(const void *context, struct buffer *out)
{
    const struct solve_settings *settings = context;
    buffer_add_format(out, "default %gs", settings->solver.time_limit);
}

static const char *set_gap(void *context, const char *text)
{
    struct solve_settings *settings = context;
    return units_parse_number(text, &settings->solver.gap) || settings->solver.gap > 1
               ? "must be a number from 0 to 1, such as 0.01 for 1%"
               : NULL;
}

static void describe_gap(const void *context, struct buffer *out)
{
    const struct solve_settings *settings = context;
    buffer_add_format(out, "default %g", settings->solver.gap);
}

static const char *set_threads(void *context, const char *text)
{
    struct solve_settings *settings = context;
    uint64_t threads = 0;
    if (!parse_whole(text, MAX_THREADS, &threads))
        return "must be a whole number from 0 to 1024";
    settings->solver.threads = (unsigned)threads;
    return NULL;
}

static const char *set_seed(void *context, const char *text)
{
    struct solve_settings *settings = context;
    return parse_whole(text, UINT64_MAX, &settings->solver.seed)
               ? NULL
               : "must be a whole number from 0 to 2^64 - 1";
}

static const char *set_kernel(void *context, const char *text)
{
    struct solve_settings *settings = context;
    settings->solver.kernel = text;
    return solver_has_kernel(text) ? NULL : "is not a kernel that this processor runs";
}

static void describe_kernel(const void *context, struct buffer *out)
{
    static const char *const names[] = {"portable", "avx2", "avx512"};
    (void)context;
    buffer_add_text(out, "here:");
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++)
        if (solver_has_kernel(names[i]))
            buffer_add_format(out, "%s %s", i ? "," : "", names[i]);
}

static const char *set_trace(void *context, const char *text)
{
    struct solve_settings *settings = context;
    (void)text;
    settings->trace = true;
    return NULL;
}

static void set_defaults(void *context)
{
    ((struct solve_settings *)context)->solver = solver_default_settings();
}

static enum command_exit print_placement(const struct zone_job *jobs, size_t count,
                                         int64_t revision, const char *algorithm, double seconds)
{
    for (size_t i = 0; i < count; i++)
        if (jobs[i].status != SOLVER_SOLVED)
            return command_fail(jobs[i].status == SOLVER_REFUSED ? COMMAND_BAD_INPUT
                                                                 : COMMAND_FAILED,
                                "zone \"%s\": %s", jobs[i].zone, jobs[i].message);
    const struct placement **zones = memory_allocate(count, sizeof(struct placement *));
    for (size_t i = 0; i < count; i++)
        zones[i] = jobs[i].placement;
    struct buffer out = {0};
    placement_write(zones, count, (struct placement_totals){revision, algorithm, seconds, 0}, &out);
    puts(out.data);
    buffer_free(&out);
    free(zones);
    return COMMAND_DONE;
}

static void warn_of_time_limit(const struct zone_job *jobs, size_t count)
{
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        const struct placement *placement = jobs[i].placement;
        if (placement && placement_is_short_of_time(placement) && found++ < LISTED_ZONES)
            fprintf(stderr,
                    "ggap: warning: zone \"%s\" ran out of time with a gap of %.1f%%; raise "
                    "--time-limit (placement.time_limit in the daemon)\n",
                    placement->zone, 100 * placement_gap(placement->utility, placement->bound));
    }
    if (found > LISTED_ZONES)
        fprintf(stderr, "ggap: warning: so did %zu more\n", found - LISTED_ZONES);
}

/* Returns the seconds spent solving. */
static double solve_with_progress(const struct state *state, struct zone_job *jobs, size_t count,
                                  const struct solve_settings *settings)
{
    struct solver_settings solver = settings->solver;
    solver.cancel = interrupt_catch();
    struct solve_progress *progress =
        solve_progress_start(count, settings->trace, &solver.observer);
    double seconds = zone_solve(state, jobs, count, &solver);
    solve_progress_stop(progress);
    bool interrupted = interrupt_settle();
    /* Programs read a trace, so it has nothing but figures. */
    if (settings->trace)
        return seconds;
    if (interrupted)
        fputs("ggap: interrupted; this is the best placement so far\n", stderr);
    else
        warn_of_time_limit(jobs, count);
    return seconds;
}

static enum command_exit run_solve(const void *context, char **operands)
{
    const struct solve_settings *settings = context;
    const struct state *state = problem_load(operands[0]);
    if (!state)
        return COMMAND_BAD_INPUT;
    struct zone_job *jobs = memory_allocate(tree_count(&state->zones), sizeof *jobs);
    size_t count = 0;
    for (struct tree_cursor at = tree_first(&state->zones); at.key; tree_next(&at))
        jobs[count++].zone = at.key;
    double seconds = solve_with_progress(state, jobs, count, settings);
    enum command_exit status = print_placement(
        jobs, count, state->revision, solver_algorithm_name(settings->solver.algorithm), seconds);
    for (size_t i = 0; i < count; i++)
        refcount_release(jobs[i].placement);
    free(jobs);
    refcount_release(state);
    return status;
}

static const struct command_option options[] = {
    {"algorithm", "NAME", "how to solve", set_algorithm, describe_algorithm},
    {"time-limit", "S", "seconds for solving, or a time such as 500ms", set_time_limit,
     describe_time_limit},
    {"gap", "G", "stop within this share of the bound", set_gap, describe_gap},
    {"threads", "N", "threads to use; 0, the default, is one for each processor", set_threads,
     NULL},
    {"seed", "N", "seed of the search", set_seed, NULL},
    {"kernel", "NAME", "pricing code, by default the fastest", set_kernel, describe_kernel},
    {"trace", NULL, "print \"SECONDS UTILITY BOUND\" on standard error at each change", set_trace,
     NULL},
};

const struct command cli_solve_command = {
    .name = "solve",
    .operands = "PROBLEM",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "print a placement for a problem file",
    .description =
        "Reads nodes and contents from the JSON file PROBLEM (- is standard input) and\n"
        "prints what each node should hold, with a bound that no placement can pass.\n"
        "It stops at the gap, when it stalls, or at the time limit, which does not\n"
        "cover reading. With --gap 0 only the limit or a proved optimum stops it.\n"
        "If the limit leaves a gap over 5%, it warns on standard error, unless tracing.\n"
        "A terminal shows its progress. Ctrl-C prints the best placement so far, and a\n"
        "second Ctrl-C quits.\n\n"
        "auto is for production. paper is the published 1/6-approximation. The result's\n"
        "guarantee is 1/6 where that theorem applies; otherwise no_guarantee says why.\n"
        "exact runs branch and cut to a proved optimum, and refuses a large problem.\n\n"
        "Example: ggap solve problem.json --time-limit 5 > placement.json",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct solve_settings),
    .set_defaults = set_defaults,
    .run = run_solve,
};
