/* The status of the daemon and of each node, and the health probes. */
#include "api/handlers.h"

#include "api/members.h"
#include "api/node_state.h"
#include "api/reply.h"
#include "base/clock.h"
#include "base/memory.h"
#include "config.h"
#include "explain/outages.h"
#include "explain/unrouted.h"
#include "model/pair.h"

#define LISTED_PUSH_FAILURES 20
#define LISTED_NODES 20
#define LISTED_ZONES 20

static void write_zone_failure(const char *zone, const char *failure, void *argument)
{
    struct buffer *out = argument;
    json_write_raw(out, "{");
    write_text(out, "zone", zone);
    write_text(out, "error", failure);
    buffer_add_char(out, '}');
}

static void write_solver(const struct planner *planner, struct buffer *out)
{
    struct planner_totals totals = planner_get_totals(planner);
    json_write_raw(out, "\"solver\":{");
    write_count(out, "solves", totals.solves);
    write_count(out, "running", totals.running);
    write_text(out, "improving", planner_get_improving(planner));
    json_write_raw(out, "\"failures\":[");
    planner_visit_failures(planner, write_zone_failure, out);
    buffer_add_text(out, "]}");
}

/* Counts a node under its zone's name. */
static void tally_zone(json_t *zones, const struct state *state, const char *id)
{
    const struct node *node = state_node(state, id);
    if (node)
        json_object_set_new(
            zones, node->zone,
            json_integer(json_integer_value(json_object_get(zones, node->zone)) + 1));
}

/* Releases `zones`. */
static void write_tallies(json_t *zones, const char *name, struct buffer *out)
{
    buffer_add_format(out, ",\"%s_by_zone\":{", name);
    for (void *at = json_object_iter(zones); at; at = json_object_iter_next(zones, at))
        write_count(out, json_object_iter_key(at),
                    (uint64_t)json_integer_value(json_object_iter_value(at)));
    buffer_add_char(out, '}');
    json_decref(zones);
}

static void write_push(const struct delivery *delivery, const struct ledger *ledger,
                       struct buffer *out)
{
    struct delivery_totals totals = delivery_get_totals(delivery);
    json_write_raw(out, "\"push\":{");
    write_count(out, "pending", totals.pending);
    write_count(out, "in_flight", totals.in_flight);
    write_count(out, "failing", totals.failing);
    write_count(out, "accepted", totals.accepted);
    write_count(out, "failed", totals.failed);
    json_write_raw(out, "\"failures\":[");
    json_t *zones = json_object();
    size_t found = 0;
    for (struct tree_cursor at = tree_first(&ledger->plans); at.key && found < totals.failing;
         tree_next(&at)) {
        struct delivery_state state;
        if (!delivery_get_state(delivery, at.key, &state) || !state.attempts)
            continue;
        tally_zone(zones, ledger->state, at.key);
        if (found++ >= LISTED_PUSH_FAILURES)
            continue;
        json_write_raw(out, "{");
        write_text(out, "node", at.key);
        write_text(out, "error", state.last_error);
        write_count(out, "attempts", state.attempts);
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, ']');
    write_tallies(zones, "failing", out);
    buffer_add_char(out, '}');
}

static void write_cluster(const struct cluster *cluster, const struct ledger *ledger,
                          struct buffer *out)
{
    const struct membership *membership = cluster_get_membership(cluster);
    if (!membership) {
        write_text(out, "cluster", NULL);
        return;
    }
    json_write_raw(out, "\"cluster\":{");
    write_text(out, "name", cluster_get_settings(cluster)->name);
    write_flag(out, "connected", !cluster_get_failure(cluster));
    write_number(out, "lease", membership_get_lease(membership));
    json_write_raw(out, "\"daemons\":[");
    const struct member_view *members = membership_get_view(membership);
    size_t *zones = members ? leases_count(ledger, members) : NULL;
    for (size_t i = 0; members && i < members->list.count; i++) {
        json_write_raw(out, "{");
        write_text(out, "name", members->list.members[i].name);
        write_count(out, "zones", zones[i]);
        buffer_add_char(out, '}');
    }
    free(zones);
    buffer_add_text(out, "]}");
}

