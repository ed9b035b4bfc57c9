/* ggap plan: what a node is to hold, and how far it has got. */
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/document.h"
#include "cli/grid.h"
#include "cli/screen.h"

#define LISTED_FAILURES 10

struct plan_settings {
    struct client_settings client;
    bool by_item;
};

/* The plan's lists of work, which are also the verbs for it. */
static const char *const actions[] = {"fetch", "evict", "purge"};

static void print_contents(const json_t *plan)
{
    json_t *tallies = json_object();
    json_t *entry = NULL;
    for (size_t i = 0; (entry = document_at(plan, "items", i)); i++) {
        const char *content = document_text(entry, "content");
        document_tally(tallies, content, "items", 1);
        document_tally(tallies, content, "size", document_integer(entry, "size"));
    }
    for (size_t a = 0; a < ARRAY_LENGTH(actions); a++)
        for (size_t i = 0; (entry = document_at(plan, actions[a], i)); i++)
            document_tally(tallies, document_text(entry, "content"), actions[a], 1);
    struct grid *grid = grid_create("CONTENT|>ITEMS|>SIZE|>TO FETCH|>TO EVICT|>TO PURGE");
    const char *content = NULL;
    json_object_foreach (tallies, content, entry) {
        grid_add_text(grid, content);
        grid_add(grid, "%lld", document_integer(entry, "items"));
        grid_add_text(grid, document_size(entry, "size").text);
        for (size_t a = 0; a < ARRAY_LENGTH(actions); a++) {
            if (json_object_get(entry, actions[a]))
                grid_add(grid, "%lld", document_integer(entry, actions[a]));
            else
                grid_add_text(grid, "");
        }
    }
    grid_finish(grid);
    json_decref(tallies);
}

static void add_item(struct grid *grid, const json_t *entry, const char *action)
{
    grid_add_text(grid, document_text(entry, "content"));
    grid_add_text(grid, document_text(entry, "item"));
    grid_add_text(grid, json_object_get(entry, "size") ? document_size(entry, "size").text : "");
    grid_add_text(grid, action);
}

static const char *name_fetch(const json_t *plan, bool is_pinned)
{
    const char *fill = document_text(plan, "fill");
    if (!fill[0] || is_pinned)
        return "fetch";
    return strcmp(fill, "on_demand") == 0 ? "fetch on demand" : "fetch in window";
}

static void print_items(const json_t *plan)
{
    struct grid *grid = grid_create("CONTENT|ITEM|>SIZE|ACTION");
    json_t *wanted = json_object();
    json_t *pins = json_object();
    const json_t *entry = NULL;
    for (size_t i = 0; (entry = document_at(plan, "prefetch", i)); i++)
        json_object_set_new(pins, json_string_value(entry), json_true());
    for (size_t i = 0; (entry = document_at(plan, "fetch", i)); i++)
        document_tally(wanted, document_text(entry, "content"), document_text(entry, "item"), 1);
    for (size_t i = 0; (entry = document_at(plan, "purge", i)); i++)
        add_item(grid, entry, "purge");
    for (size_t i = 0; (entry = document_at(plan, "items", i)); i++) {
        const char *content = document_text(entry, "content");
        const json_t *items = json_object_get(wanted, content);
        const char *fetch = name_fetch(plan, json_object_get(pins, content));
        add_item(grid, entry,
                 json_object_get(items, document_text(entry, "item")) ? fetch : "keep");
    }
    for (size_t i = 0; (entry = document_at(plan, "evict", i)); i++)
        add_item(grid, entry, "evict");
    grid_finish(grid);
    json_decref(wanted);
    json_decref(pins);
}

static void print_failures(const json_t *status, size_t most)
{
    size_t count = document_length(status, "failed");
    if (!count)
        return;
    struct grid *grid = grid_create("CONTENT|FAILING ITEM|REASON");
    for (size_t i = 0; i < count && i < most; i++) {
        const json_t *failure = document_at(status, "failed", i);
        grid_add_text(grid, document_text(failure, "content"));
        grid_add_text(grid, document_text(failure, "item"));
        grid_add_text(grid, document_text(failure, "reason"));
    }
    putchar('\n');
    grid_finish(grid);
    if (count > most)
        screen_line("and %zu more, which --items lists", count - most);
}

/* Only a zone's owner knows how its pushes go. Says so, if that is another daemon. */
static void print_pusher(struct client *client, const char *zone_name)
{
    struct remote_request request = {
        .method = "GET", .path = "/v1/status", .timeout = CLIENT_TIMEOUT};
    json_t *status = client_call(client, &request).json;
    const json_t *cluster = json_object_get(status, "cluster");
    const json_t *zone = NULL;
    for (size_t i = 0; json_is_object(cluster) && (zone = document_at(status, "zones", i)); i++) {
        const char *owner = document_text(zone, "owner");
        if (strcmp(document_text(zone, "zone"), zone_name) != 0)
            continue;
        if (!owner[0])
            puts("Push      waits until a daemon owns the zone");
        else if (strcmp(owner, document_text(cluster, "name")) != 0)
            screen_line("Push      pending; only the zone's owner, %s, knows if it fails", owner);
    }
    json_decref(status);
}

