/* Sends the gathered titles, and halves a write that is refused until the culprit is alone. */
#include "cli/publish_batch.h"

#include <stdio.h>

#include "base/clock.h"
#include "base/memory.h"
#include "cli/document.h"
#include "json/write.h"

/* A sixteenth of the default limits.body, and less still of limits.objects. */
#define FULL_BYTES ((size_t)4 << 20)
/* Reading a library for the first time takes hours, so what is ready does not wait for the rest. */
#define LONGEST_WAIT_SECONDS 60

static char *write_update(const struct title_change *changes, size_t count)
{
    struct buffer body = {0};
    json_write_raw(&body, "{\"contents\":[");
    for (size_t i = 0; i < count; i++)
        if (changes[i].contents.length)
            json_write_raw(&body, changes[i].contents.data);
    buffer_add_text(&body, "],\"remove\":{\"contents\":[");
    for (size_t i = 0; i < count; i++)
        if (changes[i].removals.length)
            json_write_raw(&body, changes[i].removals.data);
    buffer_add_text(&body, "]}}");
    return buffer_take(&body);
}

static void keep_reply(struct publish_batch *batch, json_t *reply)
{
    long long earlier = document_integer(batch->reply, "warnings");
    if (earlier) {
        json_object_set_new(reply, "warnings",
                            json_integer(earlier + document_integer(reply, "warnings")));
        json_object_set(reply, "first_warning", json_object_get(batch->reply, "first_warning"));
    }
    json_decref(batch->reply);
    batch->reply = reply;
    if (batch->settings.condition[0])
        snprintf(batch->settings.condition, sizeof batch->settings.condition, "\"%lld\"",
                 document_integer(reply, "revision"));
}

static void record_all(struct publish_batch *batch, const struct title_change *changes,
                       size_t count)
{
    for (size_t i = 0; i < count; i++)
        json_array_append(batch->report->titles, changes[i].record);
}

static void record_refusal(struct publish_batch *batch, const struct title_change *change,
                           const struct remote_reply *reply)
{
    char *cause = memory_format("the daemon refused \"%s\": %s",
                                document_text(change->record, "title"), reply->problem);
    publish_report_fail(batch->report, document_text(change->record, "source"), cause);
    free(cause);
}

static bool send_titles(struct publish_batch *batch, const struct title_change *changes,
                        size_t count)
{
    char *body = write_update(changes, count);
    struct remote_reply reply =
        submit_call(batch->client, &batch->settings,
                    &(struct submission){.method = "POST", .path = "/v1/updates", .body = body});
    free(body);
    batch->write_count++;
    if (reply.status == 413 || reply.status == 422) {
        json_decref(reply.json);
        if (count == 1)
            record_refusal(batch, changes, &reply);
        return count == 1 || (send_titles(batch, changes, count / 2) &&
                              send_titles(batch, changes + count / 2, count - count / 2));
    }
    publish_report_erase(batch->report);
    json_t *accepted = submit_accept(batch->client, &batch->settings, NULL, reply);
    if (!accepted)
        return false;
    keep_reply(batch, accepted);
    record_all(batch, changes, count);
    return true;
}

static void drop_changes(struct publish_batch *batch)
{
    for (size_t i = 0; i < batch->count; i++)
        publish_title_free(&batch->changes[i]);
    batch->count = batch->bytes = 0;
}

static bool flush(struct publish_batch *batch, bool is_last)
{
    bool sent = true;
    if (batch->settings.dry_run && (!is_last || batch->write_count)) {
        batch->write_count++;
        record_all(batch, batch->changes, batch->count);
    } else if (batch->count) {
        sent = send_titles(batch, batch->changes, batch->count);
    }
    drop_changes(batch);
    return sent;
}

bool publish_batch_add(struct publish_batch *batch, struct title_change change)
{
    size_t bytes = change.contents.length + change.removals.length;
    if (!bytes) {
        record_all(batch, &change, 1);
        publish_title_free(&change);
    } else if (batch->count && batch->bytes + bytes > FULL_BYTES && !flush(batch, false)) {
        publish_title_free(&change);
        return false;
    } else {
        if (!batch->count)
            batch->due = clock_monotonic() + LONGEST_WAIT_SECONDS;
        batch->changes =
            memory_reserve(batch->changes, &batch->reserved, batch->count + 1, sizeof change);
        batch->changes[batch->count++] = change;
        batch->bytes += bytes;
    }
    return !batch->count || batch->settings.dry_run || clock_monotonic() < batch->due ||
           flush(batch, false);
}

bool publish_batch_finish(struct publish_batch *batch)
{
    return flush(batch, true);
}

void publish_batch_free(struct publish_batch *batch)
{
    drop_changes(batch);
    free(batch->changes);
    json_decref(batch->reply);
}
