/* ggap locate: where a node's viewer gets a file. */
#include <stdio.h>

#include "base/memory.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/document.h"
#include "cli/grid.h"
#include "cli/screen.h"

struct locate_settings {
    struct client_settings client;
    const char *range;
};

static void print_holders(const json_t *answer)
{
    struct grid *grid = grid_create("NODE|>REACH|COPY|URL");
    for (size_t i = 0; i < document_length(answer, "holders"); i++) {
        const json_t *holder = document_at(answer, "holders", i);
        grid_add_text(grid, document_text(holder, "node"));
        grid_add_text(grid, screen_number(document_number(holder, "reach")).text);
        grid_add_text(grid, document_flag(holder, "confirmed") ? "stored" : "on demand");
        grid_add_text(grid, document_text(holder, "url"));
    }
    grid_finish(grid);
}

static void print_answer(const json_t *answer)
{
    for (size_t i = 0; i < document_length(answer, "items"); i++) {
        const json_t *item = document_at(answer, "items", i);
        screen_line("Item %s of %s", document_text(item, "item"), document_text(item, "content"));
    }
    if (document_length(answer, "holders"))
        print_holders(answer);
    else if (document_length(answer, "items"))
        screen_line("No node in reach of %s serves it.", document_text(answer, "from"));
    else
        puts("No item answers this request. The query must be the file's own, and an item with a\n"
             "range needs a --range inside it.");
    if (document_text(answer, "origin")[0])
        screen_line("Origin: %s", document_text(answer, "origin"));
}

static void show_holders(struct client *client, const void *argument, char **operands)
{
    const struct locate_settings *settings = argument;
    if (!client_check_id(client, operands[0]))
        return;
    struct buffer path = {0};
    buffer_add_text(&path, "/v1/locate?from=");
    remote_add_id(&path, operands[0]);
    client_add_parameter(&path, "url", operands[1]);
    client_add_parameter(&path, "range", settings->range);
    json_t *answer = client_get(client, path.data, "holders");
    buffer_free(&path);
    if (answer && settings->client.json)
        screen_json(answer);
    else if (answer)
        print_answer(answer);
    json_decref(answer);
}

static enum command_exit run_locate(const void *settings, char **operands)
{
    return client_run(settings, operands, show_holders);
}

static const char *set_range(void *settings, const char *text)
{
    ((struct locate_settings *)settings)->range = text;
    return NULL;
}

static const struct command_option options[] = {
    {"range", "FIRST-LAST", "the bytes that the viewer asks for", set_range, NULL},
    CLIENT_OPTIONS,
};

const struct command cli_locate_command = {
    .name = "locate",
    .operands = "NODE URL",
    .least_operands = 2,
    .most_operands = 2,
    .summary = "show where a node's viewers get a file",
    .description = "Lists the nodes that can serve the URL or path, in the order in which NODE\n"
                   "tries them. The origin comes after them.\n" CLIENT_HELP CLIENT_ID_HELP
                   "\nExample: ggap locate sbs-1 /film/1080p/seg-7.m4s",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct locate_settings),
    .run = run_locate,
};
