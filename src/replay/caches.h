/* Caches that need no planner: each node decides by the requests that it sees. One thread. */
#ifndef GGAP_REPLAY_CACHES_H
#define GGAP_REPLAY_CACHES_H

#include "replay/score.h"

enum replay_eviction {
    REPLAY_LRU,
    REPLAY_S3FIFO,
};

enum replay_sharing {
    REPLAY_ALONE, /* a miss goes to the origin */
    REPLAY_ASK,   /* it goes to the nearest holder, and the node keeps a copy */
    REPLAY_ONCE,  /* the same, but it keeps only what no neighbour had */
    REPLAY_HASH,  /* each file has one home in the zone, which alone keeps it */
};

struct replay_caches;

/* It borrows all three, and adds to the score. */
struct replay_caches *replay_caches_create(const struct replay_library *library,
                                           const struct replay_network *network,
                                           struct replay_score *score,
                                           enum replay_eviction eviction,
                                           enum replay_sharing sharing);
void replay_caches_serve(struct replay_caches *caches, const struct replay_read *read);
void replay_caches_free(struct replay_caches *caches);

#endif
