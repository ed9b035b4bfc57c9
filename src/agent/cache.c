/* Hands out downloads within the capacity, retries failed ones, and writes the reports. */
#include "agent/cache.h"

#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/units.h"
#include "delivery/backoff.h"
#include "model/pair.h"
#include "json/write.h"

#define FIRST_RETRY 1.0
#define LAST_RETRY 300.0
#define MAX_SCAN_RATE 2000.0 /* files a second */
#define MAX_REPORTED_FAILURES 10000

struct cache {
    const struct agent_settings *settings;
    pthread_mutex_t lock;
    pthread_cond_t work;
    struct file_store store;
    struct tasks tasks;
    size_t next;     /* in the queue */
    double retry_at; /* the earliest retry among the tasks before `next` */
    unsigned running;
    bool stopped;
    bool current;   /* the plan is from the present registration */
    bool announced; /* the log has said that this version is stored */
    uint64_t changes;
    double ticked_at, scan_credit;
    struct random random;
};

struct cache *cache_open(const struct agent_settings *settings, struct error *error)
{
    struct cache *cache = memory_allocate(1, sizeof *cache);
    cache->settings = settings;
    cache->tasks.store = &cache->store;
    cache->retry_at = INFINITY;
    cache->ticked_at = clock_monotonic();
    cache->random.state = (uint64_t)(clock_wall() * 1e6) ^ (uint64_t)getpid();
    pthread_mutex_init(&cache->lock, NULL);
    pthread_cond_init(&cache->work, NULL);
    if (!file_store_open(&cache->store, settings->directory, error)) {
        cache_close(cache);
        return NULL;
    }
    log_info("%s holds %zu items, %s of %s", settings->directory, tree_count(&cache->store.by_key),
             units_format_size(cache->store.used).text, units_format_size(settings->capacity).text);
    return cache;
}

void cache_stop(struct cache *cache)
{
    pthread_mutex_lock(&cache->lock);
    cache->stopped = true;
    for (size_t i = 0; i < cache->tasks.queue_length; i++)
        cache->tasks.queue[i]->cancel = true;
    pthread_cond_broadcast(&cache->work);
    pthread_mutex_unlock(&cache->lock);
}

void cache_close(struct cache *cache)
{
    assert(cache->running == 0);
    tasks_clear(&cache->tasks);
    file_store_close(&cache->store);
    pthread_cond_destroy(&cache->work);
    pthread_mutex_destroy(&cache->lock);
    free(cache);
}

static int64_t excess(const struct cache *cache)
{
    return cache->store.used + cache->tasks.charged - cache->settings->capacity;
}

static bool is_stored(const struct cache *cache)
{
    return cache->current && !tree_count(&cache->tasks.open) && !cache->tasks.refusal_count;
}

static void announce_if_stored(struct cache *cache)
{
    if (is_stored(cache) && !cache->announced)
        log_info("plan %lld is stored: %zu items, %s in use", (long long)cache->tasks.plan->version,
                 cache->tasks.plan->count, units_format_size(cache->store.used).text);
    cache->announced = is_stored(cache);
}

static void rewind_queue(struct cache *cache)
{
    cache->next = 0;
    cache->retry_at = INFINITY;
    pthread_cond_broadcast(&cache->work);
}

static void rebuild_tasks(struct cache *cache, const struct agent_plan *plan)
{
    tasks_update(&cache->tasks, plan);
    /* There is an excess only after a restart with less capacity. */
    tasks_evict(&cache->tasks, excess(cache));
    rewind_queue(cache);
    /* Report even if nothing changed here: the daemon may have lost the inventory. */
    cache->changes++;
}

static void log_failure(enum log_level level, const char *key, const char *reason)
{
    char content[ID_MAX_LENGTH + 1];
    const char *item = pair_split(key, content);
    log_write(level, "item \"%s\" of \"%s\": %s", item, content, reason);
}

static void log_plan(const struct tasks *tasks)
{
    log_info("plan %lld: %zu items, %zu files to fetch", (long long)tasks->plan->version,
             tasks->plan->count, tasks->queue_length);
    if (tasks->refusal_count)
        log_warning("%zu of them cannot be stored", tasks->refusal_count);
    for (size_t i = 0; i < tasks->refusal_count; i++)
        log_failure(i < 10 ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG, tasks->refusals[i].key,
                    tasks->refusals[i].reason);
}

void cache_apply(struct cache *cache, const struct agent_plan *plan)
{
    pthread_mutex_lock(&cache->lock);
    if (!cache->stopped) {
        bool fresh = !cache->current || cache->tasks.plan->version != plan->version;
        cache->current = true;
        rebuild_tasks(cache, plan);
        if (fresh) {
            log_plan(&cache->tasks);
            cache->announced = false;
        }
        announce_if_stored(cache);
    }
    pthread_mutex_unlock(&cache->lock);
}

