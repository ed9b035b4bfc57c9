/* Counts of answered requests, by route and status. Start from {0}. Loop thread only. */
#ifndef GGAP_API_TRAFFIC_H
#define GGAP_API_TRAFFIC_H

#include "base/histogram.h"
#include "http/server.h"

struct traffic_status {
    int status;
    uint64_t count;
};

struct traffic_route {
    const struct http_route *route; /* NULL for all that matched none */
    struct traffic_status *statuses;
    size_t status_count;
    struct histogram seconds; /* without long polls */
};

/* Bounded by the route table and the statuses that handlers give: no client's text is kept. */
struct traffic {
    struct traffic_route *routes;
    size_t route_count;
};

void traffic_count(struct traffic *traffic, const struct http_route *route, int status);
void traffic_time(struct traffic *traffic, const struct http_route *route, double seconds);

/* A copy may go to another thread. */
struct traffic traffic_copy(const struct traffic *traffic);
void traffic_clear(struct traffic *traffic);

#endif
