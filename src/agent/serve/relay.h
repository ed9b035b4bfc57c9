/*
 * Answers an exchange with another server's reply, as it comes: that of the route's best neighbour
 * that works, or else the origin's. The serving thread only.
 */
#ifndef GGAP_AGENT_SERVE_RELAY_H
#define GGAP_AGENT_SERVE_RELAY_H

#include "agent/count/meter.h"
#include "agent/serve/cors.h"
#include "agent/serve/health.h"

/* What the relays share. They own none of it. */
struct relay_set {
    struct upstream_pool *pool;
    struct health *health;
    struct cors *cors;
    struct meter *meter;
    size_t count, limit;
    double next_warning;
};

/* Takes a viewer's exchange. Past the limit, nginx is left to go to the origin by itself. */
void relay_start(struct relay_set *set, struct exchange *exchange);

#endif