static void write_zone(const struct ledger *ledger, const char *name, const struct zone *zone,
                       struct buffer *out)
{
    json_write_raw(out, "{");
    write_text(out, "zone", name);
    const struct lease *lease = tree_get(&ledger->leases, name);
    write_text(out, "owner", lease ? lease->name : NULL);
    write_count(out, "nodes", tree_count(&zone->nodes));
    write_count(out, "revision", (uint64_t)ledger_covered_revision(ledger, name));
    json_write_raw(out, tree_has(&ledger->stale, name) ? "\"stale\":true" : "\"stale\":false");
    const struct placement *placement = tree_get(&ledger->placements, name);
    if (placement) {
        write_number(out, "utility", placement->utility);
        write_number(out, "bound", placement->bound);
        write_number(out, "gap", placement_gap(placement->utility, placement->bound));
        write_number(out, "seconds", placement->seconds);
        write_count(out, "moved", (uint64_t)placement->moved);
        write_count(out, "dropped", (uint64_t)placement->dropped);
        write_count(out, "used", (uint64_t)placement_used(placement));
        write_flag(out, "cut_short", placement->cut_short);
        write_text(out, "warning",
                   placement_is_short_of_time(placement) ? placement_warn(placement).text : NULL);
    }
    buffer_add_char(out, '}');
}

/* A count of nodes, in all and by zone, with JSON entries for the first LISTED_NODES of them. */
struct node_list {
    const struct state *state;
    size_t count;
    json_t *zones;
    struct buffer entries;
};

static struct node_list node_list_start(const struct state *state)
{
    return (struct node_list){.state = state, .zones = json_object()};
}

/* Counts a node. True if it has begun an entry for it, which the caller must close. */
static bool node_list_add(struct node_list *list, const char *node)
{
    tally_zone(list->zones, list->state, node);
    if (list->count++ >= LISTED_NODES)
        return false;
    json_write_raw(&list->entries, "{");
    write_text(&list->entries, "node", node);
    return true;
}

static void node_list_finish(struct node_list *list, const char *name, struct buffer *out)
{
    write_count(out, name, list->count);
    buffer_add_format(out, ",\"%s_nodes\":[%s]", name, list->count ? list->entries.data : "");
    write_tallies(list->zones, name, out);
    buffer_free(&list->entries);
}

static void write_lagging(const struct liveness *liveness, const struct ledger *ledger,
                          struct buffer *out)
{
    const struct tree *pending = liveness_get_pending(liveness);
    struct node_list lagging = node_list_start(ledger->state);
    double longest = 0;
    for (struct tree_cursor at = tree_first(pending); at.key; tree_next(&at)) {
        struct liveness_view view = liveness_get_view(liveness, at.key);
        longest = view.lag > longest ? view.lag : longest;
        if (!view.lagging || !node_list_add(&lagging, at.key))
            continue;
        node_state_write_versions(ledger, at.key, &lagging.entries);
        write_number(&lagging.entries, "lag", view.lag);
        buffer_add_char(&lagging.entries, '}');
    }
    write_count(out, "pending", tree_count(pending));
    write_number(out, "longest_lag", longest);
    node_list_finish(&lagging, "lagging", out);
}

static void write_conditions(const struct state *state, struct buffer *out)
{
    struct node_list silent = node_list_start(state), full = node_list_start(state);
    struct node_list held_out = node_list_start(state);
    for (struct tree_cursor at = tree_first(&state->conditions); at.key; tree_next(&at)) {
        const struct condition *condition = at.value;
        const struct damping *damping = state_damping(state, at.key);
        if (condition->silent && node_list_add(&silent, at.key)) {
            if (damping_holds_out(damping))
                write_number(&silent.entries, "held_out_until", damping->until);
            if (condition_keeps_share(condition))
                write_number(&silent.entries, "kept_until", condition->kept.until);
            buffer_add_char(&silent.entries, '}');
        }
        if (damping_holds_out(damping) && node_list_add(&held_out, at.key)) {
            write_number(&held_out.entries, "until", damping->until);
            buffer_add_char(&held_out.entries, '}');
        }
        if (condition->full.active && node_list_add(&full, at.key)) {
            write_count(&full.entries, "room", (uint64_t)condition->full.room);
            buffer_add_char(&full.entries, '}');
        }
    }
    node_list_finish(&silent, "silent", out);
    node_list_finish(&held_out, "held_out", out);
    node_list_finish(&full, "full", out);
}

