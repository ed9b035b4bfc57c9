/*
 * The daemons that share a store: who is alive, and what they tell each other. It has a connection
 * of its own, so a long commit cannot hold it up. One thread at a time; every call may block, but
 * for a few seconds at most. A call that fails drops the connection, and the next makes a new one.
 */
#ifndef GGAP_STORE_ROSTER_H
#define GGAP_STORE_ROSTER_H

#include "base/tree.h"
#include "store/store.h"

#define ROSTER_NAME_SIZE 256

struct roster;

struct roster_member {
    int64_t id; /* above 0, and never used again: a member that is gone stays gone */
    char name[ROSTER_NAME_SIZE];
};

struct roster_list {
    struct roster_member *members; /* by rising id; for the caller to free */
    size_t count;
    int64_t self;
    double lease; /* the seconds for which a member outlives its last renewal, the same for all */
};

struct roster_news {
    uint64_t commit;   /* the store's last, at some moment during the call */
    bool reconnected;  /* since the last news, so notices may have been missed */
    bool regrouped;    /* another daemon has joined or left */
    struct tree heard; /* a set of the nodes that other daemons have heard from; added to */
};

/* Does not connect. `lease` applies once this is the only member; until then, the others' does. */
struct roster *roster_create(const char *location, const char *name, double lease);
/* Leaves, if it is a member and still connected. Accepts NULL. */
void roster_free(struct roster *roster);

/*
 * Renews this daemon's membership, or joins under a new id if it has lost it. Then removes the
 * members that have expired, by the database's clock, and ends any hold that a daemon which is no
 * member has on the write lock. The list is read after all that.
 */
bool roster_renew(struct roster *roster, struct roster_list *list);

/* Tells the other daemons that this one has heard from these nodes, a set. */
bool roster_tell(struct roster *roster, const struct tree *heard);

/*
 * Takes every notice that has arrived. Call it last: other calls may read notices into libpq's
 * buffer, and the socket then does not signal them.
 */
bool roster_ask(struct roster *roster, struct roster_news *news);

/* Readable when there is news, such as a commit; -1 while not connected. Any call may change it. */
int roster_descriptor(const struct roster *roster);

/* Whether the last call failed only after waiting for as long as it may. */
bool roster_has_timed_out(const struct roster *roster);

/* Why the last call failed. */
const char *roster_error(const struct roster *roster);

#endif