static void scan(struct cache *cache, double seconds)
{
    double steps = (double)tree_count(&cache->store.by_path) + 1;
    cache->scan_credit += fmin(seconds, 1) * fmin(steps / cache->settings->scan, MAX_SCAN_RATE);
    size_t count = (size_t)cache->scan_credit;
    cache->scan_credit -= (double)count;
    if (file_store_scan(&cache->store, count) && cache->tasks.plan) {
        rebuild_tasks(cache, cache->tasks.plan);
        announce_if_stored(cache);
    }
}

void cache_tick(struct cache *cache)
{
    pthread_mutex_lock(&cache->lock);
    double now = clock_monotonic();
    /* Retries wait for the end of the queue, or items that always fail could starve the rest. */
    if (cache->retry_at <= now && cache->next == cache->tasks.queue_length)
        rewind_queue(cache);
    scan(cache, now - cache->ticked_at);
    cache->ticked_at = now;
    index_flush(cache->store.index);
    pthread_mutex_unlock(&cache->lock);
}

/* Leaves a task that is not running to be tried again, with what it has fetched so far. */
static void postpone(struct cache *cache, struct task *task, const struct error *failure)
{
    assert(!task->running);
    const struct disk *disk = &cache->store.disk;
    int64_t size = disk_stamp_partial(disk, task->partial).size;
    if (!size || disk_is_full(failure)) {
        disk_remove_partial(disk, task->partial);
        size = 0;
    }
    tasks_charge(&cache->tasks, task, size);
    if (cache->stopped)
        return;
    /* The disk can fill up before the capacity is reached; evict to make room then too. */
    if (disk_is_full(failure) && tasks_evict(&cache->tasks, task->planned->size)) {
        rewind_queue(cache);
        return;
    }
    task->retry_at = clock_monotonic() +
                     backoff_pause(&cache->random, ++task->failures, FIRST_RETRY, LAST_RETRY);
    cache->retry_at = fmin(cache->retry_at, task->retry_at);
    log_failure(task->reason ? LOG_LEVEL_DEBUG : LOG_LEVEL_WARNING, task->planned->key,
                failure->detail);
    if (!task->reason || strcmp(task->reason, failure->detail) != 0)
        cache->changes++;
    free(task->reason);
    task->reason = memory_copy_text(failure->detail);
}

static bool reserve(struct cache *cache, struct task *task, struct error *error)
{
    const struct planned_item *planned = task->planned;
    int64_t capacity = cache->settings->capacity;
    if (planned->size <= capacity) {
        file_store_clear_way(&cache->store, planned->location.path);
        if (!disk_is_free(&cache->store.disk, planned->location.path))
            return disk_fail(error, "use its path");
        tasks_charge(&cache->tasks, task, planned->size);
        tasks_evict(&cache->tasks, excess(cache));
        if (excess(cache) <= 0)
            return true;
    }
    return error_set(error, ERROR_SYSTEM, "no room: the plan exceeds the agent's capacity of %s",
                     units_format_size(capacity).text);
}

static struct task *next_task(struct cache *cache)
{
    /*
     * Start nothing while a cancelled job runs: it still has its room, and a new task may use the
     * same partial file.
     */
    while (!cache->tasks.retiring && cache->next < cache->tasks.queue_length) {
        struct task *task = cache->tasks.queue[cache->next++];
        struct error error;
        if (task->running || !tree_count(&task->keys))
            continue;
        if (task->retry_at > clock_monotonic())
            cache->retry_at = fmin(cache->retry_at, task->retry_at);
        else if (reserve(cache, task, &error))
            return task;
        else
            postpone(cache, task, &error);
    }
    return NULL;
}

bool cache_take(struct cache *cache, struct job *job)
{
    struct task *task = NULL;
    pthread_mutex_lock(&cache->lock);
    while (!cache->stopped && !(task = next_task(cache)))
        pthread_cond_wait(&cache->work, &cache->lock);
    if (task) {
        assert(!task->running && task->charged == task->planned->size && excess(cache) <= 0);
        task->running = true;
        cache->running++;
        *job = (struct job){.plan = refcount_retain(task->plan),
                            .planned = task->planned,
                            .disk = &cache->store.disk,
                            .partial = task->partial,
                            .cancel = &task->cancel,
                            .task = refcount_retain(task)};
    }
    pthread_mutex_unlock(&cache->lock);
    return task != NULL;
}

