/* Admits writes, and parses their bodies on the loop, on a worker, or one heavy body at a time. */
#include "api/intake.h"

#include "base/invariant.h"

/* Parsing this much takes well under a millisecond, so it is not worth a worker. */
#define SMALL_BODY 8192
/*
 * A body that may hold more text than this is heavy. Its tree can be 77 times as large, so heavy
 * bodies take turns, each from its parse to its commit.
 */
#define HEAVY_TEXT (1 << 20)

bool intake_admit(struct intake *intake)
{
    struct api *api = intake->api;
    ASSERT_THREAD(api->thread);
    if (intake->counted)
        return true;
    if (api->open_writes >= api->limits.writes) {
        http_reply_busy(intake->request, "%u writes are waiting already (limits.writes)",
                        api->limits.writes);
        return false;
    }
    api->open_writes++;
    intake->counted = true;
    return true;
}

static void submit(struct intake *intake)
{
    workers_submit(intake->api->workers, intake->parse, intake->parsed, intake->argument);
}

static void start_next_heavy(struct api *api)
{
    assert(!api->heavy_running);
    struct intake *next = STAILQ_FIRST(&api->heavy_waiting);
    if (!next)
        return;
    STAILQ_REMOVE_HEAD(&api->heavy_waiting, link);
    api->heavy_running = true;
    submit(next);
}

void intake_parse(struct intake *intake, const struct body *body)
{
    struct api *api = intake->api;
    ASSERT_THREAD(api->thread);
    size_t text_size = body_text_bound(body);
    intake->heavy = text_size > HEAVY_TEXT;
    if (intake->heavy) {
        STAILQ_INSERT_TAIL(&api->heavy_waiting, intake, link);
        if (!api->heavy_running)
            start_next_heavy(api);
    } else if (text_size > SMALL_BODY) {
        submit(intake);
    } else {
        intake->parse(intake->argument);
        intake->parsed(intake->argument);
    }
}

void intake_end(struct intake *intake)
{
    if (intake->counted) {
        assert(intake->api->open_writes > 0);
        intake->api->open_writes--;
    }
    if (intake->heavy) {
        assert(intake->api->heavy_running);
        intake->api->heavy_running = false;
        start_next_heavy(intake->api);
    }
}

void intake_stop(struct api *api)
{
    while (!STAILQ_EMPTY(&api->heavy_waiting)) {
        struct intake *intake = STAILQ_FIRST(&api->heavy_waiting);
        STAILQ_REMOVE_HEAD(&api->heavy_waiting, link);
        intake->heavy = false;
        http_reply_busy(intake->request, "the daemon is stopping");
        intake->abandon(intake->argument);
    }
}
