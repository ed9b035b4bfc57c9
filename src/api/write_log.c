/* Tells the change log who is writing, and reads the request for an undo. */
#include "api/write_log.h"

#include <inttypes.h>

#include "api/access.h"
#include "api/reply.h"
#include "base/clock.h"
#include "base/units.h"

#define MOST_DIGITS 16

struct write_log write_log_open(const struct api *api, const struct http_request *request)
{
    return (struct write_log){
        .recording = {.limits = api->change_log, .author = access_get_name(request)}};
}

bool write_log_read_undo(struct write_log *log, struct http_request *request)
{
    log->undo.revision = units_read_digits(http_request_parameter(request, 0), MOST_DIGITS);
    log->undo.sender = access_get_sender(request);
    log->recording.undoes = log->undo.revision;
    if (log->undo.revision > 0)
        return query_flag(request, "override", &log->undo.overrides);
    http_reply_problem(
        request, 404, NULL,
        "there is no such revision; one is a whole number above 0, as /v1/log lists");
    return false;
}

void write_log_apply(struct write_log *log, struct draft *draft, const struct update *update,
                     const struct change *change)
{
    log->recording.is_from_admin =
        update->sender == UPDATE_FROM_ADMIN || update->sender == UPDATE_FROM_ANYONE;
    log->recording.time = (int64_t)clock_wall();
    log->is_logged = recording_apply(draft, change, &log->recording);
}

void write_log_offer_undo(const struct write_log *log, struct http_request *request,
                          int64_t revision)
{
    if (log->is_logged && log->recording.is_from_admin)
        http_request_add_header(request, "GGAP-Undo", "/v1/log/%" PRId64 "/undo", revision);
}
