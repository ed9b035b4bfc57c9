/*
 * One thread sends every inventory, so it knows which one the daemon has. While the daemon's tag
 * for that is known, a report lists only what differs from it.
 */
#include "agent/reporter.h"

#include <math.h>

#include "agent/channel.h"
#include "agent/fill/key_groups.h"
#include "agent/traffic_sender.h"
#include "base/clock.h"
#include "base/log.h"
#include "http/blocking.h"

#define LEAST_PATIENCE 0.25
#define CHECK_SECONDS 0.05
/*
 * Without deltas, a report and the plan that answers it both list every item. Spacing reports in
 * proportion keeps their cost a fixed share of a fill, whatever its size.
 */
#define REPORT_SECONDS_PER_ITEM 1e-4
#define LEAST_REPORT_SECONDS 0.5

struct reporter {
    struct channel channel;
    const struct agent_settings *settings;
    struct cache_inventory inventory; /* its `touched` covers all that may differ from `stated` */
    struct tree stated;               /* the last inventory that the daemon took */
    char base[REMOTE_MAX_TAG + 1];    /* its tag for that, or empty */
    bool is_due;                      /* a report is called for, whatever the cache says */
    struct cache_progress progress;
    uint64_t reported; /* the changes that the last report covered */
    double reported_at, spoke_at;
    const char *server; /* the daemon that the log last named */
};

double reporter_get_heartbeat(const struct agent_settings *settings)
{
    return settings->ttl > 0 ? fmin(settings->heartbeat, settings->ttl / 3) : settings->heartbeat;
}

double reporter_get_patience(const struct agent_settings *settings)
{
    return fmax(LEAST_PATIENCE, fmin(REMOTE_PATIENCE, reporter_get_heartbeat(settings) / 2));
}

/* Adds {content: [item, ...]} for the `keys` that are in `with` and not in `without`. */
static void write_items(const char *name, const struct tree *keys, const struct tree *with,
                        const struct tree *without, struct buffer *out)
{
    char open[ID_MAX_LENGTH + 1] = "";
    json_write_key(out, name);
    buffer_add_char(out, '{');
    for (struct tree_cursor at = tree_first(keys); at.key; tree_next(&at))
        if (!with || (tree_has(with, at.key) && !tree_has(without, at.key)))
            json_write_text(out, key_groups_enter(at.key, open, "[]", out));
    buffer_add_text(out, open[0] ? "]}" : "}");
}

static void write_inventory(struct reporter *reporter, struct buffer *out)
{
    struct cache_inventory *inventory = &reporter->inventory;
    for (struct tree_cursor at = tree_first(&inventory->replaced); at.key; tree_next(&at)) {
        tree_remove(&inventory->held, at.key);
        tree_put(&inventory->touched, at.key, NULL);
    }
    if (!reporter->base[0]) {
        write_items("holds", &inventory->held, NULL, NULL, out);
        return;
    }
    json_write_key(out, "base");
    json_write_text(out, reporter->base);
    write_items("added", &inventory->touched, &inventory->held, &reporter->stated, out);
    write_items("removed", &inventory->touched, &reporter->stated, &inventory->held, out);
}

/* The replaced items have now been absent once, and the next report may list them again. */
static void note_inventory_taken(struct reporter *reporter)
{
    struct cache_inventory *inventory = &reporter->inventory;
    tree_clear(&reporter->stated);
    tree_clear(&inventory->touched);
    reporter->stated = inventory->held;
    reporter->is_due = tree_count(&inventory->replaced) > 0;
    *inventory = (struct cache_inventory){.touched = inventory->replaced};
}

/* Frees the body. */
static struct remote_reply post(struct reporter *reporter, const char *path, struct buffer *body)
{
    struct remote_request request = {.method = "POST",
                                     .path = path,
                                     .body = body->data,
                                     .packs_body = true,
                                     .timeout = CHANNEL_CALL_SECONDS,
                                     .repeatable = true};
    reporter->spoke_at = clock_monotonic();
    struct remote_reply reply = remote_call(reporter->channel.remote, &request);
    traffic_sender_note_date(reporter->channel.link->traffic, &reply);
    buffer_free(body);
    return reply;
}

static struct remote_reply post_report(struct reporter *reporter, bool is_heartbeat)
{
    struct buffer body = {0};
    buffer_add_char(&body, '{');
    if (!is_heartbeat) {
        cache_begin_report(reporter->channel.link->cache, &reporter->inventory, &body);
        write_inventory(reporter, &body);
    }
    buffer_add_char(&body, '}');
    struct remote_reply reply = post(reporter, reporter->channel.path.data, &body);
    json_decref(reply.json);
    reply.json = NULL;
    return reply;
}

