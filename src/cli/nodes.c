/* ggap nodes: every node's room and delivery state. */
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/document.h"
#include "cli/grid.h"
#include "cli/screen.h"

/* Members of a node. All but the first sort from high to low. */
static const char *const sort_keys[] = {"id", "capacity", "used", "missing", "price", "lag"};

struct nodes_settings {
    struct client_settings client;
    const char *zone;
    size_t order;
};

static void add_notes(struct grid *grid, const json_t *node)
{
    struct buffer notes = {0};
    if (document_flag(node, "drain"))
        buffer_add_text(&notes, ", drained");
    else if (!document_flag(node, "silent") &&
             document_integer(node, "usable_capacity") < document_integer(node, "capacity"))
        buffer_add_text(&notes, ", disk full");
    double held_out = document_number(node, "held_out_until");
    double kept = document_number(node, "kept_until");
    if (held_out > 0)
        buffer_add_format(&notes, ", flaps: no share until %s", clock_format(held_out).text);
    if (kept > 0)
        buffer_add_format(&notes, ", %skeeps its share until %s",
                          document_flag(node, "outage") ? "outage: " : "", clock_format(kept).text);
    const char *fill = document_text(node, "fill");
    if (fill[0] && strcmp(fill, "now") != 0)
        buffer_add_format(&notes, ", fills %s", strcmp(fill, "on_demand") ? fill : "on demand");
    if (json_is_false(json_object_get(node, "trusted")))
        buffer_add_text(&notes, ", untrusted");
    if (document_integer(node, "failed"))
        buffer_add_format(&notes, ", %s failing",
                          screen_count(document_integer(node, "failed"), "item").text);
    if (strcmp(document_text(node, "push"), "failing") == 0)
        buffer_add_text(&notes, ", push fails");
    grid_add_text(grid, notes.length ? notes.data + strlen(", ") : "");
    buffer_free(&notes);
}

static void add_node(struct grid *grid, const json_t *node)
{
    double capacity = document_number(node, "capacity");
    double lag = document_number(node, "lag");
    grid_add_text(grid, document_text(node, "id"));
    grid_add_text(grid, document_text(node, "zone"));
    grid_add_text(grid, document_size(node, "capacity").text);
    grid_add_text(grid, document_size(node, "used").text);
    grid_add(grid, "%.0f%%", capacity > 0 ? 100 * document_number(node, "used") / capacity : 0);
    grid_add_text(grid, screen_number(document_number(node, "price")).text);
    grid_add_text(grid, document_text(node, "state"));
    grid_add_text(grid,
                  document_integer(node, "missing") ? document_size(node, "missing").text : "");
    grid_add_text(grid, lag > 0 ? screen_duration(lag).text : "");
    add_notes(grid, node);
}

static void print_nodes(const json_t *overview)
{
    struct grid *grid =
        grid_create("NODE|ZONE|>CAPACITY|>USED|>FILL|>PRICE|STATE|>MISSING|>LAG|NOTES");
    for (size_t i = 0; i < document_length(overview, "nodes"); i++)
        add_node(grid, document_at(overview, "nodes", i));
    grid_finish(grid);
}

static void show_nodes(struct client *client, const void *argument, char **operands)
{
    (void)operands;
    const struct nodes_settings *settings = argument;
    struct buffer path = {0};
    buffer_add_text(&path, "/v1/overview?limit=1000");
    client_add_parameter(&path, "zone", settings->zone);
    json_t *overview = client_get_pages(client, path.data, "nodes");
    buffer_free(&path);
    if (!overview)
        return;
    json_object_set_new(
        overview, "nodes",
        document_sort(json_object_get(overview, "nodes"), sort_keys[settings->order]));
    if (settings->client.json)
        screen_json(overview);
    else if (document_length(overview, "nodes"))
        print_nodes(overview);
    else if (settings->zone)
        screen_line("This token sees no node in zone %s.", settings->zone);
    else if (remote_get_token(&client->settings)[0])
        puts("There are no nodes that this token may see.");
    else
        puts(CLIENT_NO_NODES);
    json_decref(overview);
}

static enum command_exit run_nodes(const void *settings, char **operands)
{
    return client_run(settings, operands, show_nodes);
}

static const char *set_zone(void *settings, const char *text)
{
    ((struct nodes_settings *)settings)->zone = text;
    return NULL;
}

static const char *set_order(void *settings, const char *text)
{
    for (size_t i = 0; i < ARRAY_LENGTH(sort_keys); i++) {
        if (strcmp(text, sort_keys[i]) == 0) {
            ((struct nodes_settings *)settings)->order = i;
            return NULL;
        }
    }
    return "is not a column to sort by";
}

static void describe_order(const void *settings, struct buffer *out)
{
    (void)settings;
    for (size_t i = 0; i < ARRAY_LENGTH(sort_keys); i++)
        buffer_add_format(out, "%s%s", i ? ", " : "", sort_keys[i]);
}

static const struct command_option options[] = {
    {"zone", "ZONE", "only this zone", set_zone, NULL},
    {"sort", "NAME", "highest first", set_order, describe_order},
    CLIENT_OPTIONS,
};

const struct command cli_nodes_command = {
    .name = "nodes",
    .operands = "",
    .summary = "list the nodes, with their fill and delivery state",
    .description =
        "USED is what is placed on a node, and MISSING the part that it has yet to fetch.\n"
        "A node that fills on demand or in a window is behind only for missing pins.\n"
        "PRICE is the utility that one more GB there would be worth. A controller's token\n"
        "lists its own nodes.\n" CLIENT_HELP
        "\nExample: ggap nodes --zone west --sort price | head\n"
        "\nExample: ggap nodes --json | jq -r '.nodes[] | select(.drain) | .id'",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct nodes_settings),
    .run = run_nodes,
};
