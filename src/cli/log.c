/* ggap log: who changed the input, and what that moved. */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "base/memory.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/document.h"
#include "cli/grid.h"
#include "cli/screen.h"

#define DEFAULT_LIMIT 20
#define LARGEST_PAGE 1000
#define ROUTINE_SHOWN 5

struct log_command_settings {
    struct client_settings client;
    long long limit; /* or 0 if it was not given */
    bool all;
};

static void add_time(struct grid *grid, const json_t *entry)
{
    time_t seconds = (time_t)document_integer(entry, "time");
    struct tm local;
    char text[32] = "";
    if (localtime_r(&seconds, &local) && !strftime(text, sizeof text, "%F %T", &local))
        text[0] = '\0';
    grid_add_text(grid, text);
}

static void add_bytes(struct grid *grid, const json_t *entry, const char *key)
{
    bool is_elsewhere = document_integer(entry, "counted_in") &&
                        !document_integer(entry, "fetched") && !document_integer(entry, "dropped");
    if (document_flag(entry, "pending"))
        grid_add_text(grid, "pending");
    else if (is_elsewhere)
        grid_add(grid, "in %lld", document_integer(entry, "counted_in"));
    else
        grid_add(grid, "%s%s", document_flag(entry, "shared") ? "*" : "",
                 document_size(entry, key).text);
}

static void add_summary(struct grid *grid, const json_t *entry)
{
    const char *summary = document_text(entry, "summary");
    if (document_integer(entry, "undone_by"))
        grid_add(grid, "%s [undone by %lld]", summary, document_integer(entry, "undone_by"));
    else
        grid_add(grid, "%s%s", summary,
                 document_flag(entry, "undoable") ? "" : " [too old to undo]");
}

static void print_log(const json_t *log)
{
    struct grid *grid = grid_create(">REVISION|TIME|TOKEN|>FETCHED|>DROPPED|CHANGE");
    bool has_shared = false;
    const json_t *entry = NULL;
    for (size_t i = 0; (entry = document_at(log, "entries", i)); i++) {
        grid_add(grid, "%lld", document_integer(entry, "revision"));
        add_time(grid, entry);
        grid_add_text(grid, document_text(entry, "token"));
        add_bytes(grid, entry, "fetched");
        add_bytes(grid, entry, "dropped");
        add_summary(grid, entry);
        has_shared |= document_flag(entry, "shared");
    }
    grid_finish(grid);
    if (has_shared)
        puts("* One solve covered several changes. Its bytes are counted in one of them.");
    if (document_integer(log, "left_out"))
        screen_line("Not shown: %s, which --all lists.",
                    screen_count(document_integer(log, "left_out"), "routine change").text);
    if (document_text(log, "next")[0])
        puts("There are older changes; --limit lists more.");
}

static json_t *get_log(struct client *client, const struct log_command_settings *settings)
{
    long long limit = settings->limit ? settings->limit : DEFAULT_LIMIT;
    if (settings->all && !settings->limit)
        return client_get_pages(client, "/v1/log?limit=1000", "entries");
    char path[64];
    snprintf(path, sizeof path, "/v1/log?limit=%lld&routine=%lld", limit,
             settings->all ? limit : ROUTINE_SHOWN);
    return client_get(client, path, "entries");
}

static void show_log(struct client *client, const void *argument, char **operands)
{
    (void)operands;
    const struct log_command_settings *settings = argument;
    json_t *log = get_log(client, settings);
    if (log && settings->client.json)
        screen_json(log);
    else if (document_length(log, "entries"))
        print_log(log);
    else if (log)
        puts("The log has no changes of the input.");
    json_decref(log);
}

static enum command_exit run_log(const void *settings, char **operands)
{
    return client_run(settings, operands, show_log);
}

static const char *set_limit(void *settings, const char *text)
{
    long long limit = text[strspn(text, "0123456789")] ? 0 : strtoll(text, NULL, 10);
    ((struct log_command_settings *)settings)->limit = limit;
    return limit >= 1 && limit <= LARGEST_PAGE ? NULL : "must be a whole number from 1 to 1000";
}

static void describe_limit(const void *settings, struct buffer *out)
{
    (void)settings;
    buffer_add_format(out, "default %d", DEFAULT_LIMIT);
}

static const char *set_all(void *settings, const char *text)
{
    (void)text;
    ((struct log_command_settings *)settings)->all = true;
    return NULL;
}

static const struct command_option options[] = {
    {"limit", "N", "the most changes to list", set_limit, describe_limit},
    {"all", NULL, "every routine change too; without --limit, the whole log", set_all, NULL},
    CLIENT_OPTIONS,
};

const struct command cli_log_command = {
    .name = "log",
    .operands = "",
    .summary = "list who changed the input, and what that moved",
    .description =
        "Lists the last changes, newest first, in local time. FETCHED and DROPPED are what\n"
        "the next placements put on nodes and took off them. Of routine changes, such as\n"
        "demand and all that controllers send, only the last five are shown.\n" CLIENT_HELP
        "\nExample: ggap log --all | grep harbour\n"
        "\nExample: ggap log --json | jq '.entries[] | select(.dropped > 1e9)'",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct log_command_settings),
    .run = run_log,
};
