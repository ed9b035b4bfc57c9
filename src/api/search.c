/*
 * Finds contents and titles by a part of their id, or by a URL, and gives their state and demand in
 * a zone. A worker searches a snapshot.
 */
#include "api/handlers.h"

#include <math.h>
#include <string.h>

#include "api/access.h"
#include "api/members.h"
#include "api/reply.h"
#include "base/memory.h"
#include "explain/popularity.h"
#include "explain/title_view.h"
#include "model/url_index.h"

#define DEFAULT_PAGE 100
#define MAX_PAGE 1000 /* but not with a zone, where each match costs a look at every node */
/* A page ends early once it has looked at this many contents. */
#define PAGE_WORK 200000

/* Borrows from the request. */
struct search_query {
    const char *wanted, *url, *after, *zone; /* each may be NULL */
    bool by_title, by_demand;
    int64_t limit;
};

/* One content, or all of a title's. */
struct match_totals {
    size_t contents, items;
    double size;
    bool pinned;
};

static void add_content(const struct content *content, void *context)
{
    struct match_totals *totals = context;
    totals->contents++;
    totals->items += content->items->count;
    totals->size += item_list_sum_sizes(content->items);
    totals->pinned |= content->pinned;
}

static void open_match(const char *id, const struct match_totals *totals, struct buffer *out)
{
    json_write_raw(out, "\n{");
    write_text(out, "id", id);
    write_count(out, "items", totals->items);
    write_number(out, "size", totals->size);
    write_flag(out, "pinned", totals->pinned);
}

static void open_content(const struct content *content, struct buffer *out)
{
    struct match_totals totals = {0};
    add_content(content, &totals);
    open_match(content->id, &totals, out);
    json_write_if_given(out, "title", content->title);
}

static void open_title(const struct state *state, const char *title, struct buffer *out)
{
    struct match_totals totals = {0};
    state_visit_title(state, title, add_content, &totals);
    open_match(title, &totals, out);
    write_count(out, "contents", totals.contents);
}

/* Goes through the contents, and perhaps the titles among them, in order of id. */
struct search_cursor {
    struct tree_cursor content;
    const char *title;
};

static bool is_at_title(const struct search_cursor *at)
{
    return at->title && (!at->content.key || strcmp(at->title, at->content.key) < 0);
}

static const char *get_id(const struct search_cursor *at)
{
    return is_at_title(at) ? at->title : at->content.key;
}

/* A title with a content's id is passed over, as that id means the content everywhere. */
static void advance(struct search_cursor *at, const struct state *state)
{
    bool was_title = is_at_title(at);
    if (at->title && strcmp(at->title, get_id(at)) == 0)
        at->title = state_next_title(state, at->title);
    if (!was_title)
        tree_next(&at->content);
}

static bool is_wanted(const struct search_query *query, const char *id)
{
    return !query->wanted || strcasestr(id, query->wanted);
}

static bool is_listed(const struct search_query *query, const struct state *state,
                      const struct search_cursor *at)
{
    if (is_at_title(at))
        return is_wanted(query, at->title);
    const struct content *content = at->content.value;
    if (!content->title || !is_wanted(query, content->title))
        return is_wanted(query, content->id);
    return !query->by_title || state_content(state, content->title);
}

struct match {
    const char *id;
    const struct content *content; /* NULL for a title */
    struct demand_rates rates;     /* only with a zone */
};

struct match_list {
    struct match *matches;
    size_t count, reserved;
};

static void add_match(struct match_list *list, const struct search_cursor *at,
                      struct popularity *popularity)
{
    struct match match = {.id = get_id(at), .content = is_at_title(at) ? NULL : at->content.value};
    if (popularity->zone)
        match.rates = match.content ? popularity_of_content(popularity, match.content)
                                    : popularity_of_title(popularity, match.id);
    list->matches =
        memory_reserve(list->matches, &list->reserved, list->count + 1, sizeof *list->matches);
    list->matches[list->count++] = match;
}

/* Returns the last id that it looked at if there are more, or else NULL. */
static const char *find_matches(const struct search_query *query, const struct state *state,
                                struct popularity *popularity, struct match_list *list)
{
    const char *last = NULL;
    struct search_cursor at = {tree_after(&state->contents, query->after),
                               query->by_title ? state_next_title(state, query->after) : NULL};
    for (size_t work = 0; get_id(&at) && work < PAGE_WORK; work++, advance(&at, state)) {
        if (is_listed(query, state, &at)) {
            if (!query->by_demand && list->count == (size_t)query->limit)
                break;
            add_match(list, &at, popularity);
        }
        last = get_id(&at);
    }
    return get_id(&at) ? last : NULL;
}

static int compare_demand(const void *left, const void *right)
{
    const struct match *first = left;
    const struct match *second = right;
    double one = fmax(first->rates.stated, first->rates.forecast);
    double other = fmax(second->rates.stated, second->rates.forecast);
    if (one != other)
        return one > other ? -1 : 1;
    return strcmp(first->id, second->id);
}

