/* Asks for deltas, and for the whole plan whenever a reply leaves a doubt. */
#include "agent/poller.h"

#include <inttypes.h>

#include "agent/channel.h"
#include "base/clock.h"
#include "base/memory.h"
#include "http/blocking.h"

#define POLL_SECONDS 30
#define REGISTRATION_CHECK_SECONDS 0.02
#define STATUS_DELTA 226

struct poller {
    struct channel channel;
    struct agent_plan plan;       /* that is being read */
    char tag[REMOTE_MAX_TAG + 1]; /* the ETag of the plan in hand; empty to get a whole one */
    int64_t version;
    bool just_registered; /* no plan has been taken since */
};

static void restart_plan(void *context)
{
    struct poller *poller = context;
    const struct link *link = poller->channel.link;
    agent_plan_clear(&poller->plan);
    agent_plan_start(&poller->plan, link->settings->origin, cache_intern, link->cache);
}

static void feed_plan(const char *bytes, size_t length, void *context)
{
    agent_plan_feed(&((struct poller *)context)->plan, (struct text){bytes, length});
}

/*
 * An older plan comes from a daemon that is behind the others, or from one whose state was wiped. A
 * daemon that is behind catches up when it takes a write, so an older plan is accepted only from
 * the one that has just taken a registration.
 */
static bool is_outdated(const struct poller *poller, unsigned server)
{
    return poller->plan.version < poller->version &&
           !(poller->just_registered && poller->channel.link->registered_with == server);
}

static void ask_for_registration(struct poller *poller)
{
    poller->tag[0] = '\0';
    poller->just_registered = true;
    poller->channel.link->registered = false;
}

/* Frees `problem`. */
static void reject_plan(struct poller *poller, const char *action, char *problem)
{
    poller->tag[0] = '\0';
    restart_plan(poller);
    channel_back_off(&poller->channel, CHANNEL_LAST_RETRY, action, problem);
    free(problem);
}

static void take_plan(struct poller *poller, const struct remote_reply *reply)
{
    struct link *link = poller->channel.link;
    struct agent_plan *plan = &poller->plan;
    if (!agent_plan_finish(plan, reply->status == STATUS_DELTA)) {
        reject_plan(poller, "read the plan",
                    memory_format("%s %s", plan->error.pointer, plan->error.detail));
    } else if (is_outdated(poller, reply->server)) {
        reject_plan(poller, "take the plan",
                    memory_format("version %" PRId64 " is older than %" PRId64, plan->version,
                                  poller->version));
        ask_for_registration(poller);
    } else if (!cache_apply(link->cache, plan)) {
        reject_plan(poller, "take the plan",
                    memory_format("the delta from version %" PRId64 " does not fit", plan->base));
    } else {
        memcpy(poller->tag, reply->tag, sizeof poller->tag);
        poller->version = plan->version;
        poller->just_registered = false;
        poller->channel.failures = 0;
    }
}

static void poll_plan(struct poller *poller)
{
    struct channel *channel = &poller->channel;
    double start = clock_monotonic();
    struct remote_request request = {.method = "GET",
                                     .path = channel->path.data,
                                     .unless = poller->tag,
                                     .header = "A-IM: ggap-delta",
                                     .sink = &(struct remote_sink){restart_plan, feed_plan, poller},
                                     .timeout = POLL_SECONDS + CHANNEL_CALL_SECONDS,
                                     .wait = POLL_SECONDS};
    struct remote_reply reply = remote_call(channel->remote, &request);
    bool has_plan = reply.status == 200 || reply.status == STATUS_DELTA;
    if (has_plan) {
        take_plan(poller, &reply);
    } else if (reply.status == 304) {
        channel->failures = 0;
    } else {
        if (reply.status == 404)
            ask_for_registration(poller);
        channel_back_off(channel, CHANNEL_LAST_RETRY, "get the plan", reply.problem);
    }
    restart_plan(poller);
    json_decref(reply.json);
    /* A proxy that drops the tag or does not wait must not make this spin. */
    if (reply.status == 304 || (has_plan && !reply.tag[0]))
        blocking_pause(start + 1 - clock_monotonic(), &channel->link->stopping);
}

void *poller_run(void *argument)
{
    struct link *link = argument;
    struct poller poller = {.channel = channel_open(link, "/plan")};
    buffer_add_format(&poller.channel.path, "?wait=%d", POLL_SECONDS);
    while (!link->stopping && !link->refused) {
        if (link->registered)
            poll_plan(&poller);
        else
            blocking_pause(REGISTRATION_CHECK_SECONDS, &link->stopping);
    }
    agent_plan_clear(&poller.plan);
    channel_close(&poller.channel);
    return NULL;
}
