/* A node's report: parsed, applied on the store's thread, and answered once durable. */
#include "api/handlers.h"

#include <inttypes.h>

#include "api/access.h"
#include "api/intake.h"
#include "api/precondition.h"
#include "api/reply.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/units.h"
#include "ledger/holdings.h"
#include "ledger/reporting.h"

enum outcome {
    OUTCOME_TAKEN,
    OUTCOME_UNKNOWN_VERSION,
    OUTCOME_UNTRUSTED_SIZES,
    OUTCOME_NO_NODE,
    OUTCOME_REFUSED, /* see `error` */
    OUTCOME_UNKNOWN_BASE,
    OUTCOME_TOO_LARGE,
};

struct report_request {
    struct api *api;
    struct http_request *request;
    struct intake intake;
    struct journal_entry entry;
    const char *node;
    const struct scope *scope;
    struct body body;
    struct precondition precondition;
    struct reporting_time time;

    bool parsed;
    struct report report;
    struct error error;
    enum outcome outcome;
    int64_t revision;
    struct holdings_tag inventory;
};

static void free_report_request(void *argument)
{
    struct report_request *incoming = argument;
    intake_end(&incoming->intake);
    report_clear(&incoming->report);
    precondition_clear(&incoming->precondition);
    free(incoming);
}

/* Notes what the reply says of the ledger. */
static void note_ledger(struct report_request *incoming, const struct ledger *ledger)
{
    incoming->revision = ledger->state->revision;
    incoming->inventory = holdings_make_tag(ledger, incoming->node);
}

/* Without a limit, one node could fill the daemon's memory by small steps. */
static bool outgrows_limit(const struct report_request *incoming, const struct node *node)
{
    size_t size = incoming->report.holds->text_size;
    return size > (size_t)incoming->api->body_limit && size > node->holds->text_size;
}

static enum outcome take_report(struct draft *draft, struct report_request *incoming)
{
    struct report *report = &incoming->report;
    if (report->base) {
        report->holds = holdings_expand(draft->ledger, incoming->node, report);
        if (!report->holds)
            return OUTCOME_UNKNOWN_BASE;
        if (outgrows_limit(incoming, state_node(draft->ledger->state, incoming->node)))
            return OUTCOME_TOO_LARGE;
    }
    bool known = reporting_apply(draft, incoming->node, report, incoming->time);
    if (!known)
        return OUTCOME_UNKNOWN_VERSION;
    bool is_trusted = node_is_trusted(state_node(draft->ledger->state, incoming->node));
    return tree_count(&report->sizes) && !is_trusted ? OUTCOME_UNTRUSTED_SIZES : OUTCOME_TAKEN;
}

static void apply(struct draft *draft, void *argument)
{
    struct report_request *incoming = argument;
    const struct state *state = draft->ledger->state;
    if (!scope_check_node(incoming->scope, state, incoming->node, &incoming->error) ||
        !precondition_check(&incoming->precondition, state, &incoming->error))
        incoming->outcome = OUTCOME_REFUSED;
    else if (!state_node(state, incoming->node))
        incoming->outcome = OUTCOME_NO_NODE;
    else
        incoming->outcome = take_report(draft, incoming);
    note_ledger(incoming, draft->ledger);
}

/* NULL if there is none. */
static json_t *make_warning(const struct report_request *incoming)
{
    if (incoming->outcome == OUTCOME_UNKNOWN_VERSION)
        return json_sprintf("version %" PRId64 " is ignored: it is above the planned version of "
                            "node \"%s\"",
                            incoming->report.version, incoming->node);
    if (incoming->outcome == OUTCOME_UNTRUSTED_SIZES)
        return json_sprintf("the sizes are ignored: node \"%s\" is not trusted", incoming->node);
    return NULL;
}

static void reply_taken(const struct report_request *incoming)
{
    json_t *reply = json_pack("{sI}", "revision", (json_int_t)incoming->revision);
    json_t *warning = make_warning(incoming);
    if (warning) {
        json_object_set_new(reply, "warnings", json_integer(1));
        json_object_set_new(reply, "first_warning", warning);
    }
    if (incoming->inventory.text[0])
        http_request_add_header(incoming->request, "GGAP-Inventory", "%s",
                                incoming->inventory.text);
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
    else if (incoming->outcome == OUTCOME_REFUSED)
        reply_error(request, &incoming->error);
    else if (incoming->outcome == OUTCOME_UNKNOWN_BASE)
        http_reply_problem(request, 409, "/base",
                           "is not the inventory that node \"%s\" last stated, so nothing is "
                           "applied; send the whole inventory as holds",
                           incoming->node);
    else if (incoming->outcome == OUTCOME_TOO_LARGE)
        http_reply_problem(request, 413, "/added",
                           "makes the inventory larger than a whole one may be, which is %s "
                           "(limits.body)",
                           units_format_size(incoming->api->body_limit).text);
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
    const struct state *state = journal_ledger(api->journal)->state;
    if (!incoming->parsed ||
        !scope_check_node(incoming->scope, state, incoming->node, &incoming->error)) {
        reply_error(incoming->request, &incoming->error);
        free_report_request(incoming);
        return;
    }
    bool is_heartbeat = report_is_heartbeat(&incoming->report);
    liveness_hear(api->liveness, incoming->node, is_heartbeat ? SIGN_HEARTBEAT : SIGN_WRITE);
    if (is_heartbeat && !precondition_is_given(&incoming->precondition) &&
        state_node(state, incoming->node) &&
        (!state_is_silent(state, incoming->node) || state_is_held_out(state, incoming->node))) {
        note_ledger(incoming, journal_ledger(api->journal));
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
    incoming->scope = access_get_scope(request);
    if (!body_open(&incoming->body, request, api->body_limit, api->limits.json)) {
        free_report_request(incoming);
        return;
    }
    incoming->precondition = precondition_take(request, OBJECT_NODE, incoming->node);
    incoming->time =
        (struct reporting_time){clock_wall(), liveness_get_settings(api->liveness)->full_pause};
    /* It counts against `limits.writes` only once it turns out to be more than a heartbeat. */
    intake_parse(&incoming->intake, &incoming->body);
}