static void write_state(const struct match *match, const struct ledger *ledger, const char *zone,
                        struct buffer *out)
{
    if (match->content) {
        struct content_view view;
        content_view_build(&view, ledger, zone, match->content);
        write_text(out, "state", content_view_state_name(&view));
        content_view_clear(&view);
    } else {
        struct title_view view;
        title_view_build(&view, ledger, zone, match->id);
        write_text(out, "state", title_view_state_name(&view));
        title_view_clear(&view);
    }
}

/* Returns as find_matches() does. */
static const char *write_page(const struct search_query *query, const struct ledger *ledger,
                              struct buffer *out)
{
    struct popularity popularity = {0};
    if (query->zone)
        popularity_build(&popularity, ledger->state, query->zone);
    struct match_list list = {0};
    const char *last = find_matches(query, ledger->state, &popularity, &list);
    if (query->by_demand && list.count)
        qsort(list.matches, list.count, sizeof *list.matches, compare_demand);
    for (size_t i = 0; i < list.count && i < (size_t)query->limit; i++) {
        const struct match *match = &list.matches[i];
        if (match->content)
            open_content(match->content, out);
        else
            open_title(ledger->state, match->id, out);
        if (query->zone) {
            write_state(match, ledger, query->zone, out);
            write_number(out, "demand", match->rates.stated);
        }
        if (popularity.forecast)
            write_number(out, "forecast", match->rates.forecast);
        buffer_add_char(out, '}');
    }
    free(list.matches);
    popularity_clear(&popularity);
    return last;
}

/* As write_page(), for the contents that have a URL. */
static const char *write_url_page(const struct search_query *query, const struct state *state,
                                  struct buffer *out)
{
    struct url_matches found = url_index_find(&state->urls, query->url);
    const struct url_match *match = found.matches;
    const char *last = NULL;
    size_t i = 0;
    while (i < found.count && query->after && strcmp(match[i].content->id, query->after) <= 0)
        i++;
    for (int64_t count = 0; i < found.count && count < query->limit; count++) {
        const struct content *content = match[i].content;
        open_content(content, out);
        json_write_raw(out, "\"matches\":[");
        for (; i < found.count && match[i].content == content; i++)
            json_write_text(out, content->items->items[match[i].item].id);
        buffer_add_text(out, "]}");
        last = content->id;
    }
    free(found.matches);
    return i < found.count ? last : NULL;
}

/* Frees the query. */
static void write_matches(const struct reply *reply, struct buffer *out)
{
    const struct search_query *query = reply->subject;
    const struct state *state = reply->ledger->state;
    json_write_raw(out, "{");
    write_count(out, "revision", (uint64_t)state->revision);
    json_write_raw(out, "\"contents\":[");
    const char *last =
        query->url ? write_url_page(query, state, out) : write_page(query, reply->ledger, out);
    buffer_add_char(out, ']');
    struct buffer next = {0};
    if (last) {
        buffer_add_format(&next, "/v1/search?limit=%d%s%s", (int)query->limit,
                          query->by_title ? "&titles=1" : "",
                          query->by_demand ? "&sort=demand" : "");
        reply_add_to_link(&next, "&zone=", query->zone);
        reply_add_to_link(&next, "&q=", query->wanted);
        reply_add_to_link(&next, "&url=", query->url);
        reply_add_to_link(&next, "&after=", last);
    }
    write_text(out, "next", next.data);
    buffer_add_char(out, '}');
    buffer_free(&next);
    free((void *)query);
}

static const char *find_fault(const struct search_query *query, const char *order)
{
    if (query->url && (query->wanted || query->by_title))
        return "the parameter \"url\" cannot go with \"q\" or \"titles\"";
    if (query->url && query->zone)
        return "the parameter \"url\" cannot go with \"zone\"";
    if (order && !query->by_demand && strcmp(order, "id") != 0)
        return "the parameter \"sort\" must be \"id\" or \"demand\"";
    if (query->by_demand && !query->zone)
        return "sort=demand needs the parameter \"zone\"";
    return NULL;
}

void api_search_contents(struct http_request *request, void *context)
{
    struct api *api = context;
    const char *order = http_request_query(request, "sort");
    struct search_query query = {.wanted = http_request_query(request, "q"),
                                 .url = http_request_query(request, "url"),
                                 .after = http_request_query(request, "after"),
                                 .zone = http_request_query(request, "zone"),
                                 .by_demand = order && strcmp(order, "demand") == 0,
                                 .limit = DEFAULT_PAGE};
    if (!query_integer(request, "limit", 1, query.zone ? DEFAULT_PAGE : MAX_PAGE, &query.limit) ||
        !query_flag(request, "titles", &query.by_title))
        return;
    const char *fault = find_fault(&query, order);
    if (fault)
        http_reply_problem(request, 400, NULL, "%s", fault);
    else if (query.zone && access_get_scope(request))
        http_reply_problem(request, 403, NULL, "a controller cannot read a zone's demand");
    else if (query.zone && !state_zone(journal_ledger(api->journal)->state, query.zone))
        reply_not_found(request, "zone", query.zone);
    else
        reply_from_snapshot(api, request,
                            (struct reply){.write = write_matches,
                                           .subject = memory_copy(&query, 1, sizeof query)});
}
