/* ggap why: where a content or title is in each zone, and the reason. */
#include <stdio.h>

#include "base/memory.h"
#include "base/url.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/document.h"
#include "cli/grid.h"
#include "cli/screen.h"

#define LISTED_HOLDERS 20

struct why_settings {
    struct client_settings client;
    const char *from, *zone;
    bool by_item;
};

static void add_reach(struct grid *grid, const json_t *holder)
{
    bool is_known = json_object_get(holder, "reach");
    grid_add_text(grid, is_known ? screen_number(document_number(holder, "reach")).text : "");
}

static json_t *tally_holders(const json_t *zone)
{
    json_t *tallies = json_object();
    const json_t *item = NULL;
    const json_t *holder = NULL;
    for (size_t i = 0; (item = document_at(zone, "items", i)); i++) {
        for (size_t h = 0; (holder = document_at(item, "holders", h)); h++) {
            const char *node = document_text(holder, "node");
            document_tally(tallies, node, "size", document_integer(item, "size"));
            document_tally(tallies, node, "confirmed", document_flag(holder, "confirmed"));
            /* A controller is not told what is planned on the nodes of others. */
            if (json_object_get(holder, "planned"))
                document_tally(tallies, node, "planned", document_flag(holder, "planned"));
            json_object_set(json_object_get(tallies, node), "reach",
                            json_object_get(holder, "reach"));
        }
    }
    return tallies;
}

/* Each holder's tally: the best reach first, or without --from by id. */
static json_t *list_holders(const json_t *zone)
{
    json_t *tallies = tally_holders(zone);
    json_t *list = json_array();
    const char *node = NULL;
    json_t *tally = NULL;
    json_object_foreach (tallies, node, tally) {
        json_object_set_new(tally, "id", json_string(node));
        json_array_append(list, tally);
    }
    json_t *sorted = document_sort(list, "reach");
    json_decref(list);
    json_decref(tallies);
    return sorted;
}

static void print_holders(const json_t *zone)
{
    json_t *tallies = list_holders(zone);
    struct grid *grid = grid_create("NODE|>PLANNED|>CONFIRMED|>SIZE|>REACH");
    size_t count = json_array_size(tallies);
    for (size_t i = 0; i < count && i < LISTED_HOLDERS; i++) {
        const json_t *tally = json_array_get(tallies, i);
        grid_add_text(grid, document_text(tally, "id"));
        if (json_object_get(tally, "planned"))
            grid_add(grid, "%lld", document_integer(tally, "planned"));
        else
            grid_add_text(grid, "");
        grid_add(grid, "%lld", document_integer(tally, "confirmed"));
        grid_add_text(grid, document_size(tally, "size").text);
        add_reach(grid, tally);
    }
    if (count)
        putchar('\n');
    grid_finish(grid);
    if (count > LISTED_HOLDERS)
        screen_line("and %zu more, which --items lists", count - LISTED_HOLDERS);
    json_decref(tallies);
}

static const char *name_copy(const json_t *holder)
{
    if (!holder)
        return "none";
    if (!document_flag(holder, "confirmed"))
        return "planned";
    return json_is_false(json_object_get(holder, "planned")) ? "to evict" : "confirmed";
}

static void print_items(const json_t *zone)
{
    struct grid *grid = grid_create("CONTENT|ITEM|>SIZE|NODE|COPY|>REACH");
    const json_t *item = NULL;
    for (size_t i = 0; (item = document_at(zone, "items", i)); i++) {
        for (size_t h = 0; h == 0 || h < document_length(item, "holders"); h++) {
            const json_t *holder = document_at(item, "holders", h);
            grid_add_text(grid, document_text(item, "content"));
            grid_add_text(grid, document_text(item, "id"));
            grid_add_text(grid, document_size(item, "size").text);
            grid_add_text(grid, document_text(holder, "node"));
            grid_add_text(grid, name_copy(holder));
            add_reach(grid, holder);
        }
    }
    putchar('\n');
    grid_finish(grid);
}

static void print_contents(const json_t *zone)
{
    struct grid *grid = grid_create("CONTENT|>SHARE|>SIZE|>DEMAND|STATE|REASON");
    const json_t *content = NULL;
    for (size_t i = 0; (content = document_at(zone, "contents", i)); i++) {
        const json_t *figures = json_object_get(content, "figures");
        grid_add_text(grid, document_text(content, "id"));
        grid_add_text(grid, screen_number(document_number(content, "share")).text);
        grid_add_text(grid, figures ? document_size(figures, "size").text : "");
        grid_add_text(grid, figures ? screen_number(document_number(figures, "demand")).text : "");
        grid_add_text(grid, document_text(content, "state"));
        grid_add_text(grid, document_text(content, "reason"));
    }
    if (document_length(zone, "contents"))
        putchar('\n');
    grid_finish(grid);
}

