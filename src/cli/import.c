/* ggap import: manifests and sheets in, one update out. */
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "base/url.h"
#include "cli/commands.h"
#include "cli/manifest_options.h"
#include "cli/origin.h"
#include "import/reach.h"
#include "import/sheet/number.h"

static const char *set_decimal(void *context, const char *text)
{
    bool point = strcmp(text, "point") == 0;
    ((struct manifest_options *)context)->import.decimal =
        point ? SHEET_DECIMAL_POINT : SHEET_DECIMAL_COMMA;
    return point || strcmp(text, "comma") == 0 ? NULL : "must be point or comma";
}

static const char *set_capacity(void *context, const char *text)
{
    struct import_settings *settings = &((struct manifest_options *)context)->import;
    settings->has_capacity = true;
    return units_parse_size(text, &settings->capacity);
}

static const char *set_reach_within(void *context, const char *text)
{
    double *metres = &((struct manifest_options *)context)->import.reach_within;
    const char *fault = units_parse_number(text, metres);
    return fault || *metres > 0 ? fault : "must be above 0";
}

static const char *set_reach(void *context, const char *text)
{
    double *reach = &((struct manifest_options *)context)->import.reach;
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

/* `inputs` has an empty one for each location. */
static enum command_exit add_files(struct import *import, char **locations,
                                   struct import_input *inputs, size_t count)
{
    struct error error;
    for (size_t i = 0; i < count; i++) {
        if (import_load(import, locations[i], IMPORT_FILE_LIMIT, &inputs[i], &error))
            continue;
        bool is_remote = error.kind == ERROR_SYSTEM && url_has_web_scheme(locations[i]);
        return command_fail_in_file(is_remote ? COMMAND_FAILED : COMMAND_BAD_INPUT, locations[i],
                                    &error);
    }
    size_t culprit = 0;
    if (import_add(import, inputs, count, &culprit, &error))
        return COMMAND_DONE;
    return command_fail_in_file(error.kind == ERROR_SYSTEM ? COMMAND_FAILED : COMMAND_BAD_INPUT,
                                locations[culprit], &error);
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

static enum command_exit import_all(struct import *import, char **locations)
{
    size_t count = 0;
    while (locations[count])
        count++;
    struct import_input *inputs = memory_allocate(count, sizeof *inputs);
    enum command_exit status = add_files(import, locations, inputs, count);
    for (size_t i = 0; i < count; i++)
        import_unload(&inputs[i]);
    free(inputs);
    return status == COMMAND_DONE ? print_update(import) : status;
}

static enum command_exit run_import(const void *context, char **operands)
{
    const struct manifest_options *options = context;
    struct import_settings settings = options->import;
    if (settings.reach > 0 && settings.reach_within == 0)
        return command_fail(COMMAND_BAD_INPUT, "--reach needs --reach-within");
    char *cache = manifest_options_find_cache();
    settings.digest_cache = cache;
    struct origin_client origin = {.ca_file = options->origin_ca, .warn = warn};
    struct import import;
    import_open(&import, settings, origin_make_host(&origin));
    enum command_exit status = import_all(&import, operands);
    import_close(&import);
    origin_close(&origin);
    free(cache);
    return status;
}

static const struct command_option options[] = {
    {"base-url", "URL", "where the origin serves the folder that holds the manifests",
     manifest_options_set_base_url, NULL},
    {"title", "NAME", "the first part of a manifest's content ids", manifest_options_set_title,
     NULL},
    MANIFEST_OPTIONS,
    {"decimal", "MARK", "point or comma: a sheet's decimal mark, to settle 1,500", set_decimal,
     NULL},
    {"capacity", "SIZE", "of each node in a sheet that has no such column", set_capacity, NULL},
    {"reach-within", "METRES", "make neighbours of a zone's nodes that are this close",
     set_reach_within, NULL},
    {"reach", "SHARE", "the reach of those neighbours", set_reach, describe_reach},
};

const struct command cli_import_command = {
    .name = "import",
    .operands = "FILE...",
    .least_operands = 1,
    .most_operands = INT_MAX,
    .summary = "print an update made from DASH, HLS or CSV files",
    .description =
        "Reads DASH manifests, HLS playlists and CSV sheets, each known by its content\n"
        "(- is standard input), and prints one update for them all. A FILE may be a URL.\n\n"
        "Each rendition becomes a content, such as film/720p or film/audio-en. The title\n"
        "is the manifest's name, or its folder's for a name such as manifest.mpd. Sizes\n"
        "come from byte ranges, from the files beside the manifest, or from the origin.\n"
        "Failing those they are estimates, which the nodes correct. Each segment is an\n"
        "item; for a library of long videos, use 'ggap publish'.\n\n"
        "Example: ggap import film/manifest.mpd stations.csv \\\n"
        "             --base-url https://origin.example/film/ > update.json",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct manifest_options),
    .run = run_import,
};
