/* POST /v1/traffic: parsed, applied on the store's thread, and answered once durable. */
#include "api/handlers.h"

#include "api/access.h"
#include "api/intake.h"
#include "api/members.h"
#include "api/precondition.h"
#include "api/reply.h"
#include "base/clock.h"
#include "base/memory.h"
#include "ledger/traffic/counting.h"

struct traffic_request {
    struct api *api;
    struct http_request *request;
    struct intake intake;
    struct journal_entry entry;
    struct body body;
    struct precondition precondition;
    struct counting_settings settings;

    struct traffic_batch batch;
    bool is_valid;
    struct error error;
    struct counting_outcome outcome;
    size_t report_count;
    int64_t revision;
};

static void free_traffic_request(void *argument)
{
    struct traffic_request *incoming = argument;
    intake_end(&incoming->intake);
    traffic_clear(&incoming->batch);
    free(incoming->outcome.first_warning);
    precondition_clear(&incoming->precondition);
    free(incoming);
}

static void apply(struct draft *draft, void *argument)
{
    struct traffic_request *incoming = argument;
    incoming->is_valid =
        precondition_check(&incoming->precondition, draft->ledger->state, &incoming->error) &&
        counting_apply(draft, &incoming->batch, incoming->settings, &incoming->outcome,
                       &incoming->error);
    incoming->revision = draft->ledger->state->revision;
    incoming->report_count = incoming->batch.count;
    traffic_clear(&incoming->batch);
}

static void reply_taken(const struct traffic_request *incoming)
{
    const struct counting_outcome *outcome = &incoming->outcome;
    struct traffic_totals *totals = &incoming->api->traffic;
    totals->taken += incoming->report_count - outcome->repeats;
    totals->repeats += outcome->repeats;
    totals->renewals += outcome->renewals;
    struct buffer out = {0};
    json_write_raw(&out, "{");
    write_count(&out, "revision", (uint64_t)incoming->revision);
    if (outcome->repeats)
        write_count(&out, "repeats", outcome->repeats);
    if (outcome->repeated_bytes > 0)
        write_number(&out, "repeated_bytes", outcome->repeated_bytes);
    if (outcome->uncatalogued > 0)
        write_number(&out, "uncatalogued", outcome->uncatalogued);
    if (outcome->warnings)
        write_count(&out, "warnings", outcome->warnings);
    json_write_if_given(&out, "first_warning", outcome->first_warning);
    buffer_add_text(&out, "}\n");
    reply_tag_revision(incoming->request, incoming->revision);
    reply_from_buffer(incoming->api, incoming->request, out);
}

static void answer(const char *failure, void *argument)
{
    struct traffic_request *incoming = argument;
    if (failure)
        reply_not_stored(incoming->api, incoming->request, "report", failure);
    else if (!incoming->is_valid)
        reply_error(incoming->request, &incoming->error);
    else
        reply_taken(incoming);
    free_traffic_request(incoming);
}

static void parse(void *argument)
{
    struct traffic_request *incoming = argument;
    struct body *body = &incoming->body;
    incoming->is_valid = body_decode(body, &incoming->error) &&
                         traffic_parse(body->text.data, body->text.length, clock_wall(),
                                       &incoming->batch, &incoming->error);
    body_release(body);
}

/* A report is no heartbeat: it may come from an old log, or from someone other than its node. */
static void on_parsed(void *argument)
{
    struct traffic_request *incoming = argument;
    if (!incoming->is_valid)
        reply_error(incoming->request, &incoming->error);
    if (!incoming->is_valid || !access_check_traffic(incoming->request, &incoming->batch)) {
        free_traffic_request(incoming);
        return;
    }
    incoming->entry = (struct journal_entry){.apply = apply, .done = answer, .argument = incoming};
    journal_submit(incoming->api->journal, &incoming->entry);
}

void api_post_traffic(struct http_request *request, void *context)
{
    struct api *api = context;
    struct traffic_request *incoming = memory_allocate(1, sizeof *incoming);
    incoming->api = api;
    incoming->request = request;
    incoming->intake = (struct intake){.api = api,
                                       .request = request,
                                       .parse = parse,
                                       .parsed = on_parsed,
                                       .abandon = free_traffic_request,
                                       .argument = incoming};
    bool renews = false;
    if (!query_flag(request, "renew", &renews) || (renews && !access_check_renewal(request)) ||
        !body_open(&incoming->body, request, api->body_limit, api->limits.json) ||
        !intake_admit(&incoming->intake)) {
        free_traffic_request(incoming);
        return;
    }
    incoming->precondition = precondition_take(request, OBJECT_NODE, NULL);
    incoming->settings.interval = api->demand_interval;
    incoming->settings.scope = access_get_scope(request);
    if (renews)
        incoming->settings.renewal =
            incoming->settings.scope ? COUNTING_RENEW_REPORTED : COUNTING_RENEW_ALL;
    intake_parse(&incoming->intake, &incoming->body);
}
