/* A thread that does the cache's jobs, each from a neighbour if it can, else from the origin. */
#ifndef GGAP_AGENT_FILL_FETCHER_H
#define GGAP_AGENT_FILL_FETCHER_H

#include "agent/count/meter.h"
#include "agent/fill/cache.h"
#include "agent/fill/throttle.h"

/* Several threads may share one. */
struct fetcher {
    const struct agent_settings *settings;
    struct cache *cache;
    struct throttle *throttle;
    struct meter *meter;
    const atomic_bool *stopping;
    bool is_spare; /* see CACHE_SPARE_FETCHERS */
};

/* For pthread_create(), with a struct fetcher. Returns once the cache is stopped. */
void *fetcher_run(void *argument);

#endif
