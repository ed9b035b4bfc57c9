/* GET /v1/contents/{id}/placement: where one content, or a title, is in each zone, and why. */
#include "api/handlers.h"

#include <string.h>

#include "api/access.h"
#include "api/members.h"
#include "api/reply.h"
#include "base/memory.h"
#include "explain/title_view.h"

#define DEFAULT_PAGE 100
#define MAX_PAGE 1000
/* A page ends early once it is this long, or has looked at this many pairs of item and node. */
#define PAGE_BYTES (8 << 20)
#define PAGE_WORK 50000000

/* Borrows from the request and the snapshot. */
struct content_query {
    const char *id;
    const struct content *content; /* NULL for a title */
    const struct node *from;       /* these four may be NULL */
    const char *zone, *item, *after;
    int64_t limit;
    const struct scope *scope; /* if the caller has one, it learns only where its node can fetch */
};

struct source {
    struct content_view_holder holder;
    double reach;
};

static double reach_between(const struct node *asker, const struct node *holder)
{
    if (!asker || strcmp(asker->zone, holder->zone) != 0)
        return 0;
    return strcmp(asker->id, holder->id) == 0 ? 1 : id_map_get(node_neighbors(asker), holder->id);
}

/* Holders that have confirmed the item come first, then the nearest, then those that keep it. */
static int compare_sources(const void *left, const void *right)
{
    const struct source *first = left;
    const struct source *second = right;
    if (first->holder.confirmed != second->holder.confirmed)
        return first->holder.confirmed ? -1 : 1;
    if (first->reach != second->reach)
        return first->reach > second->reach ? -1 : 1;
    if (first->holder.planned != second->holder.planned)
        return first->holder.planned ? -1 : 1;
    return (first->holder.node > second->holder.node) - (first->holder.node < second->holder.node);
}

static void write_holders(const struct content_query *query, const struct content_view *view,
                          uint32_t item, struct buffer *out)
{
    size_t count = view->first_holder[item + 1] - view->first_holder[item];
    struct source *sources = memory_allocate(count, sizeof *sources);
    for (size_t i = 0; i < count; i++) {
        sources[i].holder = view->holders[view->first_holder[item] + i];
        sources[i].reach = reach_between(query->from, view->nodes[sources[i].holder.node].node);
    }
    qsort(sources, count, sizeof *sources, compare_sources);
    json_write_raw(out, "\"holders\":[");
    for (size_t i = 0; i < count; i++) {
        const struct node *node = view->nodes[sources[i].holder.node].node;
        bool is_seen = scope_covers(query->scope, node);
        if (!is_seen && !(sources[i].holder.confirmed && node->serve_url))
            continue;
        json_write_raw(out, "{\"node\":");
        json_write_text(out, node->id);
        if (is_seen)
            write_flag(out, "planned", sources[i].holder.planned);
        write_flag(out, "confirmed", sources[i].holder.confirmed);
        json_write_key(out, "serve_url");
        json_write_text(out, node->serve_url);
        write_flag(out, "trusted", node_is_trusted(node));
        if (query->from) {
            json_write_key(out, "reach");
            json_write_number(out, sources[i].reach);
        }
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, ']');
    free(sources);
}

static void write_item(const struct content_query *query, const struct content_view *view,
                       const struct valuation *valuation, uint32_t index, struct buffer *out)
{
    const struct item *item = &view->content->items->items[index];
    json_write_raw(out, "\n{");
    if (!query->content)
        write_text(out, "content", view->content->id);
    write_text(out, "id", item->id);
    json_write_key(out, "size");
    json_write_integer(out, item->size);
    write_holders(query, view, index, out);
    const struct solution *chosen = valuation->chosen;
    if (chosen && !content_view_is_placed(view)) {
        json_write_raw(out, "\"priced_on\":[");
        for (uint32_t k = chosen->first_holder[index]; k < chosen->first_holder[index + 1]; k++)
            json_write_text(out, view->nodes[chosen->holders[k]].node->id);
        buffer_add_char(out, ']');
    }
    buffer_add_char(out, '}');
}

