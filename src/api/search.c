/* Finds contents by a part of their id. A worker searches a snapshot. */
#include "api/handlers.h"

#include <string.h>

#include "api/members.h"
#include "api/reply.h"

#define DEFAULT_PAGE 100
#define MAX_PAGE 1000
/* A page ends early once it has looked at this many contents. */
#define PAGE_WORK 200000

static void write_match(const struct content *content, struct buffer *out)
{
    double size = 0; /* the sum can pass what an integer holds */
    for (uint32_t i = 0; i < content->items->count; i++)
        size += (double)content->items->items[i].size;
    json_write_raw(out, "\n{");
    write_text(out, "id", content->id);
    write_count(out, "items", content->items->count);
    write_number(out, "size", size);
    write_flag(out, "pinned", content->pinned);
    buffer_add_char(out, '}');
}

static void write_matches(const struct reply *reply, struct buffer *out)
{
    const char *wanted = reply->subject;
    const struct state *state = reply->ledger->state;
    json_write_raw(out, "{");
    write_count(out, "revision", (uint64_t)state->revision);
    json_write_raw(out, "\"contents\":[");
    const char *last = NULL;
    int64_t found = 0;
    struct tree_cursor at = tree_after(&state->contents, reply->text);
    for (size_t work = 0; at.key && work < PAGE_WORK; work++, tree_next(&at)) {
        if (!wanted || strcasestr(at.key, wanted)) {
            if (found++ == reply->number)
                break;
            write_match(at.value, out);
        }
        last = at.key;
    }
    buffer_add_char(out, ']');
    struct buffer next = {0};
    if (at.key) {
        buffer_add_format(&next, "/v1/search?limit=%d", (int)reply->number);
        reply_add_to_link(&next, "&q=", wanted);
        reply_add_to_link(&next, "&after=", last);
    }
    write_text(out, "next", next.data);
    buffer_add_char(out, '}');
    buffer_free(&next);
}

void api_search_contents(struct http_request *request, void *context)
{
    struct reply reply = {.write = write_matches,
                          .subject = http_request_query(request, "q"),
                          .text = http_request_query(request, "after"),
                          .number = DEFAULT_PAGE};
    if (query_integer(request, "limit", 1, MAX_PAGE, &reply.number))
        reply_from_snapshot(context, request, reply);
}
