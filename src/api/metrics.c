/*
 * /metrics. The loop only copies totals and takes snapshots, at a cost that does not grow with the
 * network; a worker counts nodes and zones, and writes the page.
 */
#include "api/handlers.h"

#include <math.h>
#include <stdio.h>

#include "api/exposition.h"
#include "api/reply.h"
#include "base/clock.h"
#include "base/memory.h"
#include "config.h"
#include "explain/outages.h"
#include "ledger/drops.h"
#include "ledger/traffic/zone_traffic.h"

#define LISTED_ZONES 10

struct zone_gap {
    const char *zone;
    double gap;
};

struct scrape {
    struct http_request *request;
    bool in_gzip;
    struct exposition page;

    /* Taken on the loop. */
    const struct ledger *ledger;
    struct tree pending; /* node -> struct liveness_pending */
    double now, lag_after;
    struct request_stats request_stats;
    struct http_load load;
    struct journal_totals store;
    struct planner_totals solver;
    struct delivery_totals push;
    struct traffic_totals traffic;
    size_t daemons;

    /* Worked out from those. */
    size_t nodes, contents, items, zones, stale_zones, short_zones;
    size_t pending_nodes, lagging_nodes, silent_nodes, full_nodes, failing_nodes;
    size_t held_out_nodes, outage_zones;
    double revision, placed, utility, bound, gap, longest_lag;
    struct savings savings;
    struct zone_gap widest[LISTED_ZONES + 1]; /* widest first; the last is a spare */
};

/* `field` is the member of the scrape that the metric's row names. */
typedef void metric_writer(struct exposition *page, const void *field);

static void write_flag(struct exposition *page, const void *field)
{
    exposition_value(page, *(const bool *)field);
}

static void write_size(struct exposition *page, const void *field)
{
    exposition_value(page, (double)*(const size_t *)field);
}

static void write_total(struct exposition *page, const void *field)
{
    exposition_value(page, (double)*(const uint64_t *)field);
}

static void write_number(struct exposition *page, const void *field)
{
    exposition_value(page, *(const double *)field);
}

static void write_histogram(struct exposition *page, const void *field)
{
    exposition_histogram(page, field);
}

static void write_version(struct exposition *page, const void *field)
{
    (void)field;
    exposition_label(page, "version", PACKAGE_VERSION);
    exposition_value(page, 1);
}

static void label_route(struct exposition *page, const struct http_route *route)
{
    static const char *const methods[] = {[HTTP_GET] = "GET",
                                          [HTTP_POST] = "POST",
                                          [HTTP_PUT] = "PUT",
                                          [HTTP_PATCH] = "PATCH",
                                          [HTTP_DELETE] = "DELETE"};
    exposition_label(page, "method", route ? methods[route->method] : "other");
    exposition_label(page, "route", route ? route->pattern : "other");
}

static void write_requests(struct exposition *page, const void *field)
{
    const struct request_stats *request_stats = field;
    for (size_t i = 0; i < request_stats->route_count; i++) {
        const struct request_stats_route *row = &request_stats->routes[i];
        for (size_t j = 0; j < row->status_count; j++) {
            char status[16];
            snprintf(status, sizeof status, "%d", row->statuses[j].status);
            label_route(page, row->route);
            exposition_label(page, "status", status);
            exposition_value(page, (double)row->statuses[j].count);
        }
    }
}

static void write_request_times(struct exposition *page, const void *field)
{
    const struct request_stats *request_stats = field;
    for (size_t i = 0; i < request_stats->route_count; i++) {
        label_route(page, request_stats->routes[i].route);
        exposition_histogram(page, &request_stats->routes[i].seconds);
    }
}

static void write_pushes(struct exposition *page, const void *field)
{
    const struct delivery_totals *push = field;
    exposition_label(page, "result", "accepted");
    exposition_value(page, (double)push->accepted);
    exposition_label(page, "result", "failed");
    exposition_value(page, (double)push->failed);
}

static void write_turns(struct exposition *page, const void *field)
{
    static const char *const results[TURN_RESULTS] = {[TURN_IMPROVED] = "improved",
                                                      [TURN_TIGHTENED] = "tightened",
                                                      [TURN_UNCHANGED] = "unchanged",
                                                      [TURN_DROPPED] = "dropped"};
    const uint64_t *turns = field;
    for (size_t i = 0; i < TURN_RESULTS; i++) {
        exposition_label(page, "result", results[i]);
        exposition_value(page, (double)turns[i]);
    }
}

