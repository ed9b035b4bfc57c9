/* ggap status: the daemon at a glance, what it has saved, and whatever needs attention. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/memory.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/document.h"
#include "cli/grid.h"
#include "cli/screen.h"

#define LATEST_TIME 253402300799.0 /* the end of the year 9999 */

static double find_percent_saved(const json_t *totals)
{
    return 100 * document_number(totals, "saved") / document_number(totals, "asked");
}

static void print_period(const json_t *savings)
{
    double end = document_number(savings, "end");
    time_t moment = (time_t)fmin(fmax(end, 0), LATEST_TIME);
    struct tm parts;
    char text[64] = "";
    if (localtime_r(&moment, &parts))
        (void)strftime(text, sizeof text, "%Y-%m-%d %H:%M %Z", &parts);
    screen_line("  over %s, up to %s",
                screen_duration(end - document_number(savings, "start")).text, text);
}

static void print_savings(const json_t *savings)
{
    if (!json_is_number(json_object_get(savings, "end"))) {
        puts("No traffic has been reported yet. Agents do so, or load a log with: ggap ingest LOG");
        return;
    }
    char share[64] = "";
    if (document_number(savings, "asked") > 0)
        (void)snprintf(share, sizeof share, ", %.1f%% of the %s asked for",
                       find_percent_saved(savings), document_size(savings, "asked").text);
    screen_line("Backhaul saved: %s%s; %s predicted", document_size(savings, "saved").text, share,
                document_size(savings, "predicted").text);
    print_period(savings);
    screen_line("  own disk %s, neighbour %s, origin %s; fill %s",
                document_size(savings, "local").text, document_size(savings, "neighbor").text,
                document_size(savings, "origin").text, document_size(savings, "filled").text);
    if (document_number(savings, "unattributed") > 0)
        screen_line("  %s came from a source that was not reported",
                    document_size(savings, "unattributed").text);
    const json_t *path = document_at(savings, "uncatalogued_paths", 0);
    if (path)
        screen_line("  %s was for paths that the catalogue lacks, most for %s",
                    document_size(savings, "uncatalogued").text, document_text(path, "path"));
}

/* The zones that have had traffic, by name. */
static json_t *index_savings(const json_t *savings)
{
    json_t *index = json_object();
    json_t *zone = NULL;
    for (size_t i = 0; (zone = document_at(savings, "zones", i)); i++)
        if (document_number(zone, "asked") > 0 || document_number(zone, "filled") > 0)
            json_object_set(index, document_text(zone, "zone"), zone);
    return index;
}

/* `totals` may be NULL. */
static void add_savings(struct grid *grid, const json_t *totals)
{
    grid_add_text(grid, totals ? document_size(totals, "saved").text : "");
    if (document_number(totals, "asked") > 0)
        grid_add(grid, "%.1f%%", find_percent_saved(totals));
    else
        grid_add_text(grid, "");
}

static void print_zones(const json_t *status)
{
    struct grid *grid =
        grid_create("ZONE|>NODES|>SAVED|>OF ASKED|>UTILITY|>GAP|>LAST MOVED|>DROPPED|"
                    ">SOLVED IN|PLACEMENT|OWNER");
    json_t *savings = index_savings(json_object_get(status, "savings"));
    bool is_shared = json_is_object(json_object_get(status, "cluster"));
    const json_t *zone = NULL;
    for (size_t i = 0; (zone = document_at(status, "zones", i)); i++) {
        bool is_solved = json_object_get(zone, "utility");
        grid_add_text(grid, document_text(zone, "zone"));
        grid_add(grid, "%lld", document_integer(zone, "nodes"));
        add_savings(grid, json_object_get(savings, document_text(zone, "zone")));
        if (is_solved) {
            grid_add_text(grid, screen_number(document_number(zone, "utility")).text);
            grid_add(grid, "%.2f%%", 100 * document_number(zone, "gap"));
            grid_add_text(grid, document_size(zone, "moved").text);
            bool has_dropped = document_integer(zone, "dropped") > 0;
            grid_add_text(grid, has_dropped ? document_size(zone, "dropped").text : "");
            grid_add_text(grid, screen_duration(document_number(zone, "seconds")).text);
        }
        for (int column = 0; !is_solved && column < 5; column++)
            grid_add_text(grid, "");
        grid_add_text(grid, !is_solved                     ? "none yet"
                            : document_flag(zone, "stale") ? "stale"
                                                           : "current");
        const char *owner = document_text(zone, "owner");
        grid_add_text(grid, owner[0] || !is_shared ? owner : "none yet");
    }
    json_decref(savings);
    grid_finish(grid);
}