static void store(struct cache *cache, struct task *task)
{
    struct error error;
    struct file *file = file_store_add(&cache->store, task->planned, task->partial, &error);
    if (!file) {
        postpone(cache, task, &error);
        return;
    }
    file->planned = true;
    bool shared = true;
    for (struct tree_cursor at = tree_first(&task->keys); at.key; tree_next(&at))
        if (!file_store_find(&cache->store, at.key))
            shared = shared && file_store_share(&cache->store, file, at.key, &error);
    tasks_charge(&cache->tasks, task, 0);
    tasks_close(&cache->tasks, task);
    if (!shared && !cache->stopped)
        rebuild_tasks(cache, cache->tasks.plan);
    announce_if_stored(cache);
}

void cache_finish(struct cache *cache, struct job *job, const struct error *failure)
{
    struct task *task = job->task;
    pthread_mutex_lock(&cache->lock);
    assert(task->running && cache->running > 0);
    task->running = false;
    cache->running--;
    if (!tree_count(&task->keys)) {
        assert(cache->tasks.retiring > 0);
        cache->tasks.retiring--;
        tasks_close(&cache->tasks, task);
        pthread_cond_broadcast(&cache->work);
    } else if (failure) {
        postpone(cache, task, failure);
    } else {
        store(cache, task);
    }
    refcount_release(task);
    refcount_release(job->plan);
    pthread_mutex_unlock(&cache->lock);
}

struct cache_progress cache_progress(struct cache *cache)
{
    pthread_mutex_lock(&cache->lock);
    const struct tasks *tasks = &cache->tasks;
    struct cache_progress progress = {cache->changes + cache->store.changes,
                                      tree_count(&cache->store.by_key) + tree_count(&tasks->open) +
                                          tasks->refusal_count,
                                      !cache->running && cache->next == tasks->queue_length};
    pthread_mutex_unlock(&cache->lock);
    return progress;
}

static void write_failure(struct buffer *out, const char *key, const char *reason)
{
    char content[ID_MAX_LENGTH + 1];
    const char *item = pair_split(key, content);
    json_write_raw(out, "{\"content\":");
    json_write_text(out, content);
    json_write_key(out, "item");
    json_write_text(out, item);
    json_write_key(out, "reason");
    json_write_text(out, reason);
    buffer_add_char(out, '}');
}

static void write_failures(const struct tasks *tasks, struct buffer *out)
{
    size_t count = 0;
    json_write_key(out, "failed");
    buffer_add_char(out, '[');
    for (size_t i = 0; i < tasks->queue_length; i++) {
        const struct task *task = tasks->queue[i];
        if (!task->reason)
            continue;
        for (struct tree_cursor at = tree_first(&task->keys);
             at.key && count++ < MAX_REPORTED_FAILURES; tree_next(&at))
            write_failure(out, at.key, task->reason);
    }
    for (size_t i = 0; i < tasks->refusal_count && count++ < MAX_REPORTED_FAILURES; i++)
        write_failure(out, tasks->refusals[i].key, tasks->refusals[i].reason);
    buffer_add_char(out, ']');
}

/*
 * Leaves out of the inventory the items that the plan purges and that have been fetched anew. Until
 * a report carries the plan's version, only their absence tells the daemon that the old bytes are
 * gone. Its next plan then lacks the purge, and they are reported again.
 */
static void omit_replaced(const struct cache *cache, struct tree *held)
{
    if (!cache->current || is_stored(cache))
        return;
    const struct key_list *purge = &cache->tasks.plan->purge;
    for (size_t i = 0; i < purge->count; i++) {
        const struct file *file = file_store_find(&cache->store, purge->keys[i]);
        if (file && file->planned)
            tree_remove(held, purge->keys[i]);
    }
}

/* Renders from a snapshot, so that a long inventory holds up no download. */
static void unlock_and_write_holds(struct cache *cache, struct buffer *out)
{
    struct tree held = tree_copy(&cache->store.by_key);
    omit_replaced(cache, &held);
    pthread_mutex_unlock(&cache->lock);
    json_write_key(out, "holds");
    file_store_write_holds(&held, out);
    tree_clear(&held);
}

void cache_write_registration(struct cache *cache, struct buffer *out)
{
    pthread_mutex_lock(&cache->lock);
    cache->current = false;
    unlock_and_write_holds(cache, out);
}

void cache_write_report(struct cache *cache, struct buffer *out)
{
    pthread_mutex_lock(&cache->lock);
    if (is_stored(cache)) {
        json_write_key(out, "version");
        json_write_integer(out, cache->tasks.plan->version);
    }
    if (cache->current)
        write_failures(&cache->tasks, out);
    unlock_and_write_holds(cache, out);
}