static void write_zone_gaps(struct exposition *page, const void *field)
{
    const struct zone_gap *widest = field;
    for (size_t i = 0; i < LISTED_ZONES && widest[i].zone; i++) {
        exposition_label(page, "zone", widest[i].zone);
        exposition_value(page, widest[i].gap);
    }
}

static void write_reports(struct exposition *page, const void *field)
{
    const struct traffic_totals *traffic = field;
    exposition_label(page, "result", "taken");
    exposition_value(page, (double)traffic->taken);
    exposition_label(page, "result", "repeat");
    exposition_value(page, (double)traffic->repeats);
}

static void write_sources(struct exposition *page, const void *field)
{
    static const char *const sources[] = {[SAVINGS_LOCAL] = "local",
                                          [SAVINGS_NEIGHBOR] = "neighbor",
                                          [SAVINGS_ORIGIN] = "origin",
                                          [SAVINGS_UNATTRIBUTED] = "unattributed"};
    const struct savings *savings = field;
    for (size_t i = 0; i < ARRAY_LENGTH(sources); i++) {
        exposition_label(page, "source", sources[i]);
        exposition_value(page, savings->bytes[i]);
    }
}

static void write_saved(struct exposition *page, const void *field)
{
    exposition_value(page, round(savings_get_saved(field)));
}

#define AT(member) offsetof(struct scrape, member)

