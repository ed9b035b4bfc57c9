/* ggap-agent: its options. */
#include "config.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "agent/agent.h"
#include "agent/fill/location.h"
#include "agent/fill/origins.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/units.h"
#include "base/url.h"
#include "http/remote_options.h"
#include "model/fill_mode.h"
#include "model/id.h"

#define MAX_PARALLEL 64

static struct agent_settings *as_settings(void *settings)
{
    return settings;
}

static const char *take_text(const char **slot, const char *text)
{
    *slot = text;
    return text[0] ? NULL : "must not be empty";
}

static const char *take_url(const char **slot, const char *text)
{
    *slot = text;
    return url_check(text) ? "must be a well-formed URL that starts with http:// or https://"
                           : NULL;
}

static const char *take_duration(double *slot, const char *text)
{
    const char *cause = units_parse_duration(text, slot);
    return cause || *slot > 0 ? cause : "must be more than 0";
}

static const char *set_node(void *settings, const char *text)
{
    struct error error;
    as_settings(settings)->node = text;
    return id_check_node(text, &error)
               ? NULL
               : "must be 1 to 255 bytes of UTF-8 without control characters, and not \"*\"";
}

static const char *set_directory(void *settings, const char *text)
{
    return take_text(&as_settings(settings)->directory, text);
}

static const char *set_capacity(void *settings, const char *text)
{
    return units_parse_size(text, &as_settings(settings)->capacity);
}

static const char *set_zone(void *settings, const char *text)
{
    return take_text(&as_settings(settings)->zone, text);
}

static const char *set_kind(void *settings, const char *text)
{
    return take_text(&as_settings(settings)->kind, text);
}

static const char *set_fill(void *settings, const char *text)
{
    as_settings(settings)->fill = text;
    return fill_mode_parse(text, &(struct fill_mode){0});
}

static const char *set_serve_url(void *settings, const char *text)
{
    return take_url(&as_settings(settings)->serve_url, text);
}

static const char *set_ttl(void *settings, const char *text)
{
    return take_duration(&as_settings(settings)->ttl, text);
}

static const char *set_origin(void *settings, const char *text)
{
    return take_url(&as_settings(settings)->origin, text);
}

static const char *set_origin_ca(void *settings, const char *text)
{
    as_settings(settings)->origin_ca = text;
    return access(text, R_OK) == 0 ? NULL : "cannot be read";
}

/* Refuses nothing, as that message would quote a secret. The last slot marks an overflow. */
static void take_repeated(const char **list, const char *text)
{
    size_t count = 0;
    while (count < ORIGIN_HEADERS_MOST && list[count])
        count++;
    list[count] = text;
}

static const char *set_origin_header(void *settings, const char *text)
{
    take_repeated(as_settings(settings)->origin_lines, text);
    return NULL;
}

static const char *set_origin_header_file(void *settings, const char *text)
{
    take_repeated(as_settings(settings)->origin_files, text);
    return NULL;
}

static const char *set_proxy(void *settings, const char *text)
{
    return take_url(&as_settings(settings)->proxy, text);
}

static const char *set_rate(void *settings, const char *text)
{
    char *size = memory_copy_text(text);
    size_t length = strlen(size);
    if (length > 2 && strcmp(size + length - 2, "/s") == 0)
        size[length - 2] = '\0';
    const char *cause = units_parse_size(size, &as_settings(settings)->rate);
    free(size);
    return cause;
}

static const char *set_parallel(void *settings, const char *text)
{
    char *end = NULL;
    long count = strtol(text, &end, 10);
    if (*end || count < 1 || count > MAX_PARALLEL)
        return "must be a whole number from 1 to 64";
    as_settings(settings)->parallel = (unsigned)count;
    return NULL;
}

static const char *set_heartbeat(void *settings, const char *text)
{
    return take_duration(&as_settings(settings)->heartbeat, text);
}

static const char *set_scan(void *settings, const char *text)
{
    return take_duration(&as_settings(settings)->scan, text);
}

static const char *set_purge_grace(void *settings, const char *text)
{
    return units_parse_duration(text, &as_settings(settings)->purge_grace);
}

static const char *set_verbose(void *settings, const char *text)
{
    (void)text;
    as_settings(settings)->verbose = true;
    return NULL;
}

static const char *set_version(void *settings, const char *text)
{
    (void)text;
    as_settings(settings)->version = true;
    return NULL;
}

static void describe_parallel(const void *settings, struct buffer *out)
{
    buffer_add_format(out, "default %u", ((const struct agent_settings *)settings)->parallel);
}

static void describe_heartbeat(const void *settings, struct buffer *out)
{
    buffer_add_format(out, "default %gs", ((const struct agent_settings *)settings)->heartbeat);
}

static void describe_scan(const void *settings, struct buffer *out)
{
    buffer_add_format(out, "default %gs", ((const struct agent_settings *)settings)->scan);
}

static void describe_purge_grace(const void *settings, struct buffer *out)
{
    buffer_add_format(out, "default %gh",
                      ((const struct agent_settings *)settings)->purge_grace / 3600);
}

