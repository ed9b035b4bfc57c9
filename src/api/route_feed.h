/*
 * Keeps a map of each zone whose routes are asked for, and a tag for each node that asks. A worker
 * brings them up to date after the commits that concern the zone, and only the polls of nodes whose
 * tag has changed are woken. Loop thread only.
 */
#ifndef GGAP_API_ROUTE_FEED_H
#define GGAP_API_ROUTE_FEED_H

#include "api/api.h"
#include "model/route_view.h"

/* A node whose routes were asked for lately. Each view has one reference to its map. */
struct route_follower {
    struct refcount refcount;
    struct route_view present;
    /* What a delta can start from: the last table sent, and in case that was lost, its base. */
    struct route_view sent, before_sent;
    double asked; /* by the monotonic clock */
};

/* NULL, with errno set, if its thread cannot start. It must not outlive the API. */
struct route_feed *route_feed_create(struct api *api, struct event_base *base);
/* Answers the requests that still wait. Call it before the API's workers end. Accepts NULL. */
void route_feed_free(struct route_feed *feed);

void route_feed_note_commit(struct route_feed *feed, const struct draft *draft);
/* After a reload. */
void route_feed_note_settings(struct route_feed *feed);

/*
 * Calls `resume` once the zone of the node in the request's path is up to date with the live
 * ledger, which may be at once. The node must exist.
 */
void route_feed_await(struct route_feed *feed, struct http_request *request,
                      void (*resume)(struct api *api, struct http_request *request));

/* NULL until such a wait has ended, and again when the node has changed zone. */
struct route_follower *route_feed_find(struct route_feed *feed, const struct node *node);

/* Retains the map of `from`, which may be NULL for none. */
void route_feed_set_view(struct route_view *view, const struct route_view *from);

struct route_source route_feed_get_source(const struct api *api, const struct ledger *ledger,
                                          const char *zone);

#endif