static void print_daemons(const json_t *cluster)
{
    if (!document_length(cluster, "daemons"))
        return;
    struct grid *grid = grid_create("DAEMON|>ZONES");
    const json_t *daemon = NULL;
    for (size_t i = 0; (daemon = document_at(cluster, "daemons", i)); i++) {
        const char *name = document_text(daemon, "name");
        bool is_this = strcmp(name, document_text(cluster, "name")) == 0;
        grid_add(grid, "%s%s", name, is_this ? " (this one)" : "");
        grid_add(grid, "%lld", document_integer(daemon, "zones"));
    }
    putchar('\n');
    grid_finish(grid);
    if (document_length(cluster, "daemons") > 1)
        puts("Failed solves and pushes show only on the daemon that owns the zone.");
}

static char *describe_lagging(const json_t *node)
{
    return memory_format("behind its plan for %s",
                         screen_duration(document_number(node, "lag")).text);
}

static char *describe_silent(const json_t *node)
{
    double kept = document_number(node, "kept_until");
    if (document_number(node, "held_out_until") > 0)
        return NULL;
    if (kept > 0)
        return memory_format("its ttl has run out; keeps its share until %s",
                             clock_format(kept).text);
    return memory_copy_text("its ttl has run out");
}

static char *describe_held_out(const json_t *node)
{
    return memory_format("it flaps: no share until %s, or ggap readmit",
                         clock_format(document_number(node, "until")).text);
}

static char *describe_outage(const json_t *zone)
{
    return memory_format("%s silent; the placement is held until %s",
                         screen_count(document_integer(zone, "nodes"), "node").text,
                         clock_format(document_number(zone, "until")).text);
}

static char *describe_full(const json_t *node)
{
    return memory_format("limited to %s", document_size(node, "room").text);
}

static char *describe_failing(const json_t *node)
{
    return memory_format(
        "%s; %s of %s: %s", screen_count(document_integer(node, "items"), "item").text,
        document_text(node, "item"), document_text(node, "content"), document_text(node, "reason"));
}

static char *describe_error(const json_t *entry)
{
    return memory_copy_text(document_text(entry, "error"));
}

static char *describe_warning(const json_t *entry)
{
    return memory_copy_text(document_text(entry, "warning"));
}

/* Where the status lists each kind of trouble, and counts it if the list may be cut short. */
static const struct trouble {
    const char *name, *section, *list, *count, *subject;
    char *(*describe)(const json_t *entry); /* NULL for one that another row covers */
} troubles[] = {
    {"unsolved", "solver", "failures", "", "zone", describe_error},
    {"short of time", "warnings", "short_of_time_zones", "short_of_time", "zone", describe_warning},
    {"unrouted", "warnings", "unrouted_nodes", "unrouted", "node", describe_warning},
    {"outage", "reports", "outage_zones", "outages", "zone", describe_outage},
    {"held out", "reports", "held_out_nodes", "held_out", "node", describe_held_out},
    {"silent", "reports", "silent_nodes", "silent", "node", describe_silent},
    {"disk full", "reports", "full_nodes", "full", "node", describe_full},
    {"fetch fails", "reports", "failing_nodes", "failing", "node", describe_failing},
    {"push fails", "push", "failures", "failing", "node", describe_error},
    {"lagging", "reports", "lagging_nodes", "lagging", "node", describe_lagging},
};

static size_t add_trouble(struct grid *grid, const json_t *status, const struct trouble *trouble)
{
    const json_t *section = json_object_get(status, trouble->section);
    size_t listed = document_length(section, trouble->list);
    for (size_t i = 0; i < listed; i++) {
        const json_t *entry = document_at(section, trouble->list, i);
        char *detail = trouble->describe(entry);
        if (!detail)
            continue;
        grid_add_text(grid, trouble->name);
        grid_add_text(grid, document_text(entry, trouble->subject));
        grid_add_text(grid, detail);
        free(detail);
    }
    long long unlisted = document_integer(section, trouble->count) - (long long)listed;
    if (unlisted > 0) {
        grid_add_text(grid, trouble->name);
        grid_add_text(grid, "...");
        grid_add(grid, "and %lld more", unlisted);
    }
    return listed;
}