static void print_zones(const json_t *answer, bool by_item)
{
    if (!document_length(answer, "zones"))
        puts(CLIENT_NO_NODES);
    const json_t *zone = NULL;
    for (size_t i = 0; (zone = document_at(answer, "zones", i)); i++) {
        if (i)
            putchar('\n');
        screen_line("%s in zone %s: %s%s", document_text(answer, "content"),
                    document_text(zone, "zone"), document_text(zone, "state"),
                    document_flag(zone, "stale") ? " (the zone has changed since its solve)" : "");
        if (document_text(zone, "why")[0])
            screen_line("%s", document_text(zone, "why"));
        print_contents(zone);
        if (by_item)
            print_items(zone);
        else
            print_holders(zone);
    }
}

static void show_content(struct client *client, const struct why_settings *settings, const char *id)
{
    if (!client_check_id(client, id))
        return;
    struct buffer rest = {0};
    buffer_add_text(&rest, "/placement?limit=100");
    client_add_parameter(&rest, "from", settings->from);
    client_add_parameter(&rest, "zone", settings->zone);
    char *path = client_path("contents", id, rest.data);
    json_t *answer = client_get_pages(client, path, "zones");
    if (answer && settings->client.json)
        screen_json(answer);
    else if (answer)
        print_zones(answer, settings->by_item);
    json_decref(answer);
    free(path);
    buffer_free(&rest);
}

/* Reports no failure. The caller releases the reply's `json`. */
static struct remote_reply get_quietly(struct client *client, const char *path)
{
    return client_call(
        client, &(struct remote_request){.method = "GET", .path = path, .timeout = CLIENT_TIMEOUT});
}

/* The first content that has a file, or NULL, also from a daemon that cannot tell. */
static json_t *find_by_url(struct client *client, const char *url)
{
    struct buffer path = {0};
    buffer_add_text(&path, "/v1/search?limit=1");
    client_add_parameter(&path, "url", url);
    struct remote_reply reply = get_quietly(client, path.data);
    json_t *content = json_incref(document_at(reply.json, "contents", 0));
    json_decref(reply.json);
    buffer_free(&path);
    return content;
}

/* An id may look like a URL too, and then it comes first. */
static bool is_known_id(struct client *client, const char *id)
{
    char *path = client_path("contents", id, "/placement?limit=1");
    struct remote_reply reply = get_quietly(client, path);
    json_decref(reply.json);
    free(path);
    return reply.status == 200;
}

static void show_why(struct client *client, const void *argument, char **operands)
{
    const struct why_settings *settings = argument;
    const char *wanted = operands[0];
    bool is_url = (url_has_web_scheme(wanted) || wanted[0] == '/') && !is_known_id(client, wanted);
    json_t *content = is_url ? find_by_url(client, wanted) : NULL;
    if (content && !settings->client.json)
        screen_line("That file is in item %s of %s.",
                    json_string_value(document_at(content, "matches", 0)),
                    document_text(content, "id"));
    show_content(client, settings, content ? document_text(content, "id") : wanted);
    json_decref(content);
}

static enum command_exit run_why(const void *settings, char **operands)
{
    return client_run(settings, operands, show_why);
}

static const char *set_from(void *settings, const char *text)
{
    ((struct why_settings *)settings)->from = text;
    return NULL;
}

static const char *set_zone(void *settings, const char *text)
{
    ((struct why_settings *)settings)->zone = text;
    return NULL;
}

static const char *set_items(void *settings, const char *text)
{
    (void)text;
    ((struct why_settings *)settings)->by_item = true;
    return NULL;
}

static const struct command_option options[] = {
    {"from", "NODE", "only this node's zone, with its reach to each holder", set_from, NULL},
    {"zone", "ZONE", "only this zone", set_zone, NULL},
    {"items", NULL, "list every copy of every item", set_items, NULL},
    CLIENT_OPTIONS,
};

const struct command cli_why_command = {
    .name = "why",
    .operands = "CONTENT",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "show where a content or title is placed, or why it is not",
    .description =
        "Says for each zone whether the content is live, filling or unplaced, and why, and\n"
        "counts the items that are planned and confirmed on each node. CONTENT may also be\n"
        "a title, which lists its contents, or the URL or path of a file. A controller's\n"
        "token needs --from, and gets no reasons.\n" CLIENT_ID_HELP CLIENT_HELP
        "\nExample: ggap why film/1080p --from harbour",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct why_settings),
    .run = run_why,
};
