/* GET /v1/log: a page of the change log, newest first. */
#include "api/handlers.h"

#include <inttypes.h>

#include "api/members.h"
#include "api/reply.h"
#include "base/memory.h"
#include "base/units.h"

#define DEFAULT_PAGE 100
#define MAX_PAGE 1000
#define ALL_ROUTINE (-1)

/* The query, for the worker that writes the page. */
struct log_query {
    struct refcount refcount;
    int64_t limit, before;
    int64_t routine; /* how many of those to list, or ALL_ROUTINE */
};

static void write_revision(struct buffer *out, const char *key, int64_t revision)
{
    write_optional(out, key, revision != 0, (double)revision);
}

static void write_change(const struct listed_change *change, struct buffer *out)
{
    const struct change_entry *entry = change->entry;
    const struct change_facts *facts = &entry->facts;
    json_write_raw(out, "\n{");
    write_revision(out, "revision", facts->revision);
    write_count(out, "time", (uint64_t)facts->time);
    write_text(out, "token", entry->author);
    write_text(out, "summary", entry->summary);
    write_flag(out, "routine", facts->is_routine);
    write_flag(out, "pending", tree_count(&entry->pending) > 0);
    write_count(out, "fetched", (uint64_t)facts->effect.fetched);
    write_count(out, "dropped", (uint64_t)facts->effect.dropped);
    write_count(out, "forced_drop", (uint64_t)facts->forced_drop);
    write_flag(out, "shared", facts->effect.is_shared);
    write_revision(out, "counted_in", facts->effect.counted_in);
    write_flag(out, "undoable", facts->size > 0);
    write_revision(out, "undoes", facts->undoes);
    write_revision(out, "undone_by", change->undone_by);
    buffer_add_char(out, '}');
}

static void write_next(int64_t limit, int64_t before, int64_t routine, struct buffer *out)
{
    buffer_add_format(out, "\"/v1/log?limit=%" PRId64 "&before=%" PRId64, limit, before);
    if (routine != ALL_ROUTINE)
        buffer_add_format(out, "&routine=%" PRId64, routine);
    buffer_add_char(out, '"');
}

static void write_page(const struct reply *reply, struct buffer *out)
{
    const struct log_query *query = reply->retained;
    struct change_list list = change_log_list(&reply->ledger->log, 1);
    int64_t listed = 0, routine = query->routine;
    size_t rest = list.count, left_out = 0;
    json_write_raw(out, "{");
    write_count(out, "revision", (uint64_t)reply->ledger->state->revision);
    json_write_raw(out, "\"entries\":[");
    for (; rest && listed < query->limit; rest--) {
        const struct listed_change *change = &list.changes[rest - 1];
        const struct change_facts *facts = &change->entry->facts;
        if (facts->revision >= query->before)
            continue;
        if (facts->is_routine && !routine) {
            left_out++;
            continue;
        }
        routine -= facts->is_routine && routine != ALL_ROUTINE;
        write_change(change, out);
        listed++;
    }
    buffer_add_char(out, ']');
    write_count(out, "left_out", left_out);
    json_write_key(out, "next");
    if (rest)
        write_next(query->limit, list.changes[rest].entry->facts.revision, routine, out);
    else
        json_write_text(out, NULL);
    buffer_add_text(out, "}\n");
    free(list.changes);
}

void api_get_log(struct http_request *request, void *context)
{
    struct log_query *query = refcount_create(sizeof *query, NULL);
    query->limit = DEFAULT_PAGE;
    query->before = INT64_MAX;
    query->routine = ALL_ROUTINE;
    if (query_integer(request, "limit", 1, MAX_PAGE, &query->limit) &&
        query_integer(request, "before", 1, UNITS_MAX_SIZE, &query->before) &&
        query_integer(request, "routine", 0, UNITS_MAX_SIZE, &query->routine))
        reply_from_snapshot(context, request,
                            (struct reply){.write = write_page, .retained = query});
    else
        refcount_release(query);
}