static void print_troubles(const json_t *status)
{
    struct grid *grid = grid_create("TROUBLE|WHERE|DETAIL");
    const char *fault = document_text(json_object_get(status, "store"), "error");
    size_t count = fault[0] ? 1 : 0;
    if (count) {
        grid_add_text(grid, "writes fail");
        grid_add_text(grid, "the store");
        grid_add_text(grid, fault);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(troubles); i++)
        count += add_trouble(grid, status, &troubles[i]);
    if (count)
        putchar('\n');
    grid_finish(grid);
}

static void print_status(const json_t *status, const char *server)
{
    long long nodes = document_integer(status, "nodes");
    long long contents = document_integer(status, "contents");
    long long pending = document_integer(json_object_get(status, "reports"), "pending");
    screen_line("ggapd %s at %s, revision %lld", document_text(status, "version"), server,
                document_integer(status, "revision"));
    screen_line("%s, %s, %s", screen_count(nodes, "node").text,
                screen_count(contents, "content").text,
                screen_count(document_integer(status, "items"), "item").text);
    const json_t *cluster = json_object_get(status, "cluster");
    if (json_is_false(json_object_get(cluster, "connected")))
        puts("The database is away: this daemon refuses writes, and what follows may be out of "
             "date.");
    if (pending)
        screen_line("%s yet to store the latest plan", screen_count(pending, "node").text);
    const json_t *savings = json_object_get(status, "savings");
    if (nodes && savings) {
        putchar('\n');
        print_savings(savings);
    }
    if (nodes) {
        putchar('\n');
        print_zones(status);
    }
    print_daemons(cluster);
    print_troubles(status);
    if (!nodes)
        puts("\n" CLIENT_NO_NODES);
    else if (!contents)
        puts("\nThe catalogue is empty. Add to it with: ggap import MANIFEST | ggap apply -");
}

/* An older daemon has no such route, and the status then goes without. */
static void add_savings_member(struct client *client, json_t *status)
{
    struct remote_request request = {
        .method = "GET", .path = "/v1/savings", .timeout = CLIENT_TIMEOUT};
    struct remote_reply reply = client_call(client, &request);
    if (reply.status == 404) {
        json_decref(reply.json);
        return;
    }
    json_t *savings = client_accept(client, reply, "saved");
    if (!savings)
        return;
    json_object_del(savings, "series");
    json_object_set_new(status, "savings", savings);
}

static void show_status(struct client *client, const void *settings, char **operands)
{
    (void)operands;
    struct remote_request request = {
        .method = "GET", .path = "/v1/status", .timeout = CLIENT_TIMEOUT};
    struct remote_reply reply = client_call(client, &request);
    json_t *status = client_accept(client, reply, "zones");
    if (status)
        add_savings_member(client, status);
    if (status && ((const struct client_settings *)settings)->json)
        screen_json(status);
    else if (status)
        print_status(status, remote_get_server(client->remote));
    else if (reply.status == 403 && remote_get_token(&client->settings)[0])
        command_fail(COMMAND_FAILED, "'ggap nodes' shows a controller its own nodes");
    json_decref(status);
}

static enum command_exit run_status(const void *settings, char **operands)
{
    return client_run(settings, operands, show_status);
}

static const struct command_option options[] = {CLIENT_OPTIONS};

const struct command cli_status_command = {
    .name = "status",
    .operands = "",
    .summary = "show what a daemon saves, its zones, and what needs attention",
    .description = "Shows the backhaul saved, each zone's placement, and any trouble with the\n"
                   "store, the solver or nodes. SAVED is measured, less what prefetching cost.\n"
                   "GAP is how far the utility may be from the best possible.\n" CLIENT_HELP
                   "\nExample: ggap status --server ggapd.example:8470\n"
                   "\nExample: ggap status --json | jq .reports.lagging",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct client_settings),
    .run = run_status,
};