/* docs/monitoring.md has the same rows, and a test compares them. */
static const struct metric {
    const char *name, *type;
    metric_writer *write;
    size_t offset;
    const char *help;
} metrics[] = {
    {"ggapd_build_info", "gauge", write_version, 0, "Always 1"},
    {"ggapd_http_requests_total", "counter", write_requests, AT(request_stats),
     "Requests answered"},
    {"ggapd_http_request_seconds", "histogram", write_request_times, AT(request_stats),
     "Time to answer a request, long polls left out"},
    {"ggapd_http_connections", "gauge", write_size, AT(load.connections), "Open connections"},
    {"ggapd_http_long_polls", "gauge", write_size, AT(load.polls), "Requests that are waiting"},

    {"ggapd_revision", "gauge", write_number, AT(revision), "The newest revision"},
    {"ggapd_nodes", "gauge", write_size, AT(nodes), "Nodes"},
    {"ggapd_contents", "gauge", write_size, AT(contents), "Contents in the catalogue"},
    {"ggapd_items", "gauge", write_size, AT(items), "Items in the catalogue"},
    {"ggapd_zones", "gauge", write_size, AT(zones), "Zones"},

    {"ggapd_zones_stale", "gauge", write_size, AT(stale_zones),
     "Zones that have changed since they were placed"},
    {"ggapd_zones_failing", "gauge", write_size, AT(solver.failing),
     "Zones whose last solve failed or could not be stored"},
    {"ggapd_zones_short_of_time", "gauge", write_size, AT(short_zones),
     "Zones whose solve ran out of time with a gap over 5%"},
    {"ggapd_solve_seconds", "histogram", write_histogram, AT(solver.seconds),
     "Time to solve one zone"},
    {"ggapd_idle_turns_total", "counter", write_turns, AT(solver.idle.turns),
     "Turns of idle work on solves that were cut short"},
    {"ggapd_idle_seconds_total", "counter", write_number, AT(solver.idle.seconds),
     "Time that those turns took"},
    {"ggapd_moved_bytes_total", "counter", write_number, AT(solver.moved),
     "Bytes newly assigned to nodes"},
    {"ggapd_dropped_bytes_total", "counter", write_number, AT(solver.dropped),
     "Bytes that placements took off nodes, or replaced"},
    {"ggapd_placed_bytes", "gauge", write_number, AT(placed), "Bytes that are assigned to nodes"},
    {"ggapd_utility", "gauge", write_number, AT(utility), "What the placement earns"},
    {"ggapd_utility_bound", "gauge", write_number, AT(bound), "What no placement can exceed"},
    {"ggapd_gap_ratio", "gauge", write_number, AT(gap), "1 - utility / bound"},
    {"ggapd_zone_gap_ratio", "gauge", write_zone_gaps, AT(widest),
     "The gap of each of the ten zones where it is widest"},

    {"ggapd_traffic_reports_total", "counter", write_reports, AT(traffic),
     "Traffic reports that this daemon accepted"},
    {"ggapd_forecast_renewals_total", "counter", write_total, AT(traffic.renewals),
     "Renewals of a zone's forecast that they caused"},
    {"ggapd_asked_bytes_total", "counter", write_sources, AT(savings),
     "Bytes that viewers asked for"},
    {"ggapd_uncatalogued_bytes_total", "counter", write_number,
     AT(savings.bytes[SAVINGS_UNCATALOGUED]), "Those for paths that the catalogue lacked"},
    {"ggapd_filled_bytes_total", "counter", write_number, AT(savings.bytes[SAVINGS_FILLED]),
     "Bytes that prefetching downloaded"},
    {"ggapd_fill_cost_bytes_total", "counter", write_number, AT(savings.bytes[SAVINGS_FILL_COST]),
     "The backhaul that prefetching cost"},
    {"ggapd_saved_bytes", "gauge", write_saved, AT(savings),
     "The backhaul saved so far, less that cost"},
    {"ggapd_predicted_bytes_total", "counter", write_number, AT(savings.bytes[SAVINGS_PREDICTED]),
     "The backhaul that placements expected to save"},

    {"ggapd_pushes_total", "counter", write_pushes, AT(push), "Attempts to push a plan"},
    {"ggapd_push_pending_nodes", "gauge", write_size, AT(push.pending),
     "Nodes that have yet to accept their plan"},
    {"ggapd_push_failing_nodes", "gauge", write_size, AT(push.failing),
     "Nodes whose last push failed"},

    {"ggapd_nodes_pending", "gauge", write_size, AT(pending_nodes),
     "Nodes that have yet to store their plan"},
    {"ggapd_nodes_lagging", "gauge", write_size, AT(lagging_nodes),
     "Nodes that have been pending for too long"},
    {"ggapd_longest_lag_seconds", "gauge", write_number, AT(longest_lag),
     "The longest that a node has been pending"},
    {"ggapd_nodes_silent", "gauge", write_size, AT(silent_nodes), "Nodes silent past their ttl"},
    {"ggapd_nodes_held_out", "gauge", write_size, AT(held_out_nodes),
     "Nodes held out for flapping"},
    {"ggapd_zones_in_outage", "gauge", write_size, AT(outage_zones),
     "Zones whose placement is held because many nodes are silent"},
    {"ggapd_nodes_full", "gauge", write_size, AT(full_nodes), "Nodes limited by a full disk"},
    {"ggapd_nodes_failing", "gauge", write_size, AT(failing_nodes),
     "Nodes that report items as failed"},

    {"ggapd_store_commit_seconds", "histogram", write_histogram, AT(store.seconds),
     "Time to write and sync one commit"},
    {"ggapd_store_failures_total", "counter", write_total, AT(store.failures),
     "Commits that failed"},
    {"ggapd_store_failing", "gauge", write_flag, AT(store.failing),
     "1 from a failed commit until one succeeds, or while the database is away"},
    {"ggapd_daemons", "gauge", write_size, AT(daemons),
     "Daemons that share the store, this one included"},
};

static void rank_zone(struct zone_gap *widest, struct zone_gap added)
{
    size_t at = LISTED_ZONES;
    for (; at > 0 && (!widest[at - 1].zone || widest[at - 1].gap < added.gap); at--)
        widest[at] = widest[at - 1];
    widest[at] = added;
}

static void measure_zones(struct scrape *scrape)
{
    const struct ledger *ledger = scrape->ledger;
    scrape->zones = tree_count(&ledger->state->zones);
    scrape->stale_zones = tree_count(&ledger->stale);
    for (struct tree_cursor at = tree_first(&ledger->placements); at.key; tree_next(&at)) {
        const struct placement *placement = at.value;
        scrape->utility += placement->utility;
        scrape->bound += placement->bound;
        scrape->short_zones += placement_is_short_of_time(placement);
        rank_zone(scrape->widest,
                  (struct zone_gap){at.key, placement_gap(placement->utility, placement->bound)});
    }
    scrape->placed = (double)drops_sum_placed(ledger);
    scrape->gap = placement_gap(scrape->utility, scrape->bound);
}

