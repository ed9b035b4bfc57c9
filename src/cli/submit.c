/* Sends a write or a dry run, waits for its placement, and prints the result. */
#include "cli/submit.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "cli/document.h"
#include "cli/outcome.h"
#include "cli/screen.h"

#define DEFAULT_WAIT 60.0    /* seconds, as are the others */
#define WRITE_TIMEOUT 3600.0 /* a dry run solves every zone that it touches */
#define WAIT_SLICE 2.0       /* between looks at whether the solver has given up */

void submit_set_defaults(void *settings)
{
    ((struct submit_settings *)settings)->wait = DEFAULT_WAIT;
}

const char *submit_set_dry_run(void *settings, const char *text)
{
    (void)text;
    ((struct submit_settings *)settings)->dry_run = true;
    return NULL;
}

const char *submit_set_revision(void *argument, const char *text)
{
    struct submit_settings *settings = argument;
    size_t digits = strspn(text, "0123456789");
    if (!digits || text[digits] || digits > 18)
        return "must be a whole number, as a dry run prints it";
    snprintf(settings->condition, sizeof settings->condition, "\"%lld\"", strtoll(text, NULL, 10));
    return NULL;
}

const char *submit_set_wait(void *settings, const char *text)
{
    return units_parse_duration(text, &((struct submit_settings *)settings)->wait);
}

void submit_describe_wait(const void *settings, struct buffer *out)
{
    buffer_add_format(out, "default %gs", ((const struct submit_settings *)settings)->wait);
}

static void print_warnings(const json_t *reply)
{
    long long count = document_integer(reply, "warnings");
    if (count == 1)
        command_fail(COMMAND_DONE, "warning: %s", document_text(reply, "first_warning"));
    else if (count)
        command_fail(COMMAND_DONE, "%lld warnings; the first: %s", count,
                     document_text(reply, "first_warning"));
}

/* Reports the refusals that mean more for a write than for a read. COMMAND_DONE if it is none. */
static enum command_exit report_refusal(const struct submit_settings *settings, const char *file,
                                        const struct remote_reply *reply)
{
    const char *detail = document_text(reply->json, "detail");
    if (reply->uncertain && !settings->dry_run)
        return command_fail(COMMAND_FAILED,
                            "the daemon did not answer the write, and may or may not have stored "
                            "it: %s. Repeating it is safe",
                            reply->problem);
    if (reply->status == 412)
        return command_fail(COMMAND_FAILED,
                            "nothing was changed: the daemon is not at revision %s; try --dry-run "
                            "again",
                            settings->condition);
    if (!file || !detail[0] || (reply->status != 400 && reply->status != 422))
        return COMMAND_DONE;
    struct error error;
    error_set(&error, ERROR_INVALID, "%s", detail);
    snprintf(error.pointer, sizeof error.pointer, "%s", document_text(reply->json, "pointer"));
    return command_fail_in_file(COMMAND_BAD_INPUT, file, &error);
}

struct remote_reply submit_call(struct client *client, const struct submit_settings *settings,
                                const struct submission *submission)
{
    char *path = memory_format("%s%s", submission->path, settings->dry_run ? "?dry_run=1" : "");
    struct remote_request request = {.method = submission->method,
                                     .path = path,
                                     .body = submission->body,
                                     .only_if = settings->condition,
                                     .timeout = WRITE_TIMEOUT,
                                     .repeatable = settings->dry_run};
    struct remote_reply reply = client_call(client, &request);
    free(path);
    return reply;
}

json_t *submit_accept(struct client *client, const struct submit_settings *settings,
                      const char *file, struct remote_reply reply)
{
    client->status = report_refusal(settings, file, &reply);
    if (client->status != COMMAND_DONE) {
        json_decref(reply.json);
        return NULL;
    }
    json_t *json = client_accept(client, reply, "revision");
    print_warnings(json);
    return json;
}

static json_t *send_write(struct client *client, const struct submit_settings *settings,
                          const struct submission *submission)
{
    return submit_accept(client, settings, submission->file,
                         submit_call(client, settings, submission));
}

static struct remote_reply call_status(struct client *client)
{
    struct remote_request request = {
        .method = "GET", .path = "/v1/status", .timeout = CLIENT_TIMEOUT};
    return client_call(client, &request);
}

json_t *submit_look_before(struct client *client)
{
    struct remote_reply reply = call_status(client);
    if (reply.status != 403)
        return client_accept(client, reply, "zones");
    json_decref(reply.json);
    return client_get(client, "/v1/nodes?limit=1", "revision");
}

static bool solver_has_given_up(struct client *client)
{
    json_t *status = call_status(client).json;
    const json_t *solver = json_object_get(status, "solver");
    bool has = document_length(solver, "failures") && !document_integer(solver, "running");
    json_decref(status);
    return has;
}

static json_t *await_placement(struct client *client, long long revision, double wait)
{
    double deadline = clock_monotonic() + wait;
    for (;;) {
        double start = clock_monotonic();
        double slice = fmax(0, fmin(WAIT_SLICE, deadline - start));
        char path[80];
        snprintf(path, sizeof path, "/v1/placement?revision=%lld&wait=%.3f", revision, slice);
        struct remote_request request = {
            .method = "GET", .path = path, .timeout = CLIENT_TIMEOUT, .wait = slice};
        struct remote_reply reply = client_call(client, &request);
        /* A 503 that comes early is a busy or stopping daemon. */
        bool has_waited = reply.status == 503 && clock_monotonic() - start >= slice / 2;
        if (!has_waited || slice < WAIT_SLICE || solver_has_given_up(client))
            return client_accept(client, reply, "utility");
        json_decref(reply.json);
    }
}

void submit_follow(struct client *client, const struct submit_settings *settings,
                   const json_t *before, json_t *reply)
{
    long long revision = document_integer(reply, "revision");
    bool is_change = revision != document_integer(before, "revision");
    if (!settings->client.json)
        screen_line(is_change ? "Stored as revision %lld."
                              : "Nothing changed; still revision %lld.",
                    revision);
    fflush(stdout);
    bool waits = settings->wait > 0 && json_object_get(before, "zones");
    json_t *placement = waits ? await_placement(client, revision, settings->wait) : NULL;
    if (waits && !placement)
        client->status = command_fail(
            COMMAND_FAILED,
            "revision %lld is stored, but its placement did not come; see 'ggap status'", revision);
    if (settings->client.json) {
        json_object_del(placement, "nodes");
        json_object_set_new(reply, "changes_input", json_boolean(is_change));
        json_object_set(reply, "placement", placement ? placement : json_null());
        screen_json(reply);
    } else if (placement) {
        outcome_print_placement(placement, before);
    }
    json_decref(placement);
}

bool submit_write(struct client *client, const struct submit_settings *settings,
                  const struct submission *submission)
{
    json_t *before = settings->dry_run ? NULL : submit_look_before(client);
    json_t *reply = settings->dry_run || before ? send_write(client, settings, submission) : NULL;
    bool is_stored = reply && before;
    if (is_stored)
        submit_follow(client, settings, before, reply);
    else if (reply && settings->client.json)
        screen_json(reply);
    else if (reply)
        outcome_print_dry_run(reply);
    json_decref(reply);
    json_decref(before);
    return is_stored;
}