static void print_fill(const json_t *plan, const json_t *status)
{
    const char *fill = document_text(plan, "fill");
    if (!fill[0])
        return;
    struct buffer text = {0};
    if (strcmp(fill, "on_demand") != 0)
        buffer_add_format(&text, "in the window %s, and otherwise ", fill);
    buffer_add_text(&text, "as viewers ask");
    if (document_length(plan, "prefetch"))
        buffer_add_format(
            &text, "; %s at once",
            screen_count((long long)document_length(plan, "prefetch"), "pinned content").text);
    if (document_integer(status, "due"))
        buffer_add_format(&text, ", with %s to go", document_size(status, "due").text);
    screen_line("Fill      %s", text.data);
    buffer_free(&text);
}

static void print_head(struct client *client, const json_t *plan, const json_t *status)
{
    const json_t *push = json_object_get(status, "push");
    screen_line("Node      %s, in zone %s", document_text(plan, "node"),
                document_text(status, "zone"));
    screen_line("Plan      version %lld: %s, %s of %s usable", document_integer(plan, "version"),
                screen_count((long long)document_length(plan, "items"), "item").text,
                document_size(plan, "used").text, document_size(status, "usable_capacity").text);
    print_fill(plan, status);
    struct buffer state = {0};
    buffer_add_text(&state, document_text(status, "state"));
    if (document_flag(status, "pending"))
        buffer_add_format(&state, ", %s behind",
                          screen_duration(document_number(status, "lag")).text);
    if (document_integer(status, "missing"))
        buffer_add_format(&state, ", %s to fetch", document_size(status, "missing").text);
    if (document_integer(status, "deferred"))
        buffer_add_format(&state, ", %s in later batches", document_size(status, "deferred").text);
    if (document_integer(status, "stored"))
        buffer_add_format(&state, "; it has reported version %lld",
                          document_integer(status, "stored"));
    else if (document_flag(status, "pending"))
        buffer_add_text(&state, "; it has reported no version");
    screen_line("State     %s", state.data);
    buffer_free(&state);
    long long accepted = document_integer(status, "accepted");
    if (document_text(push, "last_error")[0]) {
        screen_line("Push      fails: %s", document_text(push, "last_error"));
        return;
    }
    if (accepted)
        screen_line("Push      version %lld was accepted", accepted);
    if (json_is_object(push) && accepted < document_integer(status, "planned"))
        print_pusher(client, document_text(status, "zone"));
}

static void print_plan(struct client *client, const json_t *plan, const json_t *status,
                       bool by_item)
{
    print_head(client, plan, status);
    putchar('\n');
    if (by_item)
        print_items(plan);
    else
        print_contents(plan);
    if (!document_length(plan, "items"))
        puts(document_integer(status, "usable_capacity")
                 ? "Nothing is planned here. 'ggap why CONTENT' gives the reason for a content."
                 : "Nothing is planned here: the node is drained, silent, held out, or has no "
                   "room.");
    print_failures(status, by_item ? SIZE_MAX : LISTED_FAILURES);
}

static json_t *get_part(struct client *client, const char *node, const char *part)
{
    char *path = client_path("nodes", node, part);
    json_t *json = client_get(client, path, "node");
    free(path);
    return json;
}

static void show_plan(struct client *client, const void *argument, char **operands)
{
    const struct plan_settings *settings = argument;
    if (!client_check_id(client, operands[0]))
        return;
    /* Without `wait`, which would count as a heartbeat of the node. */
    json_t *plan = get_part(client, operands[0], "/plan");
    json_t *status = plan ? get_part(client, operands[0], "/status") : NULL;
    if (status && settings->client.json) {
        json_object_set(plan, "status", status);
        screen_json(plan);
    } else if (status) {
        print_plan(client, plan, status, settings->by_item);
    }
    json_decref(status);
    json_decref(plan);
}

static enum command_exit run_plan(const void *settings, char **operands)
{
    return client_run(settings, operands, show_plan);
}

static const char *set_items(void *settings, const char *text)
{
    (void)text;
    ((struct plan_settings *)settings)->by_item = true;
    return NULL;
}

static const struct command_option options[] = {
    {"items", NULL, "list every item, not every content", set_items, NULL},
    CLIENT_OPTIONS,
};

const struct command cli_plan_command = {
    .name = "plan",
    .operands = "NODE",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "show what a node is to hold, and how far it has got",
    .description = "Shows the node's plan by content, what it has yet to fetch or drop, and its\n"
                   "failures. " CLIENT_ID_HELP CLIENT_HELP "\nExample: ggap plan harbour --items",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct plan_settings),
    .run = run_plan,
};