static void measure_savings(struct scrape *scrape)
{
    for (struct tree_cursor at = tree_first(&scrape->ledger->traffic); at.key; tree_next(&at)) {
        const struct savings_history *history = ((const struct zone_traffic *)at.value)->history;
        if (history)
            savings_add(&scrape->savings, &history->total);
    }
}

static void measure_nodes(struct scrape *scrape)
{
    const struct ledger *ledger = scrape->ledger;
    scrape->nodes = tree_count(&ledger->state->nodes);
    scrape->pending_nodes = tree_count(&scrape->pending);
    for (struct tree_cursor at = tree_first(&scrape->pending); at.key; tree_next(&at)) {
        double lag = scrape->now - ((const struct liveness_pending *)at.value)->since;
        scrape->lagging_nodes += lag >= scrape->lag_after;
        scrape->longest_lag = fmax(scrape->longest_lag, lag);
    }
    for (struct tree_cursor at = tree_first(&ledger->state->conditions); at.key; tree_next(&at)) {
        const struct condition *condition = at.value;
        scrape->silent_nodes += condition->silent;
        scrape->held_out_nodes += state_is_held_out(ledger->state, at.key);
        scrape->full_nodes += condition->full.active;
    }
    struct tree outages = outages_find(ledger->state);
    scrape->outage_zones = tree_count(&outages);
    tree_clear(&outages);
    for (struct tree_cursor at = tree_first(&ledger->progress); at.key; tree_next(&at))
        scrape->failing_nodes += tree_count(&((const struct progress *)at.value)->failures) > 0;
}

static void write_page(void *argument)
{
    struct scrape *scrape = argument;
    const struct state *state = scrape->ledger->state;
    scrape->revision = (double)state->revision;
    scrape->contents = tree_count(&state->contents);
    scrape->items = state->item_count;
    measure_zones(scrape);
    measure_savings(scrape);
    measure_nodes(scrape);
    for (size_t i = 0; i < ARRAY_LENGTH(metrics); i++) {
        exposition_begin(&scrape->page, metrics[i].name, metrics[i].type, metrics[i].help);
        metrics[i].write(&scrape->page, (const char *)scrape + metrics[i].offset);
    }
    if (scrape->in_gzip)
        reply_pack(&scrape->page.out);
    request_stats_clear(&scrape->request_stats);
    tree_clear(&scrape->pending);
    refcount_release(scrape->ledger);
}

static void on_written(void *argument)
{
    struct scrape *scrape = argument;
    size_t size = scrape->page.out.length;
    struct blob *body = blob_adopt(buffer_take(&scrape->page.out), size);
    reply_send(scrape->request, &(struct reply){.type = EXPOSITION_TYPE}, body);
    blob_release(body);
    free(scrape);
}

static size_t count_daemons(const struct cluster *cluster)
{
    const struct membership *membership = cluster_get_membership(cluster);
    const struct member_view *members = membership ? membership_get_view(membership) : NULL;
    return members ? members->list.count : 1;
}

void api_get_metrics(struct http_request *request, void *context)
{
    struct api *api = context;
    struct scrape *scrape = memory_allocate(1, sizeof *scrape);
    *scrape = (struct scrape){
        .request = request,
        .in_gzip = http_request_accepts_gzip(request),
        .ledger = refcount_retain(journal_ledger(api->journal)),
        .pending = tree_copy(liveness_get_pending(api->liveness)),
        .now = clock_monotonic(),
        .lag_after = liveness_get_settings(api->liveness)->lag_after,
        .request_stats = request_stats_copy(&api->request_stats),
        .load = http_server_load(api->server),
        .store = journal_get_totals(api->journal),
        .solver = planner_get_totals(api->planner),
        .push = delivery_get_totals(api->delivery),
        .traffic = api->traffic,
    };
    scrape->store.failing |= cluster_get_failure(api->cluster) != NULL;
    scrape->daemons = count_daemons(api->cluster);
    workers_submit(api->workers, write_page, on_written, scrape);
}
