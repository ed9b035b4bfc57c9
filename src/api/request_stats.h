/* Counts of answered requests, by route and status. Start from {0}. Loop thread only. */
#ifndef GGAP_API_REQUEST_STATS_H
#define GGAP_API_REQUEST_STATS_H

#include "base/histogram.h"
#include "http/server.h"

struct request_stats_status {
    int status;
    uint64_t count;
};

struct request_stats_route {
    const struct http_route *route; /* NULL for all that matched none */
    struct request_stats_status *statuses;
    size_t status_count;
    struct histogram seconds; /* without long polls */
};

/* Bounded by the route table and the statuses that handlers give: no client's text is kept. */
struct request_stats {
    struct request_stats_route *routes;
    size_t route_count;
};

void request_stats_count(struct request_stats *stats, const struct http_route *route, int status);
void request_stats_time(struct request_stats *stats, const struct http_route *route,
                        double seconds);

/* A copy may go to another thread. */
struct request_stats request_stats_copy(const struct request_stats *stats);
void request_stats_clear(struct request_stats *stats);

#endif
