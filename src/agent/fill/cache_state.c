/* What changes to the cache begin and end with. */
#include "agent/fill/cache_state.h"

#include <time.h>

#include "base/log.h"
#include "base/units.h"

#define TICK_PATIENCE 100000000L /* nanoseconds */
#define VIEWER_PATIENCE 900000000L

static bool lock_within(struct cache *cache, long patience)
{
    struct timespec end;
    clock_gettime(CLOCK_REALTIME, &end);
    long nanoseconds = end.tv_nsec + patience;
    end = (struct timespec){end.tv_sec + nanoseconds / 1000000000L, nanoseconds % 1000000000L};
    return pthread_mutex_timedlock(&cache->lock, &end) == 0;
}

bool cache_state_lock_soon(struct cache *cache)
{
    return lock_within(cache, TICK_PATIENCE);
}

bool cache_state_lock_for_viewer(struct cache *cache)
{
    return lock_within(cache, VIEWER_PATIENCE);
}

bool cache_state_is_stored(const struct cache *cache)
{
    return cache->current && !cache->table.missing_count;
}

void cache_state_settle(struct cache *cache)
{
    tasks_repair(&cache->tasks);
    if (cache->table.queue.first)
        pthread_cond_broadcast(&cache->work);
    if (cache_state_is_stored(cache) && !cache->announced && cache->tasks.fill.timing == FILL_NOW)
        log_info("plan %lld is stored: %zu items, %s in use", (long long)cache->version,
                 cache->table.planned_count, units_format_size(cache->store.used).text);
    cache->announced = cache_state_is_stored(cache);
}
