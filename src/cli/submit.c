/* Sends a write or a dry run, waits for its placement, and prints the result. */
#include "cli/submit.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "cli/document.h"
#include "cli/outcome.h"
#include "cli/prompt.h"
#include "cli/screen.h"
#include "ledger/drops.h"

#define DEFAULT_WAIT 60.0    /* seconds, as are the others */
#define WRITE_TIMEOUT 3600.0 /* a dry run solves every zone that it touches */
#define WAIT_SLICE 2.0       /* between looks at whether the solver has given up */
#define DRY_RUN "dry_run=1"

/* The most that a write from a terminal drops without a question. */
static const struct drop_limit unasked = {.size = 1000000000000, .share = 0.1};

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

const char *submit_set_yes(void *settings, const char *text)
{
    (void)text;
    ((struct submit_settings *)settings)->yes = true;
    return NULL;
}

const char *submit_set_force(void *settings, const char *text)
{
    (void)text;
    ((struct submit_settings *)settings)->force = true;
    return NULL;
}

const char *submit_set_revision(void *argument, const char *text)
{
    struct submit_settings *settings = argument;
    long long revision = units_read_digits(text, 18);
    if (revision < 0)
        return "must be a whole number, as a dry run prints it";
    snprintf(settings->condition, sizeof settings->condition, "\"%lld\"", revision);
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

static struct remote_reply call_with(struct client *client, const struct submit_settings *settings,
                                     const struct submission *submission, const char *parameters)
{
    const char *separator = !parameters[0] ? "" : strchr(submission->path, '?') ? "&" : "?";
    char *path = memory_format("%s%s%s", submission->path, separator, parameters);
    struct remote_request request = {.method = submission->method,
                                     .path = path,
                                     .body = submission->body,
                                     .only_if = settings->condition,
                                     .timeout = WRITE_TIMEOUT,
                                     .repeatable = strcmp(parameters, DRY_RUN) == 0};
    struct remote_reply reply = client_call(client, &request);
    free(path);
    return reply;
}

/* Version 0.1.0 has no limits on drops, and refuses their parameters. */
static bool lacks_limits(const struct remote_reply *reply)
{
    return reply->status == 400 &&
           strstr(document_text(reply->json, "detail"), "unknown query parameter");
}

static bool is_over_own_limit(const struct remote_reply *reply)
{
    return reply->status == 409 && json_is_false(json_object_get(reply->json, "needs_force"));
}

static bool confirm_drop(const struct prompt *prompt, int64_t dropped, int64_t placed)
{
    return prompt_confirm(prompt,
                          "This drops at least %s from the nodes, which have %s placed. Go ahead?",
                          units_format_size(dropped).text, units_format_size(placed).text);
}

/* For version 0.1.0. The write is tied to the dry run's revision, and tried again if that ends. */
static struct remote_reply ask_after_dry_run(struct client *client,
                                             const struct submit_settings *settings,
                                             const struct submission *submission,
                                             const struct prompt *prompt)
{
    for (;;) {
        struct remote_reply reply = call_with(client, settings, submission, DRY_RUN);
        reply.uncertain = false;
        /* A controller may write, but not try. */
        if (reply.status != 200 && reply.status != 403)
            return reply;
        const json_t *moves = json_object_get(reply.json, "moves");
        int64_t dropped = document_integer(json_object_get(moves, "removed"), "bytes");
        int64_t added = document_integer(json_object_get(moves, "added"), "bytes");
        int64_t placed = document_sum(reply.json, "nodes", "used") - added + dropped;
        struct submit_settings tied = *settings;
        snprintf(tied.condition, sizeof tied.condition, "\"%lld\"",
                 document_integer(reply.json, "revision"));
        json_decref(reply.json);
        if (!drops_exceed(unasked, dropped, placed))
            return call_with(client, settings, submission, "");
        if (!confirm_drop(prompt, dropped, placed))
            return (struct remote_reply){.status = 409,
                                         .json = json_pack("{sb}", "needs_force", false)};
        reply = call_with(client, &tied, submission, "");
        if (reply.status != 412 || settings->condition[0])
            return reply;
        json_decref(reply.json);
    }
}

/*
 * The daemon judges the write as it commits it, so one that drops little costs nothing more. A yes
 * raises the limit just to the bytes that were shown: if they have grown since, it asks again.
 */
static struct remote_reply call_asking(struct client *client,
                                       const struct submit_settings *settings,
                                       const struct submission *submission,
                                       const struct prompt *prompt)
{
    char limits[80];
    snprintf(limits, sizeof limits, "max_drop=%lld&max_drop_share=%g", (long long)unasked.size,
             unasked.share);
    struct remote_reply reply = call_with(client, settings, submission, limits);
    while (is_over_own_limit(&reply)) {
        long long dropped = document_integer(reply.json, "dropped");
        if (!confirm_drop(prompt, dropped, document_integer(reply.json, "placed")))
            return reply;
        json_decref(reply.json);
        /* No size can state more. */
        snprintf(limits, sizeof limits, "max_drop=%lld", dropped <= UNITS_MAX_SIZE ? dropped : 0);
        reply = call_with(client, settings, submission, limits);
    }
    if (!lacks_limits(&reply))
        return reply;
    json_decref(reply.json);
    return ask_after_dry_run(client, settings, submission, prompt);
}

static struct remote_reply call_forcing(struct client *client,
                                        const struct submit_settings *settings,
                                        const struct submission *submission)
{
    struct remote_reply reply = call_with(client, settings, submission, "force=1");
    if (!lacks_limits(&reply))
        return reply;
    json_decref(reply.json);
    return call_with(client, settings, submission, "");
}

struct remote_reply submit_call(struct client *client, const struct submit_settings *settings,
                                const struct submission *submission)
{
    if (settings->dry_run)
        return call_with(client, settings, submission, DRY_RUN);
    if (settings->force)
        return call_forcing(client, settings, submission);
    struct prompt prompt;
    bool input_is_data = submission->file && strcmp(submission->file, "-") == 0;
    if (settings->yes || settings->client.json || !prompt_open(&prompt, input_is_data))
        return call_with(client, settings, submission, "");
    struct remote_reply reply = call_asking(client, settings, submission, &prompt);
    prompt_close(&prompt);
    return reply;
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
    if (is_over_own_limit(reply))
        return command_fail(COMMAND_FAILED, "not confirmed, so the write was not stored");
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

json_t *submit_accept(struct client *client, const struct submit_settings *settings,
                      const char *file, struct remote_reply reply)
{
    client->status = report_refusal(settings, file, &reply);
    if (client->status != COMMAND_DONE) {
        json_decref(reply.json);
        return NULL;
    }
    json_t *json = client_accept(client, reply, "revision");
    if (json && reply.can_undo)
        json_object_set_new(json, "undoable", json_true());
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

/* Without the same --server, the command might go to another daemon. */
static void offer_undo(const struct submit_settings *settings, const json_t *reply)
{
    const char *server = settings->client.remote.servers;
    if (settings->client.json || !document_flag(reply, "undoable"))
        return;
    char *address = screen_quote(server);
    screen_line("To undo: ggap undo %lld%s%s", document_integer(reply, "revision"),
                server[0] ? " --server " : "", address);
    free(address);
}

bool submit_follow(struct client *client, const struct submit_settings *settings,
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
    }
    bool drops = placement && !settings->client.json && outcome_print_placement(placement, before);
    json_decref(placement);
    return drops;
}

bool submit_write(struct client *client, const struct submit_settings *settings,
                  const struct submission *submission)
{
    json_t *before = settings->dry_run ? NULL : submit_look_before(client);
    json_t *reply = settings->dry_run || before ? send_write(client, settings, submission) : NULL;
    bool is_stored = reply && before;
    if (is_stored) {
        bool drops = submit_follow(client, settings, before, reply);
        /* Scripts may rely on the last line of a summary without drops. */
        if (submission->offers_undo && (drops || isatty(STDOUT_FILENO)))
            offer_undo(settings, reply);
    } else if (reply && settings->client.json) {
        screen_json(reply);
    } else if (reply) {
        outcome_print_dry_run(reply);
    }
    json_decref(reply);
    json_decref(before);
    return is_stored;
}