static void write_explanation(const struct explanation *explanation, struct buffer *out)
{
    json_write_key(out, "reason");
    json_write_text(out, explanation->reason);
    json_write_key(out, "why");
    json_write_text(out, explanation->why.data);
    json_write_key(out, "figures");
    json_write_raw(out, explanation->figures.data);
}

static void write_items(const struct content_query *query, const struct content_view *view,
                        const struct valuation *valuation, struct buffer *out)
{
    const struct item_list *items = view->content->items;
    for (uint32_t i = 0; i < items->count; i++)
        if (!query->item || strcmp(query->item, items->items[i].id) == 0)
            write_item(query, view, valuation, i, out);
}

/* The caller clears the explanation, which stays empty for a caller with a scope. */
static struct explanation write_state(const struct content_query *query,
                                      const struct content_view *view, struct buffer *out)
{
    struct explanation explanation = {0};
    write_text(out, "state", content_view_state_name(view));
    write_flag(out, "stale", view->stale);
    if (!query->scope) {
        explanation_build(&explanation, view);
        write_explanation(&explanation, out);
        if (view->is_measured)
            write_number(out, "forecast", view->forecast);
    }
    return explanation;
}

static size_t write_content(const struct content_query *query, const struct ledger *ledger,
                            const char *zone, struct buffer *out)
{
    struct content_view view;
    content_view_build(&view, ledger, zone, query->content);
    struct explanation explanation = write_state(query, &view, out);
    json_write_raw(out, "\"items\":[");
    write_items(query, &view, &explanation.valuation, out);
    explanation_clear(&explanation);
    content_view_clear(&view);
    return query->content->items->count;
}

static void write_title_contents(const struct content_query *query, const struct title_view *title,
                                 struct buffer *out)
{
    json_write_raw(out, "\"contents\":[");
    for (const struct content_view *view = title->contents; view < title->contents + title->count;
         view++) {
        json_write_raw(out, "\n{");
        write_text(out, "id", view->content->id);
        write_number(out, "share", view->content->share);
        struct explanation explanation = write_state(query, view, out);
        explanation_clear(&explanation);
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, ']');
}

static size_t write_title(const struct content_query *query, const struct ledger *ledger,
                          const char *zone, struct buffer *out)
{
    struct title_view title;
    title_view_build(&title, ledger, zone, query->id);
    write_text(out, "state", title_view_state_name(&title));
    write_flag(out, "stale", title.leading->stale);
    if (!query->scope) {
        struct explanation explanation;
        title_view_explain(&title, &explanation);
        write_explanation(&explanation, out);
        if (title.leading->is_measured)
            write_number(out, "forecast", title.forecast);
        explanation_clear(&explanation);
    }
    write_title_contents(query, &title, out);
    json_write_raw(out, "\"items\":[");
    size_t count = 0;
    for (size_t i = 0; i < title.count; i++) {
        write_items(query, &title.contents[i], &(struct valuation){0}, out);
        count += title.contents[i].content->items->count;
    }
    title_view_clear(&title);
    return count;
}

/* Returns the number of items that it looked at, as do the two functions that it calls. */
static size_t write_zone(const struct content_query *query, const struct ledger *ledger,
                         const char *zone, struct buffer *out)
{
    json_write_raw(out, "\n{");
    write_text(out, "zone", zone);
    size_t count = (query->content ? write_content : write_title)(query, ledger, zone, out);
    buffer_add_text(out, "]}");
    return count;
}

