/*
 * A neighbour's head is held back until its body starts, so that one which fails before then is
 * simply replaced. Once the reply has begun, a later source may only supply the rest of it.
 */
#include "agent/serve/relay.h"

#include <assert.h>
#include <event2/http.h>
#include <string.h>
#include <strings.h>

#include "agent/serve/extent.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"

#define MOST_NEIGHBORS 3
#define WARNING_INTERVAL 60.0

struct relay {
    struct relay_set *set;
    struct exchange *exchange;
    size_t next_node, neighbors_tried;

    /* The present source. */
    const struct route_node *node; /* NULL for the origin */
    struct upstream *upstream;
    const struct upstream_reply *reply;
    const char *source; /* of that reply's bytes, as in count/tally.h */
    struct cors_wait *cors_wait;
    bool is_whole; /* its reply ended during that wait */

    bool has_begun;
    struct reply_extent extent; /* of the reply that the viewer gets */
    const char *first_source;   /* which nginx was told */
    int64_t sent;
};

static void try_next_source(struct relay *relay);

static void drop_source(struct relay *relay)
{
    upstream_free(relay->upstream);
    cors_cancel(relay->cors_wait);
    relay->upstream = NULL;
    relay->reply = NULL;
    relay->cors_wait = NULL;
}

static void free_relay(void *context)
{
    struct relay *relay = context;
    drop_source(relay);
    extent_clear(&relay->extent);
    relay->set->count--;
    free(relay);
}

static void cut(struct relay *relay)
{
    exchange_abort(relay->exchange);
    free_relay(relay);
}

static bool is_warning_due(struct relay_set *set)
{
    double now = clock_monotonic();
    if (now < set->next_warning)
        return false;
    set->next_warning = now + WARNING_INTERVAL;
    return true;
}

static bool lacks_cors(const struct relay *relay)
{
    return relay->node && exchange_get_header(relay->exchange, "Origin") &&
           !evhttp_find_header(&relay->reply->fields, "Access-Control-Allow-Origin");
}

static bool is_passed_on(const struct relay *relay, const char *name)
{
    /* A browser would apply these to this node's whole site. */
    static const char *const not_from_neighbors[] = {
        "Set-Cookie", "Set-Cookie2", "Clear-Site-Data", "Alt-Svc", "Strict-Transport-Security",
        NULL};
    static const char *const cors_names[] = {"Access-Control-", NULL};
    return fields_is_end_to_end(&relay->reply->fields, name) && strcasecmp(name, "X-Cache") != 0 &&
           !(relay->node && fields_is_among(name, not_from_neighbors)) &&
           !(fields_is_among(name, cors_names) && lacks_cors(relay));
}

static void add_cache_status(const struct relay *relay)
{
    exchange_add_cache_status(relay->exchange, relay->node ? "fwd=uri-miss; detail=neighbor"
                                                           : "fwd=uri-miss; detail=origin");
}

/* A neighbour that has had to fetch the file for this very request has saved no backhaul. */
static const char *find_source(const struct relay *relay)
{
    if (!relay->node)
        return TALLY_ORIGIN;
    char *status = fields_join(&relay->reply->fields, "Cache-Status");
    const char *comma = status ? strrchr(status, ',') : NULL, *last = comma ? comma : status;
    bool has_fetched = last && strstr(last, "fwd=") && !strstr(last, "collapsed");
    free(status);
    return has_fetched ? TALLY_ORIGIN : relay->node->id;
}

static void begin_reply(struct relay *relay)
{
    if (relay->has_begun)
        return;
    relay->has_begun = true;
    FIELDS_FOR_EACH (field, &relay->reply->fields)
        if (is_passed_on(relay, field->key))
            exchange_add_header(relay->exchange, field->key, field->value);
    if (lacks_cors(relay))
        cors_add_headers(relay->set->cors, relay->exchange);
    add_cache_status(relay);
    relay->first_source = relay->source;
    exchange_add_source(relay->exchange, relay->source);
    exchange_begin(relay->exchange, relay->reply->status, relay->reply->length);
}

static void end_reply(struct relay *relay)
{
    begin_reply(relay);
    if (relay->extent.is_contiguous && relay->sent)
        meter_note_reply(relay->set->meter);
    exchange_end(relay->exchange);
    free_relay(relay);
}

/* For a source that has failed or refused. */
static void go_on(struct relay *relay)
{
    if (relay->has_begun && relay->sent == relay->extent.length)
        end_reply(relay);
    else if (relay->has_begun && (!relay->node || !extent_has_validator(&relay->extent)))
        cut(relay);
    else
        try_next_source(relay);
}

/* Only now is the length of a reply known that did not announce it. */
static bool has_right_length(const struct relay *relay)
{
    const struct reply_extent *extent = &relay->extent;
    if (!relay->node || !extent->is_contiguous || relay->exchange->is_head)
        return true;
    return extent->length >= 0 ? relay->sent == extent->length
                               : extent_fits_catalog(relay->sent, &relay->exchange->route);
}

static void conclude(struct relay *relay)
{
    if (has_right_length(relay))
        end_reply(relay);
    else
        go_on(relay);
}

static void on_verdict(void *context)
{
    struct relay *relay = context;
    relay->cors_wait = NULL;
    if (relay->is_whole)
        conclude(relay);
    else
        upstream_resume(relay->upstream);
}

