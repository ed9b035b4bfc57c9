/* Tallies are timed by the monotonic clock, and get the daemon's time when they are first sent. */
#include "agent/traffic_sender.h"

#include <math.h>
#include <string.h>

#include "agent/channel.h"
#include "agent/count/collector.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/units.h"
#include "delivery/backoff.h"
#include "model/traffic.h"

#define FIRST_RETRY 0.2
#define LAST_RETRY_WITHOUT_ROUTE 300.0
#define LEAST_CALL_SECONDS 2.0
#define FINISH_SECONDS 2.0
/* Date has whole seconds, and takes time to arrive. */
#define DATE_ERROR 5.0
/* Within this the offset stays as it is, so that each report starts just where the last ended. */
#define OFFSET_DRIFT 2.0

struct traffic_sender {
    const struct agent_settings *settings;
    double heartbeat;
    struct collector collector;
    struct backlog backlog;

    bool has_current;
    struct tally current; /* the one that is being sent */
    struct buffer body;   /* its report; empty unless some daemon may have counted that */
    unsigned failures;    /* in a row */
    double retry_at;
    bool lacks_route; /* the daemon does */

    /* Each is a time since 1970 less the monotonic clock. */
    double offset, daemon_offset; /* the second is NAN until a reply has told it */
    bool has_warned_of_clock;
};

struct traffic_sender *traffic_sender_create(const struct agent_settings *settings, int state,
                                             struct meter *meter, double heartbeat)
{
    struct traffic_sender *sender = memory_allocate(1, sizeof *sender);
    sender->settings = settings;
    sender->heartbeat = heartbeat;
    sender->collector = collector_start(state, meter, heartbeat);
    sender->daemon_offset = NAN;
    return sender;
}

void traffic_sender_note_date(struct traffic_sender *sender, const struct remote_reply *reply)
{
    if (reply->date > 0)
        sender->daemon_offset = reply->date - clock_monotonic();
}

static void update_offset(struct traffic_sender *sender)
{
    double own = clock_wall() - clock_monotonic(), lead = own - sender->daemon_offset;
    bool is_wrong = fabs(lead) > DATE_ERROR;
    if (is_wrong && !sender->has_warned_of_clock)
        log_warning("this node's clock is %.0f s %s the daemon's, by which traffic is reported",
                    fabs(lead), lead > 0 ? "ahead of" : "behind");
    sender->has_warned_of_clock = is_wrong;
    double best = is_wrong ? sender->daemon_offset : own;
    if (fabs(best - sender->offset) > OFFSET_DRIFT)
        sender->offset = best;
}

static bool prepare_body(struct traffic_sender *sender)
{
    if (!sender->has_current && sender->backlog.count) {
        sender->current = backlog_take(&sender->backlog);
        sender->has_current = true;
    }
    if (sender->has_current && !sender->body.length) {
        update_offset(sender);
        tally_write(&sender->current, sender->settings->node, sender->offset, &sender->body);
    }
    return sender->has_current;
}

static void drop_current(struct traffic_sender *sender)
{
    tally_clear(&sender->current);
    buffer_free(&sender->body);
    sender->has_current = false;
}

static void retry_later(struct traffic_sender *sender, const struct remote_reply *reply)
{
    bool lacks_route = reply->status == 404 || reply->status == 405;
    /* The heartbeat has told of a daemon that is away. */
    bool is_news = !sender->failures && reply->status && reply->status != 503;
    if (lacks_route && !sender->lacks_route)
        log_info("the daemon takes no traffic reports; they wait until it is upgraded");
    else
        log_write(is_news && !lacks_route ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG,
                  "cannot report traffic, will retry: %s", reply->problem);
    sender->lacks_route = lacks_route;
    double longest =
        lacks_route ? LAST_RETRY_WITHOUT_ROUTE : fmin(CHANNEL_LAST_RETRY, sender->heartbeat);
    sender->retry_at = clock_monotonic() + backoff_pause(&sender->collector.random,
                                                         ++sender->failures, FIRST_RETRY, longest);
}

static bool refuses(const struct remote_reply *reply, const char *pointer)
{
    const char *given = json_string_value(json_object_get(reply->json, "pointer"));
    return given && strcmp(given, pointer) == 0;
}

/* False if the report has to be sent again. */
static bool take_reply(struct traffic_sender *sender, const struct remote_reply *reply)
{
    if (reply->status / 100 == 2) {
        sender->failures = 0;
        sender->lacks_route = false;
        return true;
    }
    if (refuses(reply, "/reports/0/end")) {
        buffer_clear(&sender->body);
    } else if (reply->status == 413) {
        byte_counts_halve(&sender->current.paths, &sender->collector.random);
        buffer_clear(&sender->body);
    } else if (reply->status == 422 && !refuses(reply, "/reports/0/node")) {
        log_warning("the daemon refuses a report of traffic, which is lost: %s", reply->problem);
        return true;
    }
    retry_later(sender, reply);
    return false;
}

static bool send_current(struct traffic_sender *sender, struct remote *remote, double timeout)
{
    struct remote_request request = {.method = "POST",
                                     .path = "/v1/traffic",
                                     .body = sender->body.data,
                                     .packs_body = true,
                                     .timeout = timeout,
                                     .repeatable = true};
    struct remote_reply reply = remote_call(remote, &request);
    traffic_sender_note_date(sender, &reply);
    bool is_done = take_reply(sender, &reply);
    json_decref(reply.json);
    if (is_done)
        drop_current(sender);
    return is_done;
}

void traffic_sender_step(struct traffic_sender *sender, struct remote *remote)
{
    collector_step(&sender->collector, &sender->backlog);
    if (!remote || clock_monotonic() < sender->retry_at || !prepare_body(sender))
        return;
    /* Heartbeats wait meanwhile, so a call gets more than their interval only if it needs that. */
    double timeout = fmax(LEAST_CALL_SECONDS, sender->heartbeat) * (1 + sender->failures);
    send_current(sender, remote, fmin(timeout, CHANNEL_CALL_SECONDS));
}

static void send_rest(struct traffic_sender *sender)
{
    struct remote *remote = remote_create(&sender->settings->remote, NULL);
    double deadline = clock_monotonic() + FINISH_SECONDS, left = FINISH_SECONDS;
    while (left > 0 && prepare_body(sender) && send_current(sender, remote, left))
        left = deadline - clock_monotonic();
    remote_free(remote);
}

void traffic_sender_finish(struct traffic_sender *sender)
{
    collector_finish(&sender->collector, &sender->backlog);
    backlog_merge_all(&sender->backlog, &sender->collector.random);
    if (prepare_body(sender))
        send_rest(sender);
    double lost = 0;
    for (; prepare_body(sender); drop_current(sender))
        lost += traffic_sum(&sender->current.paths.map);
    if (lost > 0 && !sender->lacks_route)
        log_warning("the daemon has not confirmed %s of viewers' traffic",
                    units_format_size((int64_t)fmin(lost, (double)UNITS_MAX_SIZE)).text);
    free(sender);
}
