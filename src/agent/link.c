/* Registers the node, long-polls its plan, and sends reports and heartbeats. */
#include "agent/link.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "delivery/backoff.h"
#include "http/blocking.h"
#include "json/write.h"

#define POLL_SECONDS 30
#define CALL_SECONDS 60.0
#define LEAST_PATIENCE 0.25
#define FIRST_RETRY 0.2
#define LAST_RETRY 15.0
#define REPORT_CHECK_SECONDS 0.05
/*
 * A report and the plan that answers it both list every item. Spacing reports in proportion keeps
 * their cost a fixed share of a fill, whatever its size.
 */
#define REPORT_SECONDS_PER_ITEM 1e-4
#define LEAST_REPORT_SECONDS 0.5

/* One thread's connection to the daemon. */
struct channel {
    struct link *link;
    struct remote *remote;
    struct buffer path;
    unsigned failures; /* in a row */
    struct random random;
    char tag[128];       /* the ETag of the current plan */
    int64_t version;     /* of the current plan */
    bool saw_older_plan; /* an older plan has come: register again */
    /* The daemon that has taken a registration since the last plan, and so is not behind. */
    bool just_registered;
    unsigned registered_with;
    const char *server; /* the daemon that the log last named */
};

static struct channel open_channel(struct link *link)
{
    struct channel channel = {
        .link = link,
        .remote = remote_create(&link->settings->remote, &link->stopping),
        .random = {(uint64_t)(clock_wall() * 1e6) ^ (uint64_t)gettid() << 32},
    };
    channel.server = remote_get_server(channel.remote);
    buffer_add_text(&channel.path, "/v1/nodes/");
    remote_add_id(&channel.path, link->settings->node);
    return channel;
}

static void close_channel(struct channel *channel)
{
    remote_free(channel->remote);
    buffer_free(&channel->path);
}

static void back_off(struct channel *channel, double longest, const char *action,
                     const char *problem)
{
    if (channel->link->stopping)
        return;
    log_write(channel->failures ? LOG_LEVEL_DEBUG : LOG_LEVEL_WARNING, "cannot %s, will retry: %s",
              action, problem);
    blocking_pause(backoff_pause(&channel->random, ++channel->failures, FIRST_RETRY, longest),
                   &channel->link->stopping);
}

static void write_if_given(struct buffer *out, const char *name, const char *text)
{
    if (!text)
        return;
    json_write_key(out, name);
    json_write_text(out, text);
}

/* An update creates the node or merges into it, so the fields that others set are kept. */
static char *write_registration(const struct link *link)
{
    const struct agent_settings *settings = link->settings;
    struct buffer out = {0};
    buffer_add_text(&out, "{\"nodes\":[{");
    write_if_given(&out, "id", settings->node);
    write_if_given(&out, "zone", settings->zone);
    write_if_given(&out, "kind", settings->kind);
    write_if_given(&out, "serve_url", settings->serve_url);
    json_write_key(&out, "capacity");
    json_write_integer(&out, settings->capacity);
    if (settings->ttl > 0) {
        json_write_key(&out, "ttl");
        json_write_number(&out, settings->ttl);
    }
    cache_write_registration(link->cache, &out);
    buffer_add_text(&out, "}]}");
    return buffer_take(&out);
}

static void register_node(struct channel *channel)
{
    struct link *link = channel->link;
    char *body = write_registration(link);
    struct remote_request request = {.method = "POST",
                                     .path = "/v1/updates",
                                     .body = body,
                                     .timeout = CALL_SECONDS,
                                     .repeatable = true};
    struct remote_reply reply = remote_call(channel->remote, &request);
    if (reply.status == 200) {
        log_info("registered as \"%s\"", link->settings->node);
        channel->tag[0] = '\0';
        channel->saw_older_plan = false;
        channel->just_registered = true;
        channel->registered_with = reply.server;
        link->registered = true;
    } else if (reply.status == 422 || (reply.status == 400 && reply.json)) {
        log_error("the daemon refuses this node: %s", reply.problem);
        link->refused = true;
    } else {
        back_off(channel, LAST_RETRY, "register", reply.problem);
    }
    json_decref(reply.json);
    free(body);
}

/*
 * An older plan comes from a daemon that is behind the others, or from one whose state was wiped. A
 * daemon that is behind catches up when it takes a write, so an older plan is accepted only from
 * the one that has just taken a registration.
 */
static bool is_outdated(const struct channel *channel, const struct agent_plan *plan,
                        unsigned server)
{
    return plan->version < channel->version &&
           !(channel->just_registered && channel->registered_with == server);
}

static void reject_older_plan(struct channel *channel, const struct agent_plan *plan)
{
    char problem[96];
    snprintf(problem, sizeof problem, "version %" PRId64 " is older than %" PRId64, plan->version,
             channel->version);
    channel->saw_older_plan = true;
    back_off(channel, LAST_RETRY, "take the plan", problem);
}

