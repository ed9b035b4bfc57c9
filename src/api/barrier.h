/*
 * With a shared store, holds each read until this daemon has every commit that was made before the
 * read arrived. If the store cannot be asked, the read is served from the ledger as it is. Loop
 * thread.
 */
#ifndef GGAP_API_BARRIER_H
#define GGAP_API_BARRIER_H

#include "cluster/cluster.h"
#include "http/server.h"

struct barrier {
    struct cluster *cluster;
    struct cluster_observer observer;
    STAILQ_HEAD(, held_read) reads; /* oldest first */
    struct event *timer;            /* NULL if the store is not shared, or after the end */
    void *context;                  /* for the handlers */
    uint64_t passed;                /* the ticket of the last read that was let through */
};

void barrier_start(struct barrier *barrier, struct event_base *base, struct cluster *cluster,
                   void *context);

/* Calls the route's handler, now or later, or replies 503. */
void barrier_pass(struct barrier *barrier, struct http_request *request,
                  const struct http_route *route);

/* Whether a read was let through without the commits made before it, which are still missing. */
bool barrier_is_behind(const struct barrier *barrier);

/* Replies 503 to the reads that it holds. Accepts a zeroed or ended barrier. */
void barrier_end(struct barrier *barrier);

#endif
