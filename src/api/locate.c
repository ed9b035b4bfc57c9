/* GET /v1/locate: the nodes that can serve a file to a node's viewer, or a redirect to the best. */
#include "api/handlers.h"

#include <string.h>

#include "api/access.h"
#include "api/members.h"
#include "api/reply.h"
#include "api/route_feed.h"
#include "base/memory.h"
#include "base/url.h"
#include "explain/file_view.h"

struct locating {
    struct api *api;
    struct http_request *request;
    const struct ledger *ledger; /* one reference, for the question and the answer */
    struct file_question question;
    bool redirects;
    struct file_view found;
};

static void write_holder(const struct file_view *found, const struct route_node *node,
                         struct buffer *out)
{
    char *url = file_view_format_url(found, node);
    json_write_raw(out, "\n{");
    write_text(out, "node", node->id);
    write_text(out, "serve_url", node->serve_url);
    write_number(out, "reach", node->reach);
    write_text(out, "url", url);
    write_flag(out, "confirmed", node->holds);
    write_flag(out, "trusted", node->trusted);
    buffer_add_char(out, '}');
    free(url);
}

static void send_holders(const struct locating *locating)
{
    const struct file_view *found = &locating->found;
    struct buffer out = {0};
    json_write_raw(&out, "{");
    write_text(&out, "from", locating->question.from->id);
    write_text(&out, "origin", found->origin);
    json_write_raw(&out, "\"items\":[");
    for (size_t i = 0; i < found->files.count; i++) {
        const struct url_match *file = &found->files.matches[i];
        json_write_raw(&out, "{");
        write_text(&out, "content", file->content->id);
        write_text(&out, "item", file->content->items->items[file->item].id);
        buffer_add_char(&out, '}');
    }
    buffer_add_text(&out, "],\"holders\":[");
    for (size_t i = 0; i < found->node_count; i++)
        write_holder(found, &found->nodes[i], &out);
    buffer_add_text(&out, "]}\n");
    reply_from_buffer(locating->api, locating->request, out);
}

static void send_redirect(const struct locating *locating)
{
    const struct file_view *found = &locating->found;
    struct http_request *request = locating->request;
    char *url = NULL;
    for (size_t i = 0; !url && i < found->node_count; i++)
        url = file_view_format_url(found, &found->nodes[i]);
    if (url || found->origin) {
        http_request_add_header(request, "Location", "%s", url ? url : found->origin);
        http_reply(request, 302, NULL, NULL);
    } else if (found->files.count) {
        http_reply_problem(request, 404, NULL,
                           "no node in reach serves this file, and its origin is not known, as "
                           "the catalogue gives only its path");
    } else {
        http_reply_problem(request, 404, NULL,
                           "the catalogue has no such file, and a redirect goes only to a node or "
                           "to an origin that the catalogue names");
    }
    free(url);
}

static void find(void *argument)
{
    struct locating *locating = argument;
    file_view_build(&locating->found, &locating->question);
}

static void on_found(void *argument)
{
    struct locating *locating = argument;
    /* The answer depends on Range, and changes with any report. */
    http_request_add_header(locating->request, "Cache-Control", "no-store");
    if (locating->found.is_ambiguous)
        http_reply_problem(locating->request, 400, NULL,
                           "several origins have a file at this path; give the whole URL");
    else if (locating->redirects)
        send_redirect(locating);
    else
        send_holders(locating);
    file_view_clear(&locating->found);
    refcount_release(locating->ledger);
    free(locating);
}

/* NULL, or the cause. */
static const char *check_url(const char *url)
{
    if (!url || !*url)
        return "it is missing";
    if (strlen(url) > JSON_VALUE_LONGEST_URL)
        return "it is longer than any that an item may have";
    if (text_starts_with(url, "//"))
        return "it has a host but no scheme";
    return url_check_reference(url);
}

/* False means that it has replied. */
static bool read_question(struct http_request *request, struct file_question *question)
{
    const char *range = http_request_query(request, "range");
    question->url = http_request_query(request, "url");
    question->range = range ? byte_range_parse(range)
                            : byte_range_parse_header(http_request_header(request, "Range"));
    const char *fault = check_url(question->url);
    if (fault)
        http_reply_problem(request, 400, NULL,
                           "the parameter \"url\" must be a file's URL or path, but %s", fault);
    else if (range && !question->range.known)
        http_reply_problem(request, 400, NULL,
                           "the parameter \"range\" must be FIRST-LAST, such as 0-499, or FIRST-");
    return !fault && (!range || question->range.known);
}

void api_locate(struct http_request *request, void *context)
{
    struct api *api = context;
    struct locating locating = {api, request, .ledger = journal_ledger(api->journal)};
    const char *from = http_request_query(request, "from");
    if (!from || !*from) {
        http_reply_problem(request, 400, NULL,
                           "the parameter \"from\" must be the node at which the viewer asks");
        return;
    }
    if (!access_check_node(request, locating.ledger->state, from) ||
        !read_question(request, &locating.question) ||
        !query_flag(request, "redirect", &locating.redirects))
        return;
    const struct node *node = state_node(locating.ledger->state, from);
    if (!node) {
        reply_not_found(request, "node", from);
        return;
    }
    locating.question.from = node;
    locating.question.source = route_feed_get_source(api, locating.ledger, node->zone);
    refcount_retain(locating.ledger);
    workers_submit(api->workers, find, on_found, memory_copy(&locating, 1, sizeof locating));
}
