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
    OUTCOME_UNKNOWN_VERSION,
    OUTCOME_NO_NODE,
    OUTCOME_OUTDATED,
};

struct report_request {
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

static void free_report_request(void *argument)
{
    struct report_request *incoming = argument;
    intake_end(&incoming->intake);
    report_clear(&incoming->report);
    free(incoming->condition);
    free(incoming);
}

static void apply(struct draft *draft, void *argument)
{
    struct report_request *incoming = argument;
    char tag[24];
    snprintf(tag, sizeof tag, "\"%" PRId64 "\"", draft->ledger->state->revision);
    if (!state_node(draft->ledger->state, incoming->node))
        incoming->outcome = OUTCOME_NO_NODE;
    else if (incoming->condition && !header_lists_tag(incoming->condition, tag))
        incoming->outcome = OUTCOME_OUTDATED;
    else if (!reporting_apply(draft, incoming->node, &incoming->report, incoming->time))
        incoming->outcome = OUTCOME_UNKNOWN_VERSION;
    incoming->revision = draft->ledger->state->revision;
}

static void reply_taken(const struct report_request *incoming)
{
    json_t *reply = json_pack("{sI}", "revision", (json_int_t)incoming->revision);
    if (incoming->outcome == OUTCOME_UNKNOWN_VERSION) {
        json_object_set_new(reply, "warnings", json_integer(1));
        json_object_set_new(reply, "first_warning",
                            json_sprintf("version %" PRId64 " is ignored: it is above the planned "
                                         "version of node \"%s\"",
                                         incoming->report.version, incoming->node));
    }
    reply_tag_revision(incoming->request, incoming->revision);
    http_reply_json(incoming->request, 200, reply);
}

static void answer(const char *failure, void *argument)
{
    struct report_request *incoming = argument;
    struct http_request *request = incoming->request;
    if (failure)
        reply_not_stored(incoming->api, request, "report", failure);
    else if (incoming->outcome == OUTCOME_NO_NODE)
        reply_not_found(request, "node", incoming->node);
    else if (incoming->outcome == OUTCOME_OUTDATED)
        http_reply_problem(request, 412, NULL,
                           "If-Match does not name the current revision, which is \"%" PRId64 "\"",
                           incoming->revision);
    else
        reply_taken(incoming);
    free_report_request(incoming);
}

static void parse(void *argument)
{
    struct report_request *incoming = argument;
    struct body *body = &incoming->body;
    incoming->parsed =
        body_decode(body, &incoming->error) &&
        report_parse(body->text.data, body->text.length, &incoming->report, &incoming->error);
    body_release(body);
}

static void on_parsed(void *argument)
{
    struct report_request *incoming = argument;
    struct api *api = incoming->api;
    if (!incoming->parsed) {
        reply_error(incoming->request, &incoming->error);
        free_report_request(incoming);
        return;
    }
    liveness_hear(api->liveness, incoming->node);
    const struct state *state = journal_ledger(api->journal)->state;
    if (report_is_heartbeat(&incoming->report) && !incoming->condition &&
        state_node(state, incoming->node) && !state_is_silent(state, incoming->node)) {
        incoming->revision = state->revision;
        answer(NULL, incoming);
        return;
    }
    if (!intake_admit(&incoming->intake)) {
        free_report_request(incoming);
        return;
    }
    incoming->entry = (struct journal_entry){.apply = apply, .done = answer, .argument = incoming};
    journal_submit(api->journal, &incoming->entry);
}

void api_post_report(struct http_request *request, void *context)
{
    struct api *api = context;
    struct report_request *incoming = memory_allocate(1, sizeof *incoming);
    incoming->api = api;
    incoming->request = request;
    incoming->intake = (struct intake){.api = api,
                                       .request = request,
                                       .parse = parse,
                                       .parsed = on_parsed,
                                       .abandon = free_report_request,
                                       .argument = incoming};
    incoming->node = http_request_parameter(request, 0);
    if (!body_open(&incoming->body, request, api->body_limit, api->limits.json)) {
        free_report_request(incoming);
        return;
    }
    incoming->condition = memory_copy_text(http_request_header(request, "If-Match"));
    incoming->time =
        (struct reporting_time){clock_wall(), liveness_get_settings(api->liveness)->full_pause};
    /* It counts against `limits.writes` only once it turns out to be more than a heartbeat. */
    intake_parse(&incoming->intake, &incoming->body);
}
