/* ggap export: a problem file in, its integer program out, in CPLEX LP format. */
#include <stdio.h>

#include "base/memory.h"
#include "cli/commands.h"
#include "cli/problem.h"
#include "planner/zone_instance.h"
#include "solver/exact/program.h"

#define MOST_COLUMNS 10000000
/* Some readers limit a line to 255 bytes. */
#define LEGEND_BYTES 200

struct export_settings {
    bool lp;
};

struct exported_zone {
    size_t number;
    const char *name;
    struct zone_instance *zone;
    struct program *program;
};

/* Names are made of numbers, since ids can hold anything. */
static void print_name(const struct exported_zone *zone, uint32_t index)
{
    const struct program_column *column = &zone->program->columns[index];
    uint32_t item = column->item - zone->zone->instance->contents[column->content].items.first;
    if (column->kind == COLUMN_CHOSEN)
        printf("y%zu_%u", zone->number, column->content);
    else if (column->kind == COLUMN_COPY)
        printf("x%zu_%u_%u_%u", zone->number, column->content, item, column->node);
    else
        printf("s%zu_%u_%u", zone->number, column->client, column->node);
}

static void print_term(const struct exported_zone *zone, uint32_t column, double factor)
{
    printf(" %c %.17g ", factor < 0 ? '-' : '+', factor < 0 ? -factor : factor);
    print_name(zone, column);
    putchar('\n');
}

/* Readers stumble over bytes past ASCII even in comments, so those are percent-encoded. */
static void print_entry(const char *kind, size_t number, const char *id)
{
    int length = printf("\\ %s %zu: ", kind, number);
    for (; *id && length < LEGEND_BYTES; id++)
        length += *id >= ' ' && *id <= '~' && *id != '%' ? printf("%c", *id)
                                                         : printf("%%%02X", (unsigned char)*id);
    puts(*id ? "..." : "");
}

static void print_legend(const struct exported_zone *zone)
{
    print_entry("zone", zone->number, zone->name);
    for (uint32_t node = 0; node < zone->zone->instance->node_count; node++)
        print_entry("  node", node, zone->zone->nodes[node]->id);
    for (uint32_t content = 0; content < zone->zone->instance->content_count; content++)
        print_entry("  content", content, zone->zone->contents[content]->id);
}

static void print_objective(const struct exported_zone *zone)
{
    for (uint32_t k = 0; k < zone->program->column_count; k++)
        if (zone->program->columns[k].utility > 0)
            print_term(zone, k, zone->program->columns[k].utility);
}

static void print_rows(const struct exported_zone *zone)
{
    const struct program *program = zone->program;
    for (uint32_t r = 0; r < program->row_count; r++) {
        const struct program_row *row = &program->rows[r];
        printf(" r%zu_%u:\n", zone->number, r);
        for (uint32_t k = row->terms.first; k < row->terms.first + row->terms.count; k++)
            print_term(zone, program->terms[k].column, program->terms[k].factor);
        printf(" %s %g\n", row->is_equation ? "=" : "<=", row->limit);
    }
    for (uint32_t content = 0; content < zone->zone->instance->content_count; content++)
        if (zone->zone->instance->contents[content].rules.pinned)
            printf(" pin%zu_%u: y%zu_%u = 1\n", zone->number, content, zone->number, content);
    for (uint32_t k = 0; k < zone->zone->instance->need_count; k++) {
        const struct instance_need *need = &zone->zone->instance->needs[k];
        printf(" need%zu_%u: y%zu_%u - y%zu_%u <= 0\n", zone->number, k, zone->number,
               need->content, zone->number, need->needed);
    }
}

static void print_binaries(const struct exported_zone *zone)
{
    for (uint32_t k = 0; k < zone->program->column_count; k++) {
        if (zone->program->columns[k].kind == COLUMN_SERVED)
            continue;
        putchar(' ');
        print_name(zone, k);
        putchar('\n');
    }
}

static void print_model(const struct exported_zone *zones, size_t count)
{
    /* The format allows no empty objective or list of rows, hence `none`. */
    static const struct {
        const char *heading;
        void (*print)(const struct exported_zone *zone);
    } sections[] = {
        {"\\ yZ_C: zone Z places content C. xZ_C_I_N: its item I is on node N.\n"
         "\\ sZ_K_N: that copy serves client K. All count from 0.",
         print_legend},
        {"Maximize\n utility: 0 none", print_objective},
        {"Subject To\n unused: none = 0", print_rows},
        {"Binary\n none", print_binaries},
    };
    for (size_t s = 0; s < ARRAY_LENGTH(sections); s++) {
        puts(sections[s].heading);
        for (size_t k = 0; k < count; k++)
            sections[s].print(&zones[k]);
    }
    puts("End");
}

static enum command_exit run_export(const void *context, char **operands)
{
    const struct export_settings *settings = context;
    if (!settings->lp)
        return command_fail(COMMAND_BAD_INPUT, "export needs a format: --lp");
    const struct state *state = problem_load(operands[0]);
    if (!state)
        return COMMAND_BAD_INPUT;
    struct exported_zone *zones = memory_allocate(tree_count(&state->zones), sizeof *zones);
    uint32_t columns_left = MOST_COLUMNS;
    size_t count = 0;
    bool whole = true;
    for (struct tree_cursor at = tree_first(&state->zones); at.key && whole;
         tree_next(&at), count++) {
        struct zone_instance *zone = zone_instance_create(state, at.key, NULL);
        zones[count] = (struct exported_zone){count, at.key, zone,
                                              program_create(zone->instance, columns_left)};
        whole = zones[count].program;
        columns_left -= whole ? zones[count].program->column_count : 0;
    }
    if (whole)
        print_model(zones, count);
    for (size_t k = 0; k < count; k++) {
        program_free(zones[k].program);
        zone_instance_free(zones[k].zone);
    }
    free(zones);
    refcount_release(state);
    return whole ? COMMAND_DONE
                 : command_fail(COMMAND_BAD_INPUT,
                                "the model has over %d variables, one for each item on each node: "
                                "too many to write",
                                MOST_COLUMNS);
}

static const char *set_lp(void *context, const char *text)
{
    (void)text;
    ((struct export_settings *)context)->lp = true;
    return NULL;
}

static const struct command_option options[] = {
    {"lp", NULL, "CPLEX LP format, which HiGHS, CBC, GLPK and Gurobi read", set_lp, NULL},
};

const struct command cli_export_command = {
    .name = "export",
    .operands = "PROBLEM",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "print a problem's integer program for another solver",
    .description =
        "Prints the mixed integer program of the JSON file PROBLEM (- is standard input),\n"
        "with a legend from its variables to ids. Pins are constraints in it, so it has\n"
        "no solution if they do not all fit.\n\n"
        "Example: ggap export --lp problem.json > problem.lp",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct export_settings),
    .run = run_export,
};
