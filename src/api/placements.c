/* GET of the placement, which can wait for a commit. */
#include "api/handlers.h"

#include <inttypes.h>
#include <stdlib.h>

#include "api/poll.h"
#include "api/reply.h"
#include "base/memory.h"
#include "base/units.h"

static void write_placement(const struct reply *reply, struct buffer *out)
{
    const struct tree *placements = &reply->ledger->placements;
    const struct placement **zones = memory_allocate(tree_count(placements), sizeof(void *));
    size_t count = 0;
    if (!reply->text) {
        for (struct tree_cursor at = tree_first(placements); at.key; tree_next(&at))
            zones[count++] = at.value;
    } else if (tree_has(placements, reply->text)) {
        zones[count++] = tree_get(placements, reply->text);
    }
    placement_write(
        zones, count,
        (struct placement_totals){.revision = reply->number, .algorithm = reply->subject}, out);
    free(zones);
}

/* A zone that is short of the revision because its last solve failed, or NULL. */
static const char *find_failed_zone(const struct api *api, const char *only, int64_t wanted)
{
    const struct ledger *ledger = journal_ledger(api->journal);
    if (only)
        return planner_get_failure(api->planner, only) ? only : NULL;
    for (struct tree_cursor at = tree_first(&ledger->stale); at.key; tree_next(&at))
        if (planner_get_failure(api->planner, at.key) &&
            ledger_covered_revision(ledger, at.key) < wanted)
            return at.key;
    return NULL;
}

static void reply_not_covered(const struct api *api, struct http_request *request, const char *zone,
                              int64_t wanted, int64_t covered)
{
    const struct ledger *ledger = journal_ledger(api->journal);
    const char *failed = find_failed_zone(api, zone, wanted);
    http_request_add_header(request, "Retry-After", "1");
    if (wanted > ledger->state->revision)
        http_reply_problem(request, 503, NULL,
                           "there is no revision %" PRId64 " yet; the newest is %" PRId64, wanted,
                           ledger->state->revision);
    else if (failed)
        http_reply_problem(request, 503, NULL, "zone \"%s\" has no new placement: %s", failed,
                           planner_get_failure(api->planner, failed));
    else
        http_reply_problem(request, 503, NULL,
                           "the placement covers revision %" PRId64 ", not yet %" PRId64
                           "; use wait=SECONDS to wait for it, or see /v1/status",
                           covered, wanted);
}

static bool attempt_placement(struct api *api, struct http_request *request, bool last)
{
    int64_t wanted = 0;
    if (!query_integer(request, "revision", 0, UNITS_MAX_SIZE, &wanted))
        return true;
    const struct ledger *ledger = journal_ledger(api->journal);
    const char *zone = http_request_query(request, "zone");
    int64_t covered = ledger_covered_revision(ledger, zone);
    if (covered < wanted) {
        if (last)
            reply_not_covered(api, request, zone, wanted, covered);
        return last;
    }
    if (zone && !state_zone(ledger->state, zone) && !tree_has(&ledger->placements, zone)) {
        reply_not_found(request, "zone", zone);
        return true;
    }
    struct reply reply = {
        .write = write_placement,
        .bulky = true,
        .subject = solver_algorithm_name(planner_get_settings(api->planner)->solver.algorithm),
        .text = zone,
        .number = covered,
    };
    reply_from_snapshot(api, request, reply);
    return true;
}

void api_get_placement(struct http_request *request, void *context)
{
    double wait = 0;
    if (query_seconds(request, "wait", &wait))
        poll_start(context, request, POLL_ANY_COMMIT, wait, attempt_placement);
}
