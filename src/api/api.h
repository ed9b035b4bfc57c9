/* The HTTP API: the route table and what its handlers share. Loop thread only. */
#ifndef GGAP_API_API_H
#define GGAP_API_API_H

#include "api/barrier.h"
#include "api/request_stats.h"
#include "api/timeline.h"
#include "base/workers.h"
#include "delivery/delivery.h"
#include "http/server.h"
#include "ledger/changes/recording.h"
#include "ledger/drops.h"
#include "planner/liveness.h"
#include "planner/planner.h"
#include "json/limits.h"

#include <pthread.h>

struct api_limits {
    struct json_limits json;
    unsigned polls, writes;
    struct drop_limit drop;
    int64_t reply_memory; /* bytes of large replies that clients have yet to read */
};

/* See api/reply_cache.h. */
struct reply_cache {
    struct tree replies;
    TAILQ_HEAD(, cached_reply) by_use; /* the least recent first */
    size_t bytes;
};

/* What this daemon has taken since it started. */
struct traffic_totals {
    uint64_t taken, repeats; /* reports */
    uint64_t renewals;       /* of one zone's forecast */
};

struct api {
    /* Set by the owner. */
    struct journal *journal;
    struct cluster *cluster;
    struct planner *planner;
    struct liveness *liveness;
    struct delivery *delivery;
    struct http_server *server;
    struct workers *workers;  /* for large bodies and replies */
    struct workers *dry_runs; /* apart, so that a solve holds up no other request */
    struct route_feed *route_feed;
    struct api_limits limits;
    struct recording_limits change_log;
    bool untrusted_serve_viewers;
    double demand_interval; /* seconds */

    pthread_t thread; /* the loop's */
    int64_t body_limit;
    struct journal_observer observer;
    struct barrier barrier;
    struct tree polls; /* see api/poll.h */
    size_t open_dry_runs, open_polls, open_route_polls, open_writes;
    STAILQ_HEAD(, intake) heavy_waiting; /* see api/intake.h */
    bool heavy_running;
    atomic_int_least64_t reply_bytes;
    struct reply_cache reply_cache;     /* the owner clears it, after freeing the workers */
    struct request_stats request_stats; /* the owner clears it, after freeing the server */
    struct timeline timeline;           /* the owner clears it, after closing the journal */
    struct traffic_totals traffic;
    atomic_bool stopping;
};

/* Fills in the routes and their context. The API must then outlive the journal's last entry. */
void api_start(struct api *api, struct event_base *base, struct http_server_settings *settings);

/* Cancels dry runs, present and future, and waiting heavy bodies: 503. Accepts a zeroed API. */
void api_stop(struct api *api);

#endif