static void write_outages(const struct state *state, struct buffer *out)
{
    struct tree zones = outages_find(state);
    size_t count = 0;
    write_count(out, "outages", tree_count(&zones));
    json_write_raw(out, "\"outage_zones\":[");
    for (struct tree_cursor at = tree_first(&zones); at.key && count++ < LISTED_ZONES;
         tree_next(&at)) {
        const struct zone_outage *outage = at.value;
        json_write_raw(out, "{");
        write_text(out, "zone", at.key);
        write_count(out, "nodes", outage->nodes);
        write_number(out, "until", outage->until);
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, ']');
    tree_clear(&zones);
}

static void write_failing(const struct ledger *ledger, struct buffer *out)
{
    struct node_list failing = node_list_start(ledger->state);
    for (struct tree_cursor at = tree_first(&ledger->progress); at.key; tree_next(&at)) {
        const struct tree *failures = &((const struct progress *)at.value)->failures;
        if (!tree_count(failures) || !node_list_add(&failing, at.key))
            continue;
        struct tree_cursor first = tree_first(failures);
        char content[ID_MAX_LENGTH + 1];
        const char *item = pair_split(first.key, content);
        write_count(&failing.entries, "items", tree_count(failures));
        write_text(&failing.entries, "content", content);
        write_text(&failing.entries, "item", item);
        write_text(&failing.entries, "reason", ((const struct failure *)first.value)->reason);
        buffer_add_char(&failing.entries, '}');
    }
    node_list_finish(&failing, "failing", out);
}

static void write_short_zones(const struct ledger *ledger, struct buffer *out)
{
    size_t count = 0;
    json_write_raw(out, "\"short_of_time_zones\":[");
    for (struct tree_cursor at = tree_first(&ledger->placements); at.key; tree_next(&at)) {
        if (!placement_is_short_of_time(at.value) || count++ >= LISTED_ZONES)
            continue;
        json_write_raw(out, "{");
        write_text(out, "zone", at.key);
        write_text(out, "warning", placement_warn(at.value).text);
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, ']');
    write_count(out, "short_of_time", count);
}

static void write_unrouted(const struct ledger *ledger, bool routes_to_untrusted,
                           struct buffer *out)
{
    struct tree nodes = routes_to_untrusted ? (struct tree){0} : unrouted_find(ledger);
    struct node_list unrouted = node_list_start(ledger->state);
    for (struct tree_cursor at = tree_first(&nodes); at.key; tree_next(&at)) {
        if (!node_list_add(&unrouted, at.key))
            continue;
        write_text(&unrouted.entries, "warning",
                   "it is not trusted, so its neighbours' viewers are not sent there; set its "
                   "\"trusted\", or nodes.untrusted_serve_viewers");
        buffer_add_char(&unrouted.entries, '}');
    }
    node_list_finish(&unrouted, "unrouted", out);
    tree_clear(&nodes);
}

/* Ends the document that api_get_status() began. `number` is nodes.untrusted_serve_viewers. */
static void write_rest(const struct reply *reply, struct buffer *out)
{
    const struct ledger *ledger = reply->ledger;
    write_conditions(ledger->state, out);
    write_outages(ledger->state, out);
    write_failing(ledger, out);
    buffer_add_char(out, '}');
    json_write_raw(out, "\"warnings\":{");
    write_short_zones(ledger, out);
    write_unrouted(ledger, reply->number != 0, out);
    buffer_add_char(out, '}');
    json_write_raw(out, "\"zones\":[");
    for (struct tree_cursor at = tree_first(&ledger->state->zones); at.key; tree_next(&at))
        write_zone(ledger, at.key, at.value, out);
    buffer_add_text(out, "]}");
}

