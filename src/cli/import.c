/* ggap import: manifests and sheets in, one update out. */
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "cli/commands.h"
#include "http/blocking.h"
#include "import/import.h"
#include "import/manifest/reference.h"
#include "import/reach.h"
#include "import/sheet/number.h"
#include "model/id.h"

#define HEAD_SECONDS 30L
#define MAX_REDIRECTS 5L

struct import_options {
    struct import_settings import;
    bool head;
};

static const char *set_title(void *context, const char *text)
{
    ((struct import_options *)context)->import.title = text;
    struct error ignored;
    return id_check(text, &ignored) ? NULL : "must be UTF-8 text of 1 to 255 bytes, on one line";
}

static const char *set_base_url(void *context, const char *text)
{
    ((struct import_options *)context)->import.base_url = text;
    char *url = reference_of_root(text);
    const char *fault = url ? NULL : "must be an http:// or https:// URL without a query";
    free(url);
    return fault;
}

static const char *set_head(void *context, const char *text)
{
    (void)text;
    ((struct import_options *)context)->head = true;
    return NULL;
}

static const char *set_whole_files(void *context, const char *text)
{
    (void)text;
    ((struct import_options *)context)->import.whole_files = true;
    return NULL;
}

static const char *set_bandwidth(void *context, const char *text)
{
    double *bandwidth = &((struct import_options *)context)->import.bandwidth;
    return units_parse_number(text, bandwidth) || *bandwidth < 1
               ? "must be bits a second, such as 128000 or 3e6"
               : NULL;
}

static const char *set_decimal(void *context, const char *text)
{
    bool point = strcmp(text, "point") == 0;
    ((struct import_options *)context)->import.decimal =
        point ? SHEET_DECIMAL_POINT : SHEET_DECIMAL_COMMA;
    return point || strcmp(text, "comma") == 0 ? NULL : "must be point or comma";
}

static const char *set_reach_within(void *context, const char *text)
{
    double *metres = &((struct import_options *)context)->import.reach_within;
    const char *fault = units_parse_number(text, metres);
    return fault || *metres > 0 ? fault : "must be above 0";
}

static const char *set_reach(void *context, const char *text)
{
    double *reach = &((struct import_options *)context)->import.reach;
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

static bool ask_size(void *context, const char *url, int64_t *size, struct error *error)
{
    struct blocking *session = context;
    CURL *easy = blocking_prepare(session, url);
    curl_easy_setopt(easy, CURLOPT_NOBODY, 1L);
    curl_easy_setopt(easy, CURLOPT_FOLLOWLOCATION, 1L);
    curl_easy_setopt(easy, CURLOPT_MAXREDIRS, MAX_REDIRECTS);
    curl_easy_setopt(easy, CURLOPT_TIMEOUT, HEAD_SECONDS);
    CURLcode code = blocking_perform(session, NULL);
    if (code != CURLE_OK)
        return error_set(error, ERROR_SYSTEM, "HEAD failed: %s",
                         session->error[0] ? session->error : curl_easy_strerror(code));
    int status = blocking_status(session);
    if (status != 200)
        return error_set(error, status == 404 ? ERROR_NOT_FOUND : ERROR_SYSTEM,
                         "the origin answered HEAD with %d", status);
    curl_off_t length = -1;
    curl_easy_getinfo(easy, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &length);
    *size = length;
    return length >= 0 ||
           error_set(error, ERROR_SYSTEM, "the origin answered HEAD without a Content-Length");
}

static struct text view(const struct buffer *bytes)
{
    return (struct text){bytes->data ? bytes->data : "", bytes->length};
}

/* `files` has an empty buffer for each path. */
static enum command_exit add_files(struct import *import, char **paths, struct buffer *files)
{
    struct error error;
    for (size_t i = 0; paths[i]; i++) {
        if (!text_read_file_up_to(paths[i], IMPORT_FILE_LIMIT, &files[i], &error))
            return command_fail_in_file(COMMAND_BAD_INPUT, paths[i], &error);
        import_foresee(import, paths[i], view(&files[i]));
    }
    for (size_t i = 0; paths[i]; i++)
        if (!import_add(import, paths[i], view(&files[i]), &error))
            return command_fail_in_file(
                error.kind == ERROR_SYSTEM ? COMMAND_FAILED : COMMAND_BAD_INPUT, paths[i], &error);
    return COMMAND_DONE;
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

static enum command_exit import_all(const struct import_options *settings, struct import_host host,
                                    char **paths)
{
    size_t count = 0;
    while (paths[count])
        count++;
    struct buffer *files = memory_allocate(count, sizeof *files);
    struct import import;
    import_open(&import, settings->import, host);
    enum command_exit status = add_files(&import, paths, files);
    for (size_t i = 0; i < count; i++)
        buffer_free(&files[i]);
    free(files);
    if (status == COMMAND_DONE)
        status = print_update(&import);
    import_close(&import);
    return status;
}

static enum command_exit run_import(const void *context, char **operands)
{
    const struct import_options *settings = context;
    if (settings->import.reach > 0 && settings->import.reach_within == 0)
        return command_fail(COMMAND_BAD_INPUT, "--reach needs --reach-within");
    if (!settings->head)
        return import_all(settings, (struct import_host){.warn = warn}, operands);
    signal(SIGPIPE, SIG_IGN);
    struct blocking session;
    blocking_open(&session);
    enum command_exit status =
        import_all(settings, (struct import_host){warn, ask_size, &session}, operands);
    blocking_close(&session);
    return status;
}

static const struct command_option options[] = {
    {"base-url", "URL", "where the origin serves the folder that holds the manifests", set_base_url,
     NULL},
    {"title", "NAME", "the first part of a manifest's content ids", set_title, NULL},
    {"head", NULL, "ask the origin for the sizes of files that are not here", set_head, NULL},
    {"bandwidth", "BITS", "bits a second, for estimates where a playlist gives none", set_bandwidth,
     NULL},
    {"whole-files", NULL, "make one item of a file, not one of each byte range", set_whole_files,
     NULL},
    {"decimal", "MARK", "point or comma: a sheet's decimal mark, to settle 1,500", set_decimal,
     NULL},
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
        "(- is standard input), and prints one update for them all.\n\n"
        "Each rendition becomes a content, such as film/720p or film/audio-en. The title\n"
        "is the manifest's name, or its folder's for a name such as manifest.mpd. Sizes\n"
        "come from byte ranges, from the files beside the manifest, or from --head.\n"
        "Failing those they are estimates, which agents cannot fetch.\n\n"
        "Example: ggap import film/manifest.mpd stations.csv \\\n"
        "             --base-url https://origin.example/film/ > update.json",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct import_options),
    .run = run_import,
};
