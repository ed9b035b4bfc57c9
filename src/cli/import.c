/* ggap import: manifests and sheets in, one update out. */
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "cli/commands.h"
#include "import/import.h"
#include "import/reach.h"
#include "import/sheet_number.h"

struct settings {
    struct import_settings import;
};

static const char *set_title(void *context, const char *text)
{
    ((struct settings *)context)->import.title = text;
    return *text ? NULL : "must not be empty";
}

static const char *set_decimal(void *context, const char *text)
{
    bool point = strcmp(text, "point") == 0;
    ((struct settings *)context)->import.decimal =
        point ? SHEET_DECIMAL_POINT : SHEET_DECIMAL_COMMA;
    return point || strcmp(text, "comma") == 0 ? NULL : "must be point or comma";
}

static const char *set_reach_within(void *context, const char *text)
{
    double *metres = &((struct settings *)context)->import.reach_within;
    const char *fault = units_parse_number(text, metres);
    return fault || *metres > 0 ? fault : "must be above 0";
}

static const char *set_reach(void *context, const char *text)
{
    double *reach = &((struct settings *)context)->import.reach;
    const char *fault = units_parse_number(text, reach);
    return fault || (*reach > 0 && *reach <= 1) ? fault : "must be above 0 and at most 1";
}

static void describe_reach(const void *context, struct buffer *out)
{
    (void)context;
    buffer_add_format(out, "default %g", REACH_DEFAULT);
}

static void warn(void *context, const char *message)
{
    (void)context;
    command_fail(COMMAND_DONE, "warning: %s", message);
}

static enum command_exit add_file(struct import *import, const char *path)
{
    struct error error;
    struct buffer bytes = {0};
    bool added =
        text_read_file_up_to(path, IMPORT_FILE_LIMIT, &bytes, &error) &&
        import_add(import, path, (struct text){bytes.data ? bytes.data : "", bytes.length}, &error);
    buffer_free(&bytes);
    return added ? COMMAND_DONE : command_fail_in_file(COMMAND_BAD_INPUT, path, &error);
}

static enum command_exit print_update(struct import *import)
{
    struct error error;
    struct buffer out = {0};
    enum command_exit status = COMMAND_DONE;
    if (import_finish(import, &out, &error))
        puts(out.data);
    else
        status = command_fail_in_file(COMMAND_BAD_INPUT, "the update", &error);
    buffer_free(&out);
    return status;
}

static enum command_exit run_import(const void *context, char **operands)
{
    const struct settings *settings = context;
    if (settings->import.reach > 0 && settings->import.reach_within == 0)
        return command_fail(COMMAND_BAD_INPUT, "--reach needs --reach-within");
    struct import import;
    import_open(&import, settings->import, (struct import_host){.warn = warn});
    enum command_exit status = COMMAND_DONE;
    for (; *operands && status == COMMAND_DONE; operands++)
        status = add_file(&import, *operands);
    if (status == COMMAND_DONE)
        status = print_update(&import);
    import_close(&import);
    return status;
}

static const struct command_option options[] = {
    {"title", "NAME", "the first part of a manifest's content ids", set_title, NULL},
    {"decimal", "MARK", "point or comma: a sheet's decimal mark, to settle 1,500", set_decimal,
     NULL},
    {"reach-within", "METRES", "make neighbours of a zone's nodes that are this close",
     set_reach_within, NULL},
    {"reach", "SHARE", "the reach of those neighbours", set_reach, describe_reach},
};

const struct command import_command = {
    .name = "import",
    .operands = "FILE...",
    .least_operands = 1,
    .most_operands = INT_MAX,
    .summary = "print an update made from DASH, HLS or CSV files",
    .description = "Reads DASH manifests, HLS playlists and CSV sheets, each known by its content\n"
                   "(- is standard input), and prints one update for them all.",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct settings),
    .run = run_import,
};