void api_get_status(struct http_request *request, void *context)
{
    struct api *api = context;
    const struct ledger *ledger = journal_ledger(api->journal);
    struct reply reply = {.write = write_rest, .number = api->untrusted_serve_viewers};
    struct buffer *out = &reply.start;
    json_write_raw(out, "{");
    write_text(out, "version", PACKAGE_VERSION);
    write_count(out, "revision", (uint64_t)ledger->state->revision);
    write_count(out, "placement_revision", (uint64_t)ledger_covered_revision(ledger, NULL));
    write_count(out, "nodes", tree_count(&ledger->state->nodes));
    write_count(out, "contents", tree_count(&ledger->state->contents));
    write_count(out, "items", ledger->state->item_count);
    json_write_raw(out, "\"store\":{");
    const char *away = cluster_get_failure(api->cluster);
    write_text(out, "error", away ? away : journal_failure(api->journal));
    buffer_add_char(out, '}');
    write_cluster(api->cluster, ledger, out);
    write_solver(api->planner, out);
    write_push(api->delivery, ledger, out);
    json_write_raw(out, "\"reports\":{");
    write_lagging(api->liveness, ledger, out);
    reply_from_snapshot(api, request, reply);
}

static void write_node_push(const struct delivery *delivery, const struct node *node,
                            struct buffer *out)
{
    if (!node->push_url) {
        write_text(out, "push", NULL);
        return;
    }
    struct delivery_state state;
    if (!delivery_get_state(delivery, node->id, &state))
        state = (struct delivery_state){0};
    json_write_raw(out, "\"push\":{");
    write_flag(out, "in_flight", state.in_flight);
    write_count(out, "attempts", state.attempts);
    write_text(out, "last_error", state.last_error);
    write_optional(out, "next_try", state.next_try > 0, state.next_try);
    buffer_add_char(out, '}');
}

static void write_node_condition(const struct state *state, const struct node *node,
                                 struct buffer *out)
{
    const struct condition *condition = state_condition(state, node->id);
    node_state_write_silence(state, node->id, out);
    write_number(out, "flaps", damping_get_penalty(state_damping(state, node->id), clock_wall()));
    write_count(out, "usable_capacity", (uint64_t)state_usable_capacity(state, node));
    write_optional(out, "full_until", condition->full.active, condition->full.until);
}

static void write_node_status(const struct api *api, const struct node *node, struct buffer *out)
{
    const struct ledger *ledger = journal_ledger(api->journal);
    const struct plan *plan = tree_get(&ledger->plans, node->id);
    struct liveness_view view = liveness_get_view(api->liveness, node->id);
    json_write_raw(out, "{");
    write_text(out, "node", node->id);
    write_text(out, "zone", node->zone);
    write_text(out, "state", node_state_name(ledger, node->id, view));
    node_state_write_modes(node, out);
    write_count(out, "used", plan ? (uint64_t)plan->assignment->used : 0);
    write_count(out, "missing", plan ? (uint64_t)plan->missing : 0);
    write_count(out, "due", plan ? (uint64_t)plan->due : 0);
    write_count(out, "deferred", plan ? (uint64_t)(plan->assignment->used - plan->items->used) : 0);
    node_state_write_versions(ledger, node->id, out);
    write_flag(out, "pending", view.pending);
    write_number(out, "lag", view.lag);
    write_flag(out, "lagging", view.lagging);
    write_optional(out, "heard", view.heard >= 0, view.heard);
    write_node_condition(ledger->state, node, out);
    json_write_key(out, "failed");
    failures_write(&ledger_progress(ledger, node->id)->failures, out);
    write_node_push(api->delivery, node, out);
    buffer_add_text(out, "}\n");
}

void api_get_node_status(struct http_request *request, void *context)
{
    struct api *api = context;
    const struct ledger *ledger = journal_ledger(api->journal);
    const char *id = http_request_parameter(request, 0);
    const struct node *node = state_node(ledger->state, id);
    if (!node) {
        reply_not_found(request, "node", id);
        return;
    }
    struct buffer out = {0};
    write_node_status(api, node, &out);
    reply_from_buffer(api, request, out);
}

/* The daemon listens only once its state is loaded, and answers 503 while it stops. */
void api_get_probe(struct http_request *request, void *context)
{
    (void)context;
    http_reply_json(request, 200, json_pack("{ss}", "status", "ok"));
}

void api_get_readiness(struct http_request *request, void *context)
{
    const char *failure = cluster_get_failure(((const struct api *)context)->cluster);
    if (failure)
        http_reply_busy(request, "only reads are served: %s", failure);
    else
        api_get_probe(request, context);
}
