/* Which nodes can serve an item, as the daemon tells it. One thread. */
#ifndef GGAP_AGENT_FILL_NEIGHBORS_H
#define GGAP_AGENT_FILL_NEIGHBORS_H

#include "agent/settings.h"

#define NEIGHBORS_MOST 3

struct neighbor {
    const char *id, *serve_url;
    bool is_trusted; /* else only a digest can vouch for its bytes, and nothing for its headers */
};

struct neighbors;

/* Borrows both. */
struct neighbors *neighbors_create(const struct agent_settings *settings,
                                   const atomic_bool *stopping);
void neighbors_free(struct neighbors *neighbors);

/*
 * Lends the item's holders, best first, until the next call of this function; the rest have no
 * serve_url. None while the daemon is away. `version` is that of the plan.
 */
void neighbors_find(struct neighbors *neighbors, const char *key, int64_t version,
                    bool only_trusted, struct neighbor found[NEIGHBORS_MOST]);

/* Leaves one out for a while, so that a dead neighbour does not delay every item. */
void neighbors_shun(struct neighbors *neighbors, const char *url);

#endif
