/* What every change to the cache ends with. */
#include "agent/fill/cache_state.h"

#include "base/log.h"
#include "base/units.h"

bool cache_state_is_stored(const struct cache *cache)
{
    return cache->current && !cache->table.missing_count;
}

void cache_state_settle(struct cache *cache)
{
    tasks_repair(&cache->tasks);
    if (cache->table.queue.first)
        pthread_cond_broadcast(&cache->work);
    if (cache_state_is_stored(cache) && !cache->announced)
        log_info("plan %lld is stored: %zu items, %s in use", (long long)cache->version,
                 cache->table.planned_count, units_format_size(cache->store.used).text);
    cache->announced = cache_state_is_stored(cache);
}
