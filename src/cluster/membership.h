/*
 * This daemon's membership of those that share its store. A thread of its own renews it, learns of
 * the others' commits, which the journal then reads, and relays nodes' heartbeats. Call everything
 * from the loop.
 */
#ifndef GGAP_CLUSTER_MEMBERSHIP_H
#define GGAP_CLUSTER_MEMBERSHIP_H

#include "cluster/leases.h"
#include "ledger/journal.h"

struct membership;

struct membership_settings {
    const char *location, *name;
    double lease; /* seconds, unless the other daemons have another */

    /* The member view, or the answer to a ticket, may have changed. */
    void (*progressed)(void *argument);
    /* The ledger has caught up after a renewal: no zone can be taken before this monotonic time. */
    void (*renewed)(double until, void *argument);
    /* Another daemon has heard from a node. NULL: such news may have been missed. */
    void (*heard)(const char *node, void *argument);
    void *argument;
};

/* Joins once the loop runs. Returns NULL after logging the cause. */
struct membership *membership_create(struct event_base *base, struct journal *journal,
                                     const struct membership_settings *settings);
/* Makes no more calls of any kind. Accepts NULL. */
void membership_stop(struct membership *membership);
/* Leaves, so that others take its zones at once. After the journal's last entry. Accepts NULL. */
void membership_free(struct membership *membership);

/* NULL until it has joined. Lent until control returns to the loop. */
const struct member_view *membership_get_view(const struct membership *membership);
/* Why the store cannot be reached or followed, or NULL. Lent likewise. */
const char *membership_get_failure(const struct membership *membership);
/* The lease in force, in seconds. */
double membership_get_lease(const struct membership *membership);
/* The seconds that a heartbeat may wait to be passed on. */
double membership_get_interval(const struct membership *membership);
/* The monotonic time up to which heartbeats sent to other daemons have been relayed here. */
double membership_get_informed(const struct membership *membership);

/* Relays to the other daemons that a node has spoken. They get the text, one line, as it is. */
void membership_tell(struct membership *membership, const char *node);

/* Asks the store for its last commit. Returns a ticket, a rising number, for the two below. */
uint64_t membership_ask(struct membership *membership);
/* Whether the ledger has every commit made before the ticket was given. */
bool membership_is_reached(const struct membership *membership, uint64_t ticket);
/* Whether it has, or asking has failed. */
bool membership_is_answered(const struct membership *membership, uint64_t ticket);

#endif
