/* How the daemon and each node are doing. */
#include "api/handlers.h"

#include "api/reply.h"
#include "config.h"
#include "model/json_write.h"

#define LISTED_PUSH_FAILURES 20

static void write_count(struct buffer *out, const char *key, uint64_t count)
{
    json_write_key(out, key);
    json_write_integer(out, (int64_t)count);
}

static void write_number(struct buffer *out, const char *key, double number)
{
    json_write_key(out, key);
    json_write_number(out, number);
}

static void write_text(struct buffer *out, const char *key, const char *text)
{
    json_write_key(out, key);
    json_write_text(out, text);
}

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
    json_write_raw(out, "\"failures\":[");
    planner_visit_failures(planner, write_zone_failure, out);
    buffer_add_text(out, "]}");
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
    size_t left = totals.failing < LISTED_PUSH_FAILURES ? totals.failing : LISTED_PUSH_FAILURES;
    for (struct tree_cursor at = tree_first(&ledger->plans); at.key && left; tree_next(&at)) {
        struct delivery_state state;
        if (!delivery_get_state(delivery, at.key, &state) || !state.last_error)
            continue;
        json_write_raw(out, "{");
        write_text(out, "node", at.key);
        write_text(out, "error", state.last_error);
        write_count(out, "attempts", state.attempts);
        buffer_add_char(out, '}');
        left--;
    }
    buffer_add_text(out, "]}");
}

static void write_zone(const struct ledger *ledger, const char *name, const struct zone *zone,
                       struct buffer *out)
{
    json_write_raw(out, "{");
    write_text(out, "zone", name);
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
    }
    buffer_add_char(out, '}');
}

/* Ends the document that api_get_status() began. */
static void write_zones(const struct reply *reply, struct buffer *out)
{
    const struct ledger *ledger = reply->ledger;
    json_write_raw(out, "\"zones\":[");
    for (struct tree_cursor at = tree_first(&ledger->state->zones); at.key; tree_next(&at))
        write_zone(ledger, at.key, at.value, out);
    buffer_add_text(out, "]}");
}

void api_get_status(struct http_request *request, void *context)
{
    struct api *api = context;
    const struct ledger *ledger = journal_ledger(api->journal);
    struct reply reply = {.write = write_zones};
    struct buffer *out = &reply.start;
    json_write_raw(out, "{");
    write_text(out, "version", PACKAGE_VERSION);
    write_count(out, "revision", (uint64_t)ledger->state->revision);
    write_count(out, "placement_revision", (uint64_t)ledger_covered_revision(ledger, NULL));
    write_count(out, "nodes", tree_count(&ledger->state->nodes));
    write_count(out, "contents", tree_count(&ledger->state->contents));
    write_count(out, "items", ledger->state->item_count);
    json_write_raw(out, "\"store\":{");
    write_text(out, "error", journal_failure(api->journal));
    buffer_add_char(out, '}');
    write_solver(api->planner, out);
    write_push(api->delivery, ledger, out);
    reply_from_snapshot(api, request, reply);
}

static json_t *describe_push(const struct delivery *delivery, const struct node *node)
{
    if (!node->push_url)
        return json_null();
    struct delivery_state state;
    if (!delivery_get_state(delivery, node->id, &state))
        state = (struct delivery_state){0};
    return json_pack("{sb sI ss? so}", "in_flight", state.in_flight, "attempts",
                     (json_int_t)state.attempts, "last_error", state.last_error, "next_try",
                     state.next_try > 0 ? json_real(state.next_try) : json_null());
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
    const struct plan *plan = tree_get(&ledger->plans, id);
    json_int_t used = plan ? plan->assignment->used : 0;
    json_int_t planned = plan ? plan->version : 0;
    json_int_t accepted = ledger_accepted_version(ledger, id);
    http_reply_json(request, 200,
                    json_pack("{ss ss sI sI sI so}", "node", id, "zone", node->zone, "used", used,
                              "planned", planned, "accepted", accepted, "push",
                              describe_push(api->delivery, node)));
}

/* The daemon listens only once its state is loaded, and answers 503 while it stops. */
void api_get_probe(struct http_request *request, void *context)
{
    (void)context;
    http_reply_json(request, 200, json_pack("{ss}", "status", "ok"));
}
