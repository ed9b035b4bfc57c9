/* Opens the cache, applies plans to it, paces the scan, and takes what a report needs. */
#include "agent/fill/cache.h"

#include <assert.h>
#include <math.h>
#include <unistd.h>

#include "agent/fill/cache_state.h"
#include "agent/fill/grace.h"
#include "agent/fill/key_groups.h"
#include "agent/fill/origin_queues.h"
#include "agent/fill/prefetch.h"
#include "agent/fill/reconcile.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/units.h"
#include "model/report.h"
#include "json/write.h"

#define MAX_SCAN_RATE 2000.0 /* files a second */
#define HURRIED_SCAN_RATE 20000.0
#define TICK_MOST_SECONDS 0.5
#define SCANNED_AT_START 20000
#define MAX_REPORTED_FAILURES 10000

struct cache *cache_open(const struct agent_settings *settings, struct error *error)
{
    struct cache *cache = memory_allocate(1, sizeof *cache);
    cache->settings = settings;
    cache->running =
        memory_allocate(settings->parallel + CACHE_SPARE_FETCHERS, sizeof(struct task *));
    cache->tasks = (struct tasks){.table = &cache->table,
                                  .capacity = settings->capacity,
                                  .retry_at = INFINITY,
                                  .purge_grace = settings->purge_grace,
                                  .random = {(uint64_t)(clock_wall() * 1e6) ^ (uint64_t)getpid()}};
    pthread_mutex_init(&cache->lock, NULL);
    pthread_cond_init(&cache->work, NULL);
    pthread_cond_init(&cache->spare_work, NULL);
    pthread_cond_init(&cache->path_free, NULL);
    if (!file_store_open(&cache->store, settings->directory, error) ||
        !item_table_load(&cache->table, &cache->store, error)) {
        cache_close(cache);
        return NULL;
    }
    /* The ticks check the rest, so that a large directory does not delay the start. */
    file_store_scan(&cache->store, SCANNED_AT_START);
    tasks_repair(&cache->tasks);
    cache->ticked_at = clock_monotonic();
    log_info("%s holds %zu items in %lld files, %s of %s", settings->directory,
             tree_count(&cache->table.held), (long long)cache->store.count,
             units_format_size(cache->store.used).text, units_format_size(settings->capacity).text);
    if (cache->store.kept.files)
        log_info("it also keeps %lld purged files, %s", (long long)cache->store.kept.files,
                 units_format_size(cache->store.kept.bytes).text);
    return cache;
}

void cache_stop(struct cache *cache)
{
    cache->store.stopping = true;
    pthread_mutex_lock(&cache->lock);
    cache->stopped = true;
    for (unsigned i = 0; i < cache->running_count; i++)
        cache->running[i]->cancel = true;
    for (struct task *single = cache->tasks.singles; single; single = single->next)
        single->cancel = true;
    pthread_cond_broadcast(&cache->work);
    pthread_cond_broadcast(&cache->spare_work);
    pthread_cond_broadcast(&cache->path_free);
    pthread_mutex_unlock(&cache->lock);
}

void cache_close(struct cache *cache)
{
    assert(!cache->running_count && !tree_count(&cache->fetching));
    origin_queues_clear(cache);
    tasks_clear(&cache->tasks);
    piece_versions_clear(&cache->pieces);
    item_table_clear(&cache->table);
    file_store_close(&cache->store);
    tree_clear(&cache->replaced);
    pthread_cond_destroy(&cache->path_free);
    pthread_cond_destroy(&cache->spare_work);
    pthread_cond_destroy(&cache->work);
    pthread_mutex_destroy(&cache->lock);
    free(cache->running);
    free(cache);
}

const struct planned_item *cache_intern(const struct planned_item *planned, void *context)
{
    struct cache *cache = context;
    pthread_mutex_lock(&cache->lock);
    const struct local_item *item = item_table_find(&cache->table, planned->key);
    const struct planned_item *known = item ? refcount_retain(item->planned) : NULL;
    pthread_mutex_unlock(&cache->lock);
    bool is_known = known && planned_item_equal(known, planned);
    refcount_release(is_known ? planned : known);
    return is_known ? known : planned;
}

const struct planned_item *cache_find_planned(struct cache *cache, const char *key)
{
    if (!cache_state_lock_for_viewer(cache))
        return NULL;
    const struct local_item *item = item_table_find(&cache->table, key);
    const struct planned_item *planned = item ? refcount_retain(item->planned) : NULL;
    pthread_mutex_unlock(&cache->lock);
    return planned;
}

const struct disk *cache_get_disk(const struct cache *cache)
{
    return &cache->store.disk;
}

/* What cannot be written now is kept for the next commit, and a download reports the cause. */
static void commit(struct cache *cache)
{
    struct error error;
    file_store_commit(&cache->store, &error);
}

static void apply(struct cache *cache, const struct agent_plan *plan)
{
    bool is_new = !cache->current || cache->version != plan->version;
    cache->current = true;
    cache->version = plan->version;
    /* A whole plan calls for a report even if nothing changed: the daemon may have lost one. */
    cache->plans += is_new || !plan->is_delta;
    reconcile_apply(&cache->tasks, plan, &cache->replaced);
    commit(cache);
    if (is_new) {
        log_info("plan %lld: %zu items, %zu to fetch", (long long)plan->version,
                 cache->table.planned_count, cache->table.missing_count);
        tasks_retry_blocked(&cache->tasks);
        cache->announced = false;
    }
    pthread_cond_broadcast(&cache->path_free);
    cache_state_settle(cache);
}