static void take_plan(struct channel *channel, struct remote_reply *reply)
{
    struct error error;
    const struct agent_plan *plan =
        agent_plan_read(reply->json, channel->link->settings->origin, &error);
    json_decref(reply->json);
    reply->json = NULL;
    if (!plan) {
        struct buffer problem = {0};
        buffer_add_format(&problem, "%s %s", error.pointer, error.detail);
        back_off(channel, LAST_RETRY, "read the plan", problem.data);
        buffer_free(&problem);
        return;
    }
    if (is_outdated(channel, plan, reply->server)) {
        reject_older_plan(channel, plan);
    } else {
        cache_apply(channel->link->cache, plan);
        memcpy(channel->tag, reply->tag, sizeof channel->tag);
        channel->version = plan->version;
        channel->just_registered = false;
        channel->failures = 0;
    }
    refcount_release(plan);
}

static void poll_plan(struct channel *channel)
{
    struct link *link = channel->link;
    double start = clock_monotonic();
    struct remote_request request = {.method = "GET",
                                     .path = channel->path.data,
                                     .unless = channel->tag,
                                     .timeout = POLL_SECONDS + CALL_SECONDS,
                                     .wait = POLL_SECONDS};
    struct remote_reply reply = remote_call(channel->remote, &request);
    if (reply.status == 200) {
        take_plan(channel, &reply);
    } else if (reply.status == 304) {
        channel->failures = 0;
    } else {
        if (reply.status == 404)
            link->registered = false;
        back_off(channel, LAST_RETRY, "get the plan", reply.problem);
    }
    json_decref(reply.json);
    /* A proxy that drops the tag or does not wait must not make this spin. */
    if (reply.status == 304 || (reply.status == 200 && !reply.tag[0]))
        blocking_pause(start + 1 - clock_monotonic(), &link->stopping);
}

void *link_follow_plans(void *argument)
{
    struct link *link = argument;
    struct channel channel = open_channel(link);
    buffer_add_format(&channel.path, "/plan?wait=%d", POLL_SECONDS);
    while (!link->stopping && !link->refused) {
        if (link->registered && !channel.saw_older_plan)
            poll_plan(&channel);
        else
            register_node(&channel);
    }
    close_channel(&channel);
    return NULL;
}

static double heartbeat_seconds(const struct agent_settings *settings)
{
    return settings->ttl > 0 ? fmin(settings->heartbeat, settings->ttl / 3) : settings->heartbeat;
}

double link_get_patience(const struct agent_settings *settings)
{
    return fmax(LEAST_PATIENCE, fmin(REMOTE_PATIENCE, heartbeat_seconds(settings) / 2));
}

static void log_change_of_daemon(struct channel *channel)
{
    const char *server = remote_get_server(channel->remote);
    if (server != channel->server)
        log_warning("now using the daemon at %s in place of %s", server, channel->server);
    channel->server = server;
}

static bool send_report(struct channel *channel, bool full)
{
    struct buffer body = {0};
    buffer_add_char(&body, '{');
    if (full)
        cache_write_report(channel->link->cache, &body);
    buffer_add_char(&body, '}');
    struct remote_request request = {.method = "POST",
                                     .path = channel->path.data,
                                     .body = body.data,
                                     .timeout = CALL_SECONDS,
                                     .repeatable = true};
    struct remote_reply reply = remote_call(channel->remote, &request);
    buffer_free(&body);
    json_decref(reply.json);
    if (reply.status / 100 == 2)
        channel->failures = 0;
    else
        back_off(channel, fmin(LAST_RETRY, heartbeat_seconds(channel->link->settings)), "report",
                 reply.problem);
    return !channel->failures;
}

static double report_spacing(const struct cache_progress *progress)
{
    double seconds = fmax(LEAST_REPORT_SECONDS, (double)progress->items * REPORT_SECONDS_PER_ITEM);
    return progress->settled ? seconds / 10 : seconds;
}

void *link_send_reports(void *argument)
{
    struct link *link = argument;
    struct channel channel = open_channel(link);
    buffer_add_text(&channel.path, "/report");
    uint64_t reported = 0;
    double reported_at = -INFINITY;
    double spoke_at = clock_monotonic();
    while (blocking_pause(REPORT_CHECK_SECONDS, &link->stopping)) {
        log_change_of_daemon(&channel);
        if (!link->registered)
            continue;
        struct cache_progress progress = cache_progress(link->cache);
        double now = clock_monotonic();
        /* After a failure the daemon may have restarted, and is told everything again. */
        bool full = channel.failures || (progress.changes != reported &&
                                         now - reported_at >= report_spacing(&progress));
        if (!full && now - spoke_at < heartbeat_seconds(link->settings))
            continue;
        spoke_at = now;
        if (send_report(&channel, full) && full) {
            reported = progress.changes;
            reported_at = clock_monotonic();
        }
    }
    close_channel(&channel);
    return NULL;
}