/* An update creates the node or merges into it, so the fields that others set are kept. */
static void write_registration(struct reporter *reporter, struct buffer *out)
{
    const struct agent_settings *settings = reporter->settings;
    buffer_add_text(out, "{\"nodes\":[{");
    json_write_if_given(out, "id", settings->node);
    json_write_if_given(out, "zone", settings->zone);
    json_write_if_given(out, "kind", settings->kind);
    json_write_if_given(out, "fill", settings->fill);
    json_write_if_given(out, "serve_url", settings->serve_url);
    json_write_key(out, "capacity");
    json_write_integer(out, settings->capacity);
    if (settings->ttl > 0) {
        json_write_key(out, "ttl");
        json_write_number(out, settings->ttl);
    }
    reporter->base[0] = '\0';
    cache_begin_registration(reporter->channel.link->cache, &reporter->inventory);
    write_inventory(reporter, out);
    buffer_add_text(out, "}]}");
}

static void finish_registration(struct reporter *reporter, unsigned server)
{
    struct link *link = reporter->channel.link;
    log_info("registered as \"%s\"", reporter->settings->node);
    note_inventory_taken(reporter);
    reporter->channel.failures = 0;
    link->registered_with = server;
    link->registered = true;
    /* The reply to an update has no tag. Asking for it spares sending the inventory twice. */
    struct remote_reply reply = post_report(reporter, true);
    if (reply.status == 200 && reply.server == server)
        memcpy(reporter->base, reply.inventory, sizeof reporter->base);
}

static void register_node(struct reporter *reporter)
{
    struct buffer body = {0};
    write_registration(reporter, &body);
    struct remote_reply reply = post(reporter, "/v1/updates", &body);
    if (reply.status == 200) {
        finish_registration(reporter, reply.server);
    } else if (reply.status == 422 || (reply.status == 400 && reply.json)) {
        log_error("the daemon refuses this node: %s", reply.problem);
        reporter->channel.link->refused = true;
    } else {
        channel_back_off(&reporter->channel, CHANNEL_LAST_RETRY, "register", reply.problem);
    }
    json_decref(reply.json);
}

static void forget_base(struct reporter *reporter)
{
    log_debug("the daemon has another inventory on record; sending the whole one");
    reporter->base[0] = '\0';
    reporter->is_due = true;
}

static void send_report(struct reporter *reporter, bool is_heartbeat)
{
    struct remote_reply reply = post_report(reporter, is_heartbeat);
    bool is_delta = !is_heartbeat && reporter->base[0];
    if (reply.status / 100 == 2) {
        reporter->channel.failures = 0;
        if (is_heartbeat && strcmp(reply.inventory, reporter->base) != 0)
            forget_base(reporter);
        if (is_heartbeat)
            return;
        note_inventory_taken(reporter);
        memcpy(reporter->base, reply.inventory, sizeof reporter->base);
        reporter->reported = reporter->progress.changes;
        reporter->reported_at = clock_monotonic();
    } else if (is_delta && (reply.status == 409 || reply.status == 422)) {
        /* 422 is from a daemon that knows no deltas. */
        forget_base(reporter);
    } else {
        /* The daemon may have restarted. If it took this delta, it refuses the next. */
        reporter->is_due = true;
        channel_back_off(&reporter->channel,
                         fmin(CHANNEL_LAST_RETRY, reporter_get_heartbeat(reporter->settings)),
                         "report", reply.problem);
    }
}

static bool is_report_due(const struct reporter *reporter, double now)
{
    const struct cache_progress *progress = &reporter->progress;
    double items = reporter->base[0] ? 0 : (double)progress->items;
    double spacing = fmax(LEAST_REPORT_SECONDS, items * REPORT_SECONDS_PER_ITEM);
    return reporter->is_due ||
           (progress->changes != reporter->reported &&
            now - reporter->reported_at >= (progress->settled ? spacing / 10 : spacing));
}

static void report_if_due(struct reporter *reporter)
{
    bool can_report = cache_get_progress(reporter->channel.link->cache, &reporter->progress);
    double now = clock_monotonic();
    if (can_report && is_report_due(reporter, now))
        send_report(reporter, false);
    else if (now - reporter->spoke_at >= reporter_get_heartbeat(reporter->settings))
        send_report(reporter, true);
}

static void log_change_of_daemon(struct reporter *reporter)
{
    const char *server = remote_get_server(reporter->channel.remote);
    if (server != reporter->server)
        log_warning("now using the daemon at %s in place of %s", server, reporter->server);
    reporter->server = server;
}

void *reporter_run(void *argument)
{
    struct link *link = argument;
    struct reporter reporter = {.channel = channel_open(link, "/report"),
                                .settings = link->settings,
                                .reported_at = -INFINITY};
    reporter.server = remote_get_server(reporter.channel.remote);
    do {
        if (link->registered)
            report_if_due(&reporter);
        else
            register_node(&reporter);
        bool is_heard = link->registered && !reporter.channel.failures;
        traffic_sender_step(link->traffic, is_heard ? reporter.channel.remote : NULL);
        log_change_of_daemon(&reporter);
    } while (!link->refused && blocking_pause(CHECK_SECONDS, &link->stopping));
    tree_clear(&reporter.stated);
    tree_clear(&reporter.inventory.held);
    tree_clear(&reporter.inventory.touched);
    tree_clear(&reporter.inventory.replaced);
    channel_close(&reporter.channel);
    return NULL;
}