static void take_first_head(struct relay *relay)
{
    extent_clear(&relay->extent);
    relay->extent = extent_read(relay->reply);
    if (!relay->node) {
        begin_reply(relay);
        return;
    }
    if (!extent_answers(&relay->extent, relay->reply->status, relay->exchange)) {
        log_debug("the neighbour \"%s\" gives no fit reply: HTTP %d", relay->node->id,
                  relay->reply->status);
        go_on(relay);
        return;
    }
    if (lacks_cors(relay))
        relay->cors_wait = cors_prepare(relay->set->cors, relay->exchange, on_verdict, relay);
    if (relay->cors_wait)
        upstream_pause(relay->upstream);
}

static void on_head(void *context, const struct upstream_reply *reply)
{
    struct relay *relay = context;
    relay->reply = reply;
    relay->source = find_source(relay);
    if (!relay->has_begun) {
        take_first_head(relay);
        return;
    }
    struct reply_extent rest = extent_read(reply);
    bool fits = extent_is_rest(&relay->extent, relay->sent, &rest) &&
                (!relay->node || rest.total < 0 ||
                 extent_fits_catalog(rest.total, &relay->exchange->route));
    if (fits)
        relay->extent.length = relay->sent + rest.length;
    extent_clear(&rest);
    if (!fits)
        go_on(relay);
}

static void on_data(void *context, const char *data, size_t length)
{
    struct relay *relay = context;
    if (relay->node && !relay->has_begun && !extent_has_validator(&relay->extent))
        upstream_be_patient(relay->upstream);
    begin_reply(relay);
    relay->sent += (int64_t)length;
    if (strcmp(relay->source, relay->first_source) != 0)
        meter_correct(relay->set->meter, relay->first_source, relay->source, (int64_t)length);
    if (relay->node && relay->extent.length >= 0 && relay->sent > relay->extent.length)
        cut(relay);
    else if (!exchange_write(relay->exchange, data, length))
        upstream_pause(relay->upstream);
}

static void report_origin_failure(struct relay *relay, int status, const char *cause)
{
    if (is_warning_due(relay->set))
        log_warning("cannot relay from %s: %s", text_conceal(relay->exchange->site), cause);
    if (relay->has_begun) {
        cut(relay);
        return;
    }
    char *text = memory_format("no reply from the origin: %s", cause);
    add_cache_status(relay);
    exchange_fail(relay->exchange, status, text);
    free(text);
    free_relay(relay);
}

static void on_done(void *context, enum upstream_outcome outcome, const char *cause)
{
    struct relay *relay = context;
    if (outcome == UPSTREAM_WHOLE && relay->cors_wait) {
        relay->is_whole = true;
    } else if (outcome == UPSTREAM_WHOLE) {
        conclude(relay);
    } else if (relay->node) {
        health_note_failure(relay->set->health, relay->node->serve_url, relay->exchange->url,
                            cause);
        go_on(relay);
    } else {
        report_origin_failure(relay, outcome == UPSTREAM_TIMED_OUT ? 504 : 502, cause);
    }
}

static const struct route_node *choose_neighbor(struct relay *relay)
{
    const struct route *route = &relay->exchange->route;
    while (relay->next_node < route->node_count && relay->neighbors_tried < MOST_NEIGHBORS) {
        const struct route_node *node = &route->nodes[relay->next_node++];
        if (node->serves_viewers && health_is_usable(relay->set->health, node->serve_url)) {
            relay->neighbors_tried++;
            return node;
        }
    }
    return NULL;
}

static bool is_forwarded(const struct relay *relay, const char *name)
{
    static const char *const for_neighbors[] = {"Range", "If-", "Origin", NULL};
    static const char *const not_for_the_rest[] = {"Range", "If-", "Accept-Encoding", NULL};
    return fields_is_end_to_end(exchange_get_headers(relay->exchange), name) &&
           (!relay->node || fields_is_among(name, for_neighbors)) &&
           !(relay->has_begun && fields_is_among(name, not_for_the_rest));
}

static void try_next_source(struct relay *relay)
{
    static const struct upstream_owner owner = {on_head, on_data, on_done};
    const struct exchange *exchange = relay->exchange;
    struct upstream_request request = {.kind = UPSTREAM_ORIGIN,
                                       .base = exchange->site,
                                       .target = exchange->target,
                                       .is_head = exchange->is_head};
    drop_source(relay);
    relay->is_whole = false;
    relay->node = choose_neighbor(relay);
    if (relay->node) {
        request.kind = relay->node->holds ? UPSTREAM_HOLDER : UPSTREAM_PLANNED;
        upstream_aim_at_neighbor(&request, relay->node->serve_url, exchange->url, "relay");
    }
    FIELDS_FOR_EACH (field, exchange_get_headers(exchange))
        if (is_forwarded(relay, field->key))
            upstream_add_header(&request, field->key, field->value);
    if (relay->has_begun) {
        char *range = extent_format_rest(&relay->extent, relay->sent);
        upstream_add_header(&request, "Range", range);
        free(range);
    }
    relay->upstream = upstream_start(relay->set->pool, &request, &owner, relay);
}

static void on_drained(void *context)
{
    upstream_resume(((struct relay *)context)->upstream);
}

void relay_start(struct relay_set *set, struct exchange *exchange)
{
    static const struct exchange_owner owner = {on_drained, free_relay};
    assert(exchange->asker == EXCHANGE_VIEWER);
    if (set->count >= set->limit) {
        if (is_warning_due(set))
            log_warning("%zu relays are open, so nginx sends more misses to the origin",
                        set->count);
        /* Not a redirect: nginx obeys none where another server's reply may come. */
        exchange_abort(exchange);
        return;
    }
    struct relay *relay = memory_allocate(1, sizeof *relay);
    *relay = (struct relay){.set = set, .exchange = exchange};
    set->count++;
    exchange_own(exchange, &owner, relay);
    try_next_source(relay);
}
