/* GET /v1/changes waits for the next commit; GET /v1/history lists a zone's recent placements. */
#include "api/handlers.h"

#include "api/members.h"
#include "api/poll.h"
#include "api/reply.h"
#include "base/units.h"

static bool attempt_changes(struct api *api, struct http_request *request, bool last)
{
    int64_t since = -1;
    if (!query_integer(request, "since", 0, UNITS_MAX_SIZE, &since))
        return true;
    const struct ledger *ledger = journal_ledger(api->journal);
    /* A lower commit counts as a change too: the daemon may have been restored from a backup. */
    if ((int64_t)ledger->commit == since && !last)
        return false;
    http_reply_json(request, 200,
                    json_pack("{sIsI}", "commit", (json_int_t)ledger->commit, "revision",
                              (json_int_t)ledger->state->revision));
    return true;
}

void api_get_changes(struct http_request *request, void *context)
{
    double wait = 0;
    if (query_seconds(request, "wait", &wait))
        poll_start(context, request, POLL_ANY_COMMIT, wait, attempt_changes);
}

void api_get_history(struct http_request *request, void *context)
{
    struct api *api = context;
    const char *zone = http_request_query(request, "zone");
    if (!zone) {
        http_reply_problem(request, 400, NULL, "the parameter \"zone\" is required");
        return;
    }
    if (!state_zone(journal_ledger(api->journal)->state, zone)) {
        reply_not_found(request, "zone", zone);
        return;
    }
    struct buffer out = {0};
    json_write_raw(&out, "{");
    write_text(&out, "zone", zone);
    json_write_key(&out, "placements");
    timeline_write(&api->timeline, zone, &out);
    buffer_add_text(&out, "}\n");
    reply_from_buffer(api, request, out);
}
