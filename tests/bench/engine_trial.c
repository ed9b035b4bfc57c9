/*
 * engine-trial: solves a problem for a counted amount of work, with any of the tuning's numbers
 * replaced. One thread, the portable kernel and no deadline make the result the same however fast
 * the machine is. tests/support/trials.py drives it; it is not installed.
 */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/command.h"
#include "base/memory.h"
#include "base/units.h"
#include "cli/problem.h"
#include "planner/zone_instance.h"
#include "solver/search/tuning.h"
#include "solver/solver.h"

#define NEVER 1e9 /* seconds */

enum number_range {
    ABOVE_ZERO,
    FROM_ZERO,
    BELOW_ONE
};

struct named_offset {
    const char *name;
    size_t offset;
    enum number_range range;
};

static const struct named_offset fields[] = {
    {"temperature.first", offsetof(struct schedule, temperature.first), ABOVE_ZERO},
    {"temperature.last", offsetof(struct schedule, temperature.last), ABOVE_ZERO},
    {"slope.first", offsetof(struct schedule, slope.first), ABOVE_ZERO},
    {"slope.last", offsetof(struct schedule, slope.last), ABOVE_ZERO},
    {"overload.first", offsetof(struct schedule, overload.first), ABOVE_ZERO},
    {"overload.last", offsetof(struct schedule, overload.last), ABOVE_ZERO},
    {"begin", offsetof(struct schedule, begin), BELOW_ONE},
    {"window", offsetof(struct schedule, window), FROM_ZERO},
    {"reselect", offsetof(struct schedule, reselect), FROM_ZERO},
};

static const struct {
    const char *prefix;
    size_t offset;
} schedules[] = {
    {"general.standard.", offsetof(struct tuning, general[SCHEDULE_STANDARD])},
    {"general.near_feasible.", offsetof(struct tuning, general[SCHEDULE_NEAR_FEASIBLE])},
    {"general.replan.", offsetof(struct tuning, general[SCHEDULE_REPLAN])},
    {"general.reheat.", offsetof(struct tuning, general[SCHEDULE_REHEAT])},
    {"packing.standard.", offsetof(struct tuning, packing[SCHEDULE_STANDARD])},
    {"packing.near_feasible.", offsetof(struct tuning, packing[SCHEDULE_NEAR_FEASIBLE])},
    {"packing.replan.", offsetof(struct tuning, packing[SCHEDULE_REPLAN])},
    {"packing.reheat.", offsetof(struct tuning, packing[SCHEDULE_REHEAT])},
    {"coarse_reheat.", offsetof(struct tuning, coarse_reheat)},
};

static const struct named_offset scalars[] = {
    {"coarse_from", offsetof(struct tuning, coarse_from), FROM_ZERO},
    {"temperature_power", offsetof(struct tuning, temperature_power), FROM_ZERO},
    {"slope_power", offsetof(struct tuning, slope_power), FROM_ZERO},
    {"overload_power", offsetof(struct tuning, overload_power), FROM_ZERO},
    {"quench_share", offsetof(struct tuning, quench_share), ABOVE_ZERO},
    {"quench_factor", offsetof(struct tuning, quench_factor), ABOVE_ZERO},
    {"window_temperatures", offsetof(struct tuning, window_temperatures), FROM_ZERO},
};

#define NUMBER_COUNT (ARRAY_LENGTH(scalars) + ARRAY_LENGTH(schedules) * ARRAY_LENGTH(fields))
_Static_assert(sizeof(struct tuning) == NUMBER_COUNT * sizeof(double), "a number has no name here");

struct tuning_number {
    char name[64];
    double *value;
    enum number_range range;
};

struct trial {
    struct tuning tuning;
    unsigned rounds, seed;
    bool replans, lists;
};

static struct tuning_number number_at(struct tuning *tuning, size_t index)
{
    struct named_offset field;
    const char *prefix = "";
    if (index < ARRAY_LENGTH(scalars)) {
        field = scalars[index];
    } else {
        index -= ARRAY_LENGTH(scalars);
        field = fields[index % ARRAY_LENGTH(fields)];
        field.offset += schedules[index / ARRAY_LENGTH(fields)].offset;
        prefix = schedules[index / ARRAY_LENGTH(fields)].prefix;
    }
    struct tuning_number number = {"", (double *)((char *)tuning + field.offset), field.range};
    snprintf(number.name, sizeof number.name, "%s%s", prefix, field.name);
    return number;
}

static const char *set_number(void *context, const char *text)
{
    struct trial *trial = context;
    for (size_t k = 0; k < NUMBER_COUNT; k++) {
        struct tuning_number number = number_at(&trial->tuning, k);
        size_t length = strlen(number.name);
        if (strncmp(text, number.name, length) != 0 || text[length] != '=')
            continue;
        if (units_parse_number(text + length + 1, number.value))
            return "must end in a number that is not negative";
        if (number.range == ABOVE_ZERO && *number.value == 0)
            return "must be above 0";
        return number.range == BELOW_ONE && *number.value >= 1 ? "must be below 1" : NULL;
    }
    return "must be NAME=VALUE, with a name from --list";
}