static const struct command_option options[] = {
    REMOTE_OPTIONS,
    {"node", "ID", "this node's id", set_node, NULL},
    {"dir", "DIR", "where the items are kept; created if missing", set_directory, NULL},
    {"capacity", "SIZE", "the most that they may take, such as 64GB", set_capacity, NULL},
    {"zone", "ZONE", "the node's zone", set_zone, NULL},
    {"kind", "KIND", "sbs, d2d or server", set_kind, NULL},
    {"fill", "WHEN", "now, on_demand, or a daily window such as 02:00-06:00", set_fill, NULL},
    {"serve-url", "URL", "where neighbours find DIR served", set_serve_url, NULL},
    {"ttl", "TIME", "the silence after which the daemon plans without it", set_ttl, NULL},
    {"origin", "URL", "the base for items whose url is only a path", set_origin, NULL},
    {"origin-ca", "FILE", "the authorities to trust for downloads", set_origin_ca, NULL},
    {"origin-header", "LINE", "a header for origins, as 'Name: value'; may be repeated",
     set_origin_header, NULL},
    {"origin-header-file", "FILE", "such lines; one with an origin's URL limits those after it",
     set_origin_header_file, NULL},
    {"proxy", "URL", "a proxy for downloads from origins", set_proxy, NULL},
    {"rate", "SIZE", "bytes a second for all downloads together, such as 10MB", set_rate, NULL},
    {"parallel", "N", "downloads at a time", set_parallel, describe_parallel},
    {"heartbeat", "TIME", "the longest pause between reports", set_heartbeat, describe_heartbeat},
    {"scan", "TIME", "how often each file is looked at", set_scan, describe_scan},
    {"purge-grace", "TIME",
     "how long the files of a large purge are kept, unserved; 0 for not at all", set_purge_grace,
     describe_purge_grace},
    {"verbose", NULL, "log each item", set_verbose, NULL},
    {"version", NULL, "show the version", set_version, NULL},
};

static void set_defaults(void *settings)
{
    *as_settings(settings) = (struct agent_settings){
        .capacity = -1, .parallel = 4, .heartbeat = 10, .scan = 5, .purge_grace = 3600};
}

static const char *missing_option(const struct agent_settings *settings)
{
    if (!settings->remote.servers[0])
        return "--server URL";
    if (!settings->node)
        return "--node ID";
    if (!settings->directory)
        return "--dir DIR";
    return settings->capacity < 0 ? "--capacity SIZE" : NULL;
}

static enum command_exit read_origin_headers(const struct agent_settings *settings,
                                             struct origin_headers *headers)
{
    struct error error;
    if (settings->origin_lines[ORIGIN_HEADERS_MOST] || settings->origin_files[ORIGIN_HEADERS_MOST])
        return command_fail(COMMAND_BAD_INPUT,
                            "--origin-header and --origin-header-file may each come %d times",
                            ORIGIN_HEADERS_MOST);
    for (size_t i = 0; settings->origin_lines[i]; i++)
        if (!origin_headers_add(headers, settings->origin_lines[i], &error))
            return command_fail(COMMAND_BAD_INPUT, "--origin-header number %zu: %s", i + 1,
                                error.detail);
    for (const char *const *path = settings->origin_files; *path; path++)
        if (!origin_headers_read(headers, *path, &error))
            return command_fail(COMMAND_BAD_INPUT, "--origin-header-file %s: %s",
                                strstr(*path, ": ") ? "(a header, not shown)" : *path,
                                error.detail);
    return COMMAND_DONE;
}

static enum command_exit run_with_origins(struct agent_settings *settings)
{
    struct origin_headers *headers = origin_headers_create();
    enum command_exit status = read_origin_headers(settings, headers);
    settings->origin_headers = headers;
    settings->origins = origins_create();
    if (status == COMMAND_DONE)
        status = agent_run(settings);
    origins_free(settings->origins);
    origin_headers_free(headers);
    return status;
}

static enum command_exit run(const void *given, char **operands)
{
    (void)operands;
    struct agent_settings copy = *(const struct agent_settings *)given;
    struct agent_settings *settings = &copy;
    if (settings->version) {
        puts("ggap-agent " PACKAGE_VERSION);
        return COMMAND_DONE;
    }
    const char *inherited = getenv("GGAP_SERVER");
    const char *fault = NULL;
    if (!settings->remote.servers[0] && inherited && inherited[0])
        fault = remote_set_server(settings, inherited);
    if (fault)
        return command_fail(COMMAND_BAD_INPUT, "GGAP_SERVER %s", fault);
    const char *missing = missing_option(settings);
    if (missing)
        return command_fail(COMMAND_BAD_INPUT, "%s is required; see 'ggap-agent --help'", missing);
    fault = remote_settings_check(&settings->remote);
    if (fault)
        return command_fail(COMMAND_BAD_INPUT, "%s", fault);
    if (settings->verbose)
        log_set_level(LOG_LEVEL_DEBUG);
    return run_with_origins(settings);
}

static const struct command command = {
    .operands = "--server URL --node ID --dir DIR --capacity SIZE",
    .description =
        "Registers a node with ggapd and keeps DIR equal to the node's plan.\n"
        "Without --server it uses $GGAP_SERVER. Of several, it stays with one that works.\n"
        "Exit status: 0 stopped by a signal, 1 failed, 2 wrong usage.",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct agent_settings),
    .set_defaults = set_defaults,
    .run = run,
};

int main(int argc, char **argv)
{
    return (int)command_main(&command, argc, argv);
}
