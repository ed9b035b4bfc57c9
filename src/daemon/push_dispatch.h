/*
 * Connects the journal to delivery: offers each committed plan of this daemon's zones that its node
 * has yet to accept, and commits a receipt when it has. Loop thread only.
 */
#ifndef GGAP_DAEMON_PUSH_DISPATCH_H
#define GGAP_DAEMON_PUSH_DISPATCH_H

#include "cluster/cluster.h"
#include "delivery/delivery.h"

#include <pthread.h>

struct push_dispatch {
    pthread_t owner; /* the loop's thread */
    struct journal *journal;
    struct cluster *cluster;
    struct delivery *delivery;
    struct journal_observer observer;
    struct cluster_observer cluster_observer;
    struct cutoff *cutoff; /* ends pushes when the cluster's term does; NULL if unshared */
    struct tree arrivals;  /* node that left another daemon's zone -> when to push to it */
    struct event *timer;   /* fires when the first of those is due */
    bool has_joined;
};

/* Resumes the pushes that the last run left unaccepted. False after logging the cause. */
bool push_dispatch_start(struct push_dispatch *dispatch, struct event_base *base,
                         struct journal *journal, struct cluster *cluster,
                         const struct delivery_settings *settings);

/* After the journal's last entry. Accepts a zeroed struct. */
void push_dispatch_finish(struct push_dispatch *dispatch);

#endif
