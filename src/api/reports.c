/* A node's report: parsed, applied on the store's thread, and answered once durable. */
#include "api/handlers.h"

#include <inttypes.h>
#include <stdio.h>

#include "api/intake.h"
#include "api/reply.h"
#include "base/clock.h"
#include "base/memory.h"
#include "ledger/reporting.h"

enum outcome {
    OUTCOME_TAKEN,
    OUTCOME_STRANGE_VERSION,
    OUTCOME_NO_NODE,
    OUTCOME_OUTDATED,
};

struct reception {
    struct api *api;
    struct http_request *request;
    struct intake intake;
    struct journal_entry entry;
    const char *node;
    struct body body;
    char *condition; /* If-Match, or NULL */
    struct reporting_time time;

    bool parsed;
    struct report report;
    struct error error;
    enum outcome outcome;
    int64_t revision;
};

static void free_reception(void *argument)
{
    struct reception *reception = argument;
    intake_end(&reception->intake);
    report_clear(&reception->report);
    free(reception->condition);
    free(reception);
}

static void apply(struct draft *draft, void *argument)
{
    struct reception *reception = argument;
    char tag[24];
    snprintf(tag, sizeof tag, "\"%" PRId64 "\"", draft->ledger->state->revision);
    if (!state_node(draft->ledger->state, reception->node))
        reception->outcome = OUTCOME_NO_NODE;
    else if (reception->condition && !header_lists_tag(reception->condition, tag))
        reception->outcome = OUTCOME_OUTDATED;
    else if (!reporting_apply(draft, reception->node, &reception->report, reception->time))
        reception->outcome = OUTCOME_STRANGE_VERSION;
    reception->revision = draft->ledger->state->revision;
}

static void reply_taken(const struct reception *reception)
{
    json_t *reply = json_pack("{sI}", "revision", (json_int_t)reception->revision);
    if (reception->outcome == OUTCOME_STRANGE_VERSION) {
        json_object_set_new(reply, "warnings", json_integer(1));
        json_object_set_new(reply, "first_warning",
                            json_sprintf("version %" PRId64 " is ignored: it is above the planned "
                                         "version of node \"%s\"",
                                         reception->report.version, reception->node));
    }
    reply_tag_revision(reception->request, reception->revision);
    http_reply_json(reception->request, 200, reply);
}

static void answer(const char *failure, void *argument)
{
    struct reception *reception = argument;
    struct http_request *request = reception->request;
    if (failure)
        reply_not_stored(reception->api, request, "report", failure);
    else if (reception->outcome == OUTCOME_NO_NODE)
        reply_not_found(request, "node", reception->node);
    else if (reception->outcome == OUTCOME_OUTDATED)
        http_reply_problem(request, 412, NULL,
                           "If-Match does not name the current revision, which is \"%" PRId64 "\"",
                           reception->revision);
    else
        reply_taken(reception);
    free_reception(reception);
}

static void parse(void *argument)
{
    struct reception *reception = argument;
    struct body *body = &reception->body;
    reception->parsed =
        body_decode(body, &reception->error) &&
        report_parse(body->text.data, body->text.length, &reception->report, &reception->error);
    body_release(body);
}

static void on_parsed(void *argument)
{
    struct reception *reception = argument;
    struct api *api = reception->api;
    if (!reception->parsed) {
        reply_error(reception->request, &reception->error);
        free_reception(reception);
        return;
    }
    liveness_hear(api->liveness, reception->node);
    const struct state *state = journal_ledger(api->journal)->state;
    if (report_is_heartbeat(&reception->report) && !reception->condition &&
        state_node(state, reception->node) && !state_is_silent(state, reception->node)) {
        reception->revision = state->revision;
        answer(NULL, reception);
        return;
    }
    if (!intake_admit(&reception->intake)) {
        free_reception(reception);
        return;
    }
    reception->entry =
        (struct journal_entry){.apply = apply, .done = answer, .argument = reception};
    journal_submit(api->journal, &reception->entry);
}

void api_post_report(struct http_request *request, void *context)
{
    struct api *api = context;
    struct reception *reception = memory_allocate(1, sizeof *reception);
    reception->api = api;
    reception->request = request;
    reception->intake = (struct intake){.api = api,
                                        .request = request,
                                        .parse = parse,
                                        .parsed = on_parsed,
                                        .abandon = free_reception,
                                        .argument = reception};
    reception->node = http_request_parameter(request, 0);
    if (!body_open(&reception->body, request, api->body_limit, api->limits.json)) {
        free_reception(reception);
        return;
    }
    reception->condition = memory_copy_text(http_request_header(request, "If-Match"));
    reception->time =
        (struct reporting_time){clock_wall(), liveness_get_settings(api->liveness)->full_pause};
    /* It counts against `limits.writes` only once it turns out to be more than a heartbeat. */
    intake_parse(&reception->intake, &reception->body);
}
