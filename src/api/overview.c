/*
 * GET /v1/overview: a row of figures for each node, without its items. The loop picks a page and
 * copies what only it knows, liveness and pushes; a worker writes the rest from a snapshot.
 */
#include "api/handlers.h"

#include "api/access.h"
#include "api/members.h"
#include "api/node_state.h"
#include "api/reply.h"
#include "base/memory.h"

#define DEFAULT_PAGE 1000
#define MAX_PAGE 5000

struct overview_row {
    const struct node *node;
    struct liveness_view view;
    bool push_fails;
};

/* Borrows from the request and the snapshot. */
struct page {
    const char *zone; /* or NULL */
    int64_t limit;
    bool has_next;
    size_t count, reserved;
    struct overview_row *rows;
};

static void write_position(struct node_position position, struct buffer *out)
{
    json_write_key(out, "position");
    if (!position.known) {
        json_write_raw(out, "null");
        return;
    }
    json_write_raw(out, "[");
    json_write_number(out, position.latitude);
    json_write_number(out, position.longitude);
    buffer_add_char(out, ']');
}

static const char *name_push(const struct ledger *ledger, const struct overview_row *row,
                             const struct plan *plan)
{
    if (!row->node->push_url)
        return NULL;
    if (row->push_fails)
        return "failing";
    bool accepted = plan && ledger_accepted_version(ledger, row->node->id) >= plan->version;
    return accepted ? "accepted" : "pending";
}

static void write_row(const struct ledger *ledger, const struct overview_row *row,
                      struct buffer *out)
{
    const struct node *node = row->node;
    const struct plan *plan = tree_get(&ledger->plans, node->id);
    const struct placement_node *placed =
        placement_find(tree_get(&ledger->placements, node->zone), node->id);
    json_write_raw(out, "\n{");
    write_text(out, "id", node->id);
    write_text(out, "zone", node->zone);
    write_text(out, "kind", node_kind_name(node->kind));
    write_position(node->position, out);
    write_count(out, "capacity", (uint64_t)node->capacity);
    write_count(out, "usable_capacity", (uint64_t)state_usable_capacity(ledger->state, node));
    write_count(out, "used", plan ? (uint64_t)plan->assignment->used : 0);
    write_count(out, "missing", plan ? (uint64_t)plan->missing : 0);
    write_count(out, "due", plan ? (uint64_t)plan->due : 0);
    write_number(out, "price", placed ? placed->price : 0);
    write_flag(out, "drain", node->drain);
    node_state_write_modes(node, out);
    node_state_write_silence(ledger->state, node->id, out);
    write_flag(out, "full", state_condition(ledger->state, node->id)->full.active);
    write_text(out, "state", node_state_name(ledger, node->id, row->view));
    node_state_write_versions(ledger, node->id, out);
    write_number(out, "lag", row->view.lag);
    write_optional(out, "heard", row->view.heard >= 0, row->view.heard);
    write_count(out, "failed", tree_count(&ledger_progress(ledger, node->id)->failures));
    write_text(out, "push", name_push(ledger, row, plan));
    buffer_add_char(out, '}');
}

/* Frees the page. */
static void write_page(const struct reply *reply, struct buffer *out)
{
    const struct page *page = reply->subject;
    json_write_raw(out, "{");
    write_count(out, "revision", (uint64_t)reply->ledger->state->revision);
    json_write_raw(out, "\"nodes\":[");
    for (size_t i = 0; i < page->count; i++)
        write_row(reply->ledger, &page->rows[i], out);
    buffer_add_char(out, ']');
    struct buffer next = {0};
    if (page->has_next) {
        buffer_add_format(&next, "/v1/overview?limit=%d", (int)page->limit);
        reply_add_to_link(&next, "&zone=", page->zone);
        reply_add_to_link(&next, "&after=", page->rows[page->count - 1].node->id);
    }
    write_text(out, "next", next.data);
    buffer_add_char(out, '}');
    buffer_free(&next);
    free(page->rows);
    free((void *)page);
}

static void pick_rows(struct page *page, const struct api *api, const struct http_request *request,
                      const struct tree *nodes)
{
    const struct scope *scope = access_get_scope(request);
    const char *after = http_request_query(request, "after");
    for (struct tree_cursor at = tree_after(nodes, after); at.key; tree_next(&at)) {
        if (!scope_covers(scope, at.value))
            continue;
        if (page->count == (size_t)page->limit) {
            page->has_next = true;
            return;
        }
        struct delivery_state push;
        page->rows =
            memory_reserve(page->rows, &page->reserved, page->count + 1, sizeof *page->rows);
        page->rows[page->count++] = (struct overview_row){
            .node = at.value,
            .view = liveness_get_view(api->liveness, at.key),
            .push_fails = delivery_get_state(api->delivery, at.key, &push) && push.attempts};
    }
}

void api_get_overview(struct http_request *request, void *context)
{
    struct api *api = context;
    const struct state *state = journal_ledger(api->journal)->state;
    struct page page = {.zone = http_request_query(request, "zone"), .limit = DEFAULT_PAGE};
    if (!query_integer(request, "limit", 1, MAX_PAGE, &page.limit))
        return;
    const struct zone *zone = page.zone ? state_zone(state, page.zone) : NULL;
    if (zone || !page.zone) {
        pick_rows(&page, api, request, zone ? &zone->nodes : &state->nodes);
    } else if (!access_get_scope(request)) { /* which must not learn what zones there are */
        reply_not_found(request, "zone", page.zone);
        return;
    }
    reply_from_snapshot(
        api, request,
        (struct reply){.write = write_page, .subject = memory_copy(&page, 1, sizeof page)});
}