/* Returns the path of the next page, or NULL. The caller frees it. */
static char *write_page(const struct content_query *query, const struct ledger *ledger,
                        struct buffer *out)
{
    const char *last = NULL;
    size_t work = 0;
    struct tree_cursor at = tree_after(&ledger->state->zones, query->after);
    for (int64_t count = 0;
         at.key && count < query->limit && out->length < PAGE_BYTES && work < PAGE_WORK;
         count++, tree_next(&at)) {
        work += tree_count(&((const struct zone *)at.value)->nodes) *
                write_zone(query, ledger, at.key, out);
        last = at.key;
    }
    if (!at.key)
        return NULL;
    struct buffer link = {0};
    reply_add_to_link(&link, "/v1/contents/", query->id);
    buffer_add_format(&link, "/placement?limit=%d", (int)query->limit);
    reply_add_to_link(&link, "&after=", last);
    if (query->item)
        reply_add_to_link(&link, "&item=", query->item);
    return buffer_take(&link);
}

/* Frees the query. */
static void write_content_placement(const struct reply *reply, struct buffer *out)
{
    const struct content_query *query = reply->subject;
    char *next = NULL;
    json_write_raw(out, "{\"content\":");
    json_write_text(out, query->id);
    json_write_if_given(out, "title", query->content ? query->content->title : query->id);
    json_write_key(out, "revision");
    json_write_integer(out, reply->ledger->state->revision);
    json_write_raw(out, "\"zones\":[");
    if (query->zone)
        write_zone(query, reply->ledger, query->zone, out);
    else
        next = write_page(query, reply->ledger, out);
    buffer_add_text(out, "],\"next\":");
    json_write_text(out, next);
    buffer_add_char(out, '}');
    free(next);
    free((void *)query);
}

/* False means that it has replied. */
static bool admit_scoped(struct http_request *request, const struct state *state,
                         const struct content_query *query, const char *from)
{
    if (from && !access_check_node(request, state, from))
        return false;
    bool looks_elsewhere = query->from && strcmp(query->zone, query->from->zone) != 0;
    if (from && !looks_elsewhere)
        return true;
    http_reply_problem(request, 403, NULL,
                       "this token must give from=NODE, one of its own, and sees only its zone");
    return false;
}

struct wanted_item {
    const char *id;
    bool found;
};

static void look_for_item(const struct content *content, void *context)
{
    struct wanted_item *search = context;
    search->found |= item_list_find(content->items, search->id) != ITEM_ABSENT;
}

static bool has_item(const struct state *state, const struct content_query *query)
{
    struct wanted_item search = {.id = query->item};
    if (query->content)
        look_for_item(query->content, &search);
    else
        state_visit_title(state, query->id, look_for_item, &search);
    return search.found;
}

void api_get_content_placement(struct http_request *request, void *context)
{
    struct api *api = context;
    const struct state *state = journal_ledger(api->journal)->state;
    const char *id = http_request_parameter(request, 0);
    const char *from = http_request_query(request, "from");
    struct content_query query = {.id = id,
                                  .content = state_content(state, id),
                                  .from = from ? state_node(state, from) : NULL,
                                  .zone = http_request_query(request, "zone"),
                                  .item = http_request_query(request, "item"),
                                  .after = http_request_query(request, "after"),
                                  .limit = DEFAULT_PAGE,
                                  .scope = access_get_scope(request)};
    if (!query_integer(request, "limit", 1, MAX_PAGE, &query.limit))
        return;
    if (query.from && !query.zone)
        query.zone = query.from->zone;
    if (query.scope && !admit_scoped(request, state, &query, from))
        return;
    if (!query.content && !state_has_title(state, id))
        reply_not_found(request, "content", id);
    else if (from && !query.from)
        reply_not_found(request, "node", from);
    else if (query.zone && !state_zone(state, query.zone))
        reply_not_found(request, "zone", query.zone);
    else if (query.item && !has_item(state, &query))
        reply_not_found(request, "item", query.item);
    else
        reply_from_snapshot(api, request,
                            (struct reply){.write = write_content_placement,
                                           .subject = memory_copy(&query, 1, sizeof query)});
}
