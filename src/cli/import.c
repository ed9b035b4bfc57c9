/* ggap import: manifests and sheets in, one update out. */
#include <limits.h>
#include <stdio.h>

#include "base/memory.h"
#include "cli/commands.h"
#include "import/import.h"

struct settings {
    struct import_settings import;
};

static const char *set_title(void *context, const char *text)
{
    ((struct settings *)context)->import.title = text;
    return *text ? NULL : "must not be empty";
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