static const char *parse_count(const char *text, unsigned *count)
{
    double value = 0;
    if (units_parse_number(text, &value) || value < 1 || value > 1e6 || value != floor(value))
        return "must be a whole number from 1 to 1000000";
    *count = (unsigned)value;
    return NULL;
}

static const char *set_rounds(void *context, const char *text)
{
    return parse_count(text, &((struct trial *)context)->rounds);
}

static const char *set_seed(void *context, const char *text)
{
    return parse_count(text, &((struct trial *)context)->seed);
}

static const char *set_replan(void *context, const char *text)
{
    (void)text;
    ((struct trial *)context)->replans = true;
    return NULL;
}

static const char *set_list(void *context, const char *text)
{
    (void)text;
    ((struct trial *)context)->lists = true;
    return NULL;
}

static void set_defaults(void *context)
{
    *(struct trial *)context = (struct trial){.tuning = tuning_default, .rounds = 3, .seed = 1};
}

/* NULL, with a message, if the answer failed its check. */
static struct solution *solve(const struct trial *trial, const struct instance *instance,
                              const struct history *history)
{
    struct solver_settings settings = solver_default_settings();
    settings.time_limit = NEVER;
    settings.gap = 0;
    settings.threads = 1;
    settings.kernel = "portable";
    settings.seed = trial->seed;
    settings.most_rounds = trial->rounds;
    settings.tuning = &trial->tuning;
    struct solver_job job = {.instance = instance, .history = history};
    solver_solve(&job, 1, &settings);
    if (!job.solution)
        command_fail(COMMAND_FAILED, "%s", job.message);
    return job.solution;
}

/* The bytes that `after` fetches, as a share of those that it holds. */
static double share_moved(const struct instance *instance, const struct history *history,
                          const struct solution *after)
{
    double moved = 0, held = 0;
    for (uint32_t i = 0; i < instance->item_count; i++) {
        for (uint32_t k = after->first_holder[i]; k < after->first_holder[i + 1]; k++) {
            double size = (double)instance->items[i].size;
            held += size;
            moved += history_has_copy(history, i, after->holders[k]) ? 0 : size;
        }
    }
    return held > 0 ? moved / held : 0;
}

static enum command_exit try_instance(const struct trial *trial, struct instance *instance)
{
    struct solution *solution = solve(trial, instance, NULL);
    double moved = 1;
    if (solution && trial->replans) {
        struct history history = {.start = solution, .present = solution, .has_prices = true};
        for (uint32_t node = 0; node < instance->node_count; node += 10)
            instance->nodes[node].capacity = 0;
        solution = solve(trial, instance, &history);
        moved = solution ? share_moved(instance, &history, solution) : 0;
        solution_free(history.start);
    }
    if (!solution)
        return COMMAND_FAILED;
    printf("{\"utility\":%.17g,\"bound\":%.17g,\"moved\":%.17g}\n", solution->utility,
           solution->bound, moved);
    solution_free(solution);
    return COMMAND_DONE;
}

static enum command_exit list_numbers(struct tuning tuning)
{
    for (size_t k = 0; k < NUMBER_COUNT; k++) {
        struct tuning_number number = number_at(&tuning, k);
        printf("%s=%g\n", number.name, *number.value);
    }
    return COMMAND_DONE;
}

static enum command_exit run_trial(const void *context, char **operands)
{
    const struct trial *trial = context;
    if (trial->lists)
        return list_numbers(trial->tuning);
    const struct state *state = problem_load(operands[0] ? operands[0] : "-");
    if (!state)
        return COMMAND_BAD_INPUT;
    if (tree_count(&state->zones) != 1) {
        refcount_release(state);
        return command_fail(COMMAND_BAD_INPUT, "the problem must have one zone");
    }
    struct zone_instance *zone = zone_instance_create(state, tree_first(&state->zones).key, NULL);
    enum command_exit status = try_instance(trial, zone->instance);
    zone_instance_free(zone);
    refcount_release(state);
    return status;
}

static const struct command_option options[] = {
    {"set", "NAME=VALUE", "replace one of the numbers; may be repeated", set_number, NULL},
    {"list", NULL, "print every number, and solve nothing", set_list, NULL},
    {"rounds", "N", "rounds of search, each four times the last; default 3", set_rounds, NULL},
    {"seed", "N", "seed of the search; default 1", set_seed, NULL},
    {"replan", NULL, "then lose every tenth node, and report the next placement", set_replan, NULL},
};

static const struct command command = {
    .operands = "[PROBLEM]",
    .most_operands = 1,
    .summary = "solve a problem for a counted amount of work",
    .description = "Reads a problem of one zone, by default from standard input. Prints its\n"
                   "utility, its bound, and the share of the placement's bytes that must move.",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct trial),
    .set_defaults = set_defaults,
    .run = run_trial,
};

int main(int argc, char **argv)
{
    return (int)command_main(&command, argc, argv);
}
