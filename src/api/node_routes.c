/* GET of a node's routes: whole or as a delta, at once or when they change. */
#include "api/handlers.h"

#include "api/poll.h"
#include "api/reply.h"
#include "api/route_feed.h"

/* Each view has one reference to its map. */
struct routes_offer {
    struct refcount refcount;
    struct route_view view, base;
};

static void finish_offer(void *object)
{
    struct routes_offer *offer = object;
    refcount_release(offer->view.map);
    refcount_release(offer->base.map);
}

static void write_offer(const struct reply *reply, struct buffer *out)
{
    const struct routes_offer *offer = reply->retained;
    route_view_write(reply->text, &offer->view, &offer->base, out);
}

static bool is_known(const char *known, const struct route_view *view)
{
    return known && view->map && header_lists_tag(known, route_view_format_tag(view->tag).text);
}

/* `base` may be NULL. */
static void note_sent(struct route_follower *follower, const struct route_view *base)
{
    route_feed_set_view(&follower->before_sent, base);
    route_feed_set_view(&follower->sent, &follower->present);
}

static void send_routes(struct api *api, struct http_request *request,
                        struct route_follower *follower, const char *known)
{
    struct routes_offer *offer = refcount_create(sizeof *offer, finish_offer);
    route_feed_set_view(&offer->view, &follower->present);
    if (reply_may_be_delta(request)) {
        if (is_known(known, &follower->sent))
            route_feed_set_view(&offer->base, &follower->sent);
        else if (is_known(known, &follower->before_sent))
            route_feed_set_view(&offer->base, &follower->before_sent);
        note_sent(follower, &offer->base);
    }
    struct reply reply = {.write = write_offer,
                          .text = http_request_parameter(request, 0),
                          .retained = offer,
                          .bulky = !offer->base.map};
    snprintf(reply.tag, sizeof reply.tag, "%s", route_view_format_tag(offer->view.tag).text);
    if (offer->base.map)
        reply_mark_delta(request, &reply);
    reply_from_snapshot(api, request, reply);
}

static void start_poll(struct api *api, struct http_request *request);

static bool attempt_routes(struct api *api, struct http_request *request, bool last)
{
    const char *id = http_request_parameter(request, 0);
    const struct node *node = state_node(journal_ledger(api->journal)->state, id);
    struct route_follower *follower = node ? route_feed_find(api->route_feed, node) : NULL;
    const char *known = http_request_header(request, "If-None-Match");
    if (http_request_is_abandoned(request)) {
        http_reply(request, 304, NULL, NULL);
    } else if (!node) {
        reply_not_found(request, "node", id);
    } else if (!follower) { /* it has changed zone */
        http_request_unpark(request);
        route_feed_await(api->route_feed, request, start_poll);
    } else if (!is_known(known, &follower->present)) {
        send_routes(api, request, follower, known);
    } else {
        if (reply_may_be_delta(request))
            note_sent(follower, NULL);
        if (!last)
            return false;
        reply_not_modified(request, route_view_format_tag(follower->present.tag).text);
    }
    return true;
}

static void start_poll(struct api *api, struct http_request *request)
{
    double wait = 0;
    if (query_seconds(request, "wait", &wait))
        poll_start(api, request, poll_name_routes(http_request_parameter(request, 0)).key, wait,
                   attempt_routes);
}

void api_get_routes(struct http_request *request, void *context)
{
    struct api *api = context;
    const char *id = http_request_parameter(request, 0);
    if (state_node(journal_ledger(api->journal)->state, id))
        route_feed_await(api->route_feed, request, start_poll);
    else
        reply_not_found(request, "node", id);
}
