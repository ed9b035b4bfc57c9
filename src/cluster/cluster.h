/*
 * Which zones this daemon solves and pushes, and until when it can be sure of that. With a store
 * that is not shared it is all of them, for ever, and nothing here does any work. Loop thread only.
 */
#ifndef GGAP_CLUSTER_CLUSTER_H
#define GGAP_CLUSTER_CLUSTER_H

#include "cluster/membership.h"

struct cluster;

struct cluster_settings {
    char *name;
    double lease; /* seconds without a renewal after which a daemon loses its zones */
};

/* Each function is optional. */
struct cluster_observer {
    /* cluster_owns() may have changed for this zone, or it is under a new lease. */
    void (*zone_changed)(const char *zone, void *argument);
    /* cluster_get_term() has changed. `anew` if the term has just run out, or resumes after that.
     */
    void (*term_changed)(bool anew, void *argument);
    /* As in struct membership_settings. */
    void (*heard)(const char *node, void *argument);
    void (*progressed)(void *argument);
    void *argument;
    STAILQ_ENTRY(cluster_observer) link;
};

/* Returns NULL after logging the cause. */
struct cluster *cluster_create(struct event_base *base, struct journal *journal,
                               const char *location, const struct cluster_settings *settings);
/* Calls no observer and submits no entry from now on. Accepts NULL. */
void cluster_stop(struct cluster *cluster);
/* After the journal's last entry and the last push. Accepts NULL. */
void cluster_free(struct cluster *cluster);

/* The observer must stay alive until cluster_stop(). */
void cluster_observe(struct cluster *cluster, struct cluster_observer *observer);

/* NULL if the store is not shared. */
struct membership *cluster_get_membership(const struct cluster *cluster);
const struct cluster_settings *cluster_get_settings(const struct cluster *cluster);
/* Why the shared store cannot be reached, or NULL. Lent until control returns to the loop. */
const char *cluster_get_failure(const struct cluster *cluster);

/*
 * Whether this daemon owns the zone according to the live ledger, which may be behind. That is
 * enough for work that ends in a commit, as leases_still_hold() checks again there. Other work,
 * such as a push, must also check cluster_is_in_term().
 */
bool cluster_owns(const struct cluster *cluster, const char *zone);

/* The end of the term: the monotonic time before which no other daemon can take a zone from this
 * one. */
double cluster_get_term(const struct cluster *cluster);
bool cluster_is_in_term(const struct cluster *cluster);

#endif