bool cache_apply(struct cache *cache, const struct agent_plan *plan)
{
    pthread_mutex_lock(&cache->lock);
    bool fits = !plan->is_delta || (cache->current && plan->base == cache->version &&
                                    reconcile_fits(&cache->table, plan));
    if (fits && !cache->stopped)
        apply(cache, plan);
    pthread_mutex_unlock(&cache->lock);
    return fits;
}

static void scan(struct cache *cache, double seconds)
{
    double steps = (double)cache->store.count + 1;
    double rate = cache->store.suspect ? HURRIED_SCAN_RATE
                                       : fmin(steps / cache->settings->scan, MAX_SCAN_RATE);
    cache->scan_credit += fmin(seconds, TICK_MOST_SECONDS) * rate;
    size_t count = (size_t)cache->scan_credit;
    cache->scan_credit -= (double)count;
    file_store_scan(&cache->store, count);
}

bool cache_tick(struct cache *cache)
{
    if (!cache_state_lock_soon(cache)) {
        unsigned before = cache->steps_seen;
        cache->steps_seen = cache->store.steps;
        return cache->steps_seen != before;
    }
    double now = clock_monotonic();
    /* Retries join the end of the queue, or items that always fail could starve the rest. */
    tasks_retry_due(&cache->tasks, now);
    prefetch_follow_clock(&cache->tasks);
    grace_expire(&cache->tasks);
    scan(cache, now - cache->ticked_at);
    cache->ticked_at = now;
    origin_queues_tick(cache);
    cache_state_settle(cache);
    commit(cache);
    pthread_mutex_unlock(&cache->lock);
    return true;
}

bool cache_get_progress(struct cache *cache, struct cache_progress *progress)
{
    if (!cache_state_lock_soon(cache))
        return false;
    *progress = (struct cache_progress){cache->plans + cache->table.changes + cache->tasks.changes,
                                        tree_count(&cache->table.items),
                                        !cache->running_count && !cache->table.queue.first};
    pthread_mutex_unlock(&cache->lock);
    return true;
}

static void write_failures(const struct cache *cache, struct buffer *out)
{
    size_t count = 0;
    json_write_key(out, "failed");
    buffer_add_char(out, '[');
    for (struct tree_cursor at = tree_first(&cache->tasks.failing);
         at.key && count++ < MAX_REPORTED_FAILURES; tree_next(&at))
        failure_write(at.key, item_table_find(&cache->table, at.key)->task->reason, out);
    buffer_add_char(out, ']');
}

/* Only a daemon that knows "sizes" calls an item estimated, so no other is sent them. */
static void write_sizes(struct cache *cache, struct buffer *out)
{
    char open[ID_MAX_LENGTH + 1] = "";
    struct tree keys = tree_copy(&cache->tasks.measured);
    for (struct tree_cursor at = tree_first(&keys); at.key; tree_next(&at)) {
        const struct local_item *item = item_table_find(&cache->table, at.key);
        int64_t size = item ? tasks_get_real_size(item) : 0;
        if (!size) {
            tree_remove(&cache->tasks.measured, at.key);
            continue;
        }
        if (!open[0])
            json_write_raw(out, "\"sizes\":{");
        json_write_key(out, key_groups_enter(at.key, open, "{}", out));
        json_write_integer(out, size);
    }
    if (open[0])
        buffer_add_text(out, "}}");
    tree_clear(&keys);
}

/* Empties `from`. */
static void move_keys(struct tree *from, struct tree *to)
{
    if (tree_count(from) > tree_count(to)) {
        struct tree larger = *from;
        *from = *to;
        *to = larger;
    }
    for (struct tree_cursor at = tree_first(from); at.key; tree_next(&at))
        tree_put(to, at.key, NULL);
    tree_clear(from);
}

/* The copy costs nothing, so a long inventory is written without holding up a download. */
static void take_inventory(struct cache *cache, struct cache_inventory *inventory)
{
    commit(cache);
    tree_clear(&inventory->held);
    inventory->held = tree_copy(&cache->table.held);
    move_keys(&cache->table.touched, &inventory->touched);
    move_keys(&cache->replaced, &inventory->replaced);
    if (cache_state_is_stored(cache))
        move_keys(&inventory->replaced, &inventory->touched);
}

void cache_begin_registration(struct cache *cache, struct cache_inventory *inventory)
{
    pthread_mutex_lock(&cache->lock);
    cache->current = false;
    take_inventory(cache, inventory);
    pthread_mutex_unlock(&cache->lock);
}

void cache_begin_report(struct cache *cache, struct cache_inventory *inventory, struct buffer *out)
{
    pthread_mutex_lock(&cache->lock);
    if (cache_state_is_stored(cache)) {
        json_write_key(out, "version");
        json_write_integer(out, cache->version);
    }
    if (cache->current) {
        write_failures(cache, out);
        write_sizes(cache, out);
    }
    take_inventory(cache, inventory);
    pthread_mutex_unlock(&cache->lock);
}
