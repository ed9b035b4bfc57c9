/*
 * A batch renews the forecast once, and the forecast tunes itself on its renewals, so a batch
 * covers little time. It also costs the daemon a commit, so those of a long log cover more.
 */
#include "cli/ingest_sender.h"

#include <math.h>
#include <stdio.h>
#include <unistd.h>

#include "base/memory.h"
#include "cli/document.h"
#include "cli/progress_line.h"
#include "cli/screen.h"

#define LARGEST_BATCH 500000 /* bytes, and one report more */
#define SHORTEST_SPAN 300.0  /* seconds */
#define LONGEST_SPAN 86400.0
#define USUAL_BATCHES 500
#define RETRIES 5 /* of a busy daemon, after 1, 2, 4... seconds */

struct ingest_sender {
    struct ingest_target target;
    const struct log_totals *totals;
    struct ingest_outcome *outcome;
    struct progress_pace pace;
    struct buffer text; /* the reports that wait, each followed by a comma */
    size_t *starts;     /* of each in the text, and the text's end */
    size_t count, reserved;
    size_t most; /* reports in a request; it shrinks if the daemon finds one too large */
    double start;
};

static char *make_body(const struct ingest_sender *sender, size_t first, size_t count)
{
    size_t start = sender->starts[first], length = sender->starts[first + count] - 1 - start;
    return memory_format("{\"reports\":[%.*s]}", (int)length, sender->text.data + start);
}

/* The last asks for a renewal, or the end of the log would wait for later reports. */
static struct remote_reply post(struct ingest_sender *sender, const char *body, bool is_last)
{
    struct remote_request request = {.method = "POST",
                                     .path = is_last ? "/v1/traffic?renew=1" : "/v1/traffic",
                                     .body = body,
                                     .timeout = CLIENT_TIMEOUT,
                                     .repeatable = true,
                                     .packs_body = true};
    for (unsigned tries = 0;; tries++) {
        struct remote_reply reply = client_call(sender->target.client, &request);
        if ((reply.status != 503 && reply.status != 429) || tries == RETRIES)
            return reply;
        json_decref(reply.json);
        sleep(1U << tries);
    }
}

static bool accept_reply(struct ingest_sender *sender, struct remote_reply reply)
{
    struct client *client = sender->target.client;
    if (reply.status != 200)
        progress_line_hide(&sender->pace);
    if (reply.status == 404) {
        json_decref(reply.json);
        client->status = command_fail(COMMAND_FAILED, "%s takes no traffic reports; upgrade it",
                                      remote_get_server(client->remote));
        return false;
    }
    json_t *answer = client_accept(client, reply, "revision");
    if (!answer)
        return false;
    struct ingest_outcome *outcome = sender->outcome;
    outcome->revision = document_integer(answer, "revision");
    outcome->repeats += document_integer(answer, "repeats");
    outcome->repeated_bytes += document_number(answer, "repeated_bytes");
    if (!outcome->first_warning[0])
        snprintf(outcome->first_warning, sizeof outcome->first_warning, "%s",
                 document_text(answer, "first_warning"));
    outcome->uncatalogued += document_number(answer, "uncatalogued");
    json_decref(answer);
    return true;
}

static bool flush(struct ingest_sender *sender, bool is_last)
{
    for (size_t first = 0; first < sender->count;) {
        size_t left = sender->count - first, count = left < sender->most ? left : sender->most;
        char *body = make_body(sender, first, count);
        struct remote_reply reply = {0};
        if (sender->target.prints)
            puts(body);
        if (sender->target.client)
            reply = post(sender, body, is_last && count == left);
        free(body);
        if (reply.status == 413 && count > 1) {
            json_decref(reply.json);
            sender->most = count / 2;
            continue;
        }
        if (sender->target.client && !accept_reply(sender, reply))
            return false;
        sender->outcome->reports += (long long)count;
        sender->outcome->batches++;
        first += count;
    }
    buffer_clear(&sender->text);
    sender->count = 0;
    return true;
}

static void show_progress(struct ingest_sender *sender, double time)
{
    if (!sender->target.client || !progress_line_is_due(&sender->pace))
        return;
    const struct log_totals *totals = sender->totals;
    double share = fmax(0, time - totals->start) / (totals->end - totals->start + 1);
    char *text = memory_format("Sending: %s, up to %s UTC (%.0f%%)",
                               screen_count(sender->outcome->reports, "report").text,
                               log_time_format(time).text, 100 * share);
    progress_line_show(&sender->pace, text);
    free(text);
}

/* Whole steps, so that a node's minute is not cut from the same minute of the others. */
static double choose_span(const struct log_totals *totals)
{
    double span = fmin((totals->end - totals->start) / USUAL_BATCHES, LONGEST_SPAN);
    return fmax(1, floor(span / SHORTEST_SPAN)) * SHORTEST_SPAN;
}

static bool add_report(struct ingest_sender *sender, const struct traffic_report *report)
{
    double span = choose_span(sender->totals), start = floor(report->start / span) * span;
    if (start != sender->start || sender->text.length >= LARGEST_BATCH) {
        if (!flush(sender, false))
            return false;
        show_progress(sender, report->start);
    }
    sender->start = start;
    sender->starts =
        memory_reserve(sender->starts, &sender->reserved, sender->count + 2, sizeof(size_t));
    sender->starts[sender->count++] = sender->text.length;
    traffic_write_report(report, &sender->text);
    buffer_add_char(&sender->text, ',');
    sender->starts[sender->count] = sender->text.length;
    return true;
}

enum command_exit ingest_sender_run(struct log_tally *tally, const struct log_totals *totals,
                                    struct ingest_target target, struct ingest_outcome *outcome)
{
    struct ingest_sender sender = {target, totals, outcome, .most = SIZE_MAX};
    struct error error;
    bool good = true;
    for (struct traffic_report report; good && log_tally_next(tally, &report, &error);)
        if (!target.client || tree_has(target.nodes, report.node))
            good = add_report(&sender, &report);
    good = good && (error.kind != ERROR_NONE || flush(&sender, true));
    progress_line_hide(&sender.pace);
    buffer_free(&sender.text);
    free(sender.starts);

    enum command_exit status = good || !target.client ? COMMAND_DONE : target.client->status;
    if (good && error.kind != ERROR_NONE)
        status = command_fail(COMMAND_FAILED, "%s", error.detail);
    if (status != COMMAND_DONE && target.client && outcome->reports)
        command_fail(status, "%s had been sent; running the command again counts them once",
                     screen_count(outcome->reports, "report").text);
    return status;
}
