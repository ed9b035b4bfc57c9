/*
 * The choice of the next item, so that an origin in trouble holds up no other. Items that cannot
 * start leave the queue for lists of their origin, and spare fetchers stand in for those that wait
 * for a silent one. Everything here needs the cache's lock.
 */
#ifndef GGAP_AGENT_FILL_ORIGIN_QUEUES_H
#define GGAP_AGENT_FILL_ORIGIN_QUEUES_H

#include "agent/fill/cache_state.h"

/* The item that a fetcher should take, with its task's origin set; or NULL for now. */
struct local_item *origin_queues_next(struct cache *cache, bool is_spare);

/* For a task whose job has ended because its origin is paused. */
void origin_queues_park(struct cache *cache, struct task *task, const struct error *failure);

/* A few times a second: gives and withdraws reasons, and wakes the fetchers that may have work. */
void origin_queues_tick(struct cache *cache);

void origin_queues_clear(struct cache *cache);

#endif
