/* Hands out items within the capacity, and takes in their files one by one. */
#include "agent/fill/job.h"

#include <assert.h>
#include <inttypes.h>

#include "agent/fill/cache_state.h"
#include "agent/fill/origin_queues.h"
#include "agent/fill/origins.h"
#include "agent/fill/partials.h"
#include "agent/fill/prefetch.h"
#include "agent/fill/sharing.h"
#include "base/clock.h"
#include "base/memory.h"

/* An item with up to this many files can only meet a disk that is full anyway. */
#define ORDINARY_FILES 1000

/* The capacity counts bytes, which does not bound the inodes and blocks of tiny files. */
static bool check_count(struct cache *cache, int64_t files, struct error *error)
{
    while (files > ORDINARY_FILES && files > disk_count_free_files(&cache->store.disk) / 2)
        if (!file_store_drop_kept(&cache->store, "their inodes were needed"))
            return error_set(
                error, ERROR_SYSTEM,
                "too many files: they would take over half of the free inodes or blocks");
    return true;
}

/* An estimate reserves nothing: its files get their room as their sizes become known. */
static bool prepare(struct cache *cache, struct task *task, struct error *error)
{
    struct local_item *item = task->item;
    const struct planned_item *planned = item->planned;
    struct index_totals stored =
        item->saved ? index_sum(cache->store.index, item->key) : (struct index_totals){0};
    int64_t size = planned->estimated ? task->measured : planned->size;
    return check_count(cache, planned_item_count_files(planned) - stored.files, error) &&
           tasks_reserve(&cache->tasks, task, size - stored.bytes, error);
}

static struct task *next_task(struct cache *cache, bool is_spare)
{
    /*
     * Start nothing while a cancelled job runs: it still has its room, and a new task may use the
     * same partial file.
     */
    for (struct local_item *item;
         !cache->tasks.retiring && (item = origin_queues_next(cache, is_spare));) {
        struct task *task = item->task;
        struct error error;
        item_table_unlist(task->item);
        if (prepare(cache, task, &error))
            return task;
        tasks_postpone(&cache->tasks, task, &error);
    }
    return NULL;
}

bool job_take(struct cache *cache, bool is_spare, struct job *job)
{
    struct task *task = NULL;
    pthread_mutex_lock(&cache->lock);
    while (!cache->stopped && !(task = next_task(cache, is_spare)))
        pthread_cond_wait(is_spare ? &cache->spare_work : &cache->work, &cache->lock);
    if (task) {
        assert(!task->running &&
               cache->running_count < cache->settings->parallel + CACHE_SPARE_FETCHERS);
        task->running = true;
        task->is_spare = is_spare;
        cache->running[cache->running_count++] = task;
        *job = (struct job){.planned = refcount_retain(task->item->planned),
                            .plan_version = cache->version,
                            .disk = &cache->store.disk,
                            .cancel = &task->cancel,
                            .cache = cache,
                            .task = task};
    }
    pthread_mutex_unlock(&cache->lock);
    return task != NULL;
}

static void release_path(struct job *job)
{
    if (!job->path)
        return;
    tree_remove(&job->cache->fetching, job->path);
    pthread_cond_broadcast(&job->cache->path_free);
    free(job->path);
    job->path = NULL;
}

/* Takes the lock, whatever the result. A job that is not cancelled has its item. */
static bool enter(struct job *job, struct error *error)
{
    pthread_mutex_lock(&job->cache->lock);
    return !job->task->cancel || error_set(error, ERROR_SYSTEM, "cancelled");
}

static void leave(struct job *job)
{
    cache_state_settle(job->cache);
    pthread_mutex_unlock(&job->cache->lock);
}

static void end_running(struct cache *cache, struct task *task)
{
    unsigned i = 0;
    while (cache->running[i] != task)
        i++;
    cache->running[i] = cache->running[--cache->running_count];
    task->running = false;
}

static void note_failure(const struct job *job, const struct error *failure)
{
    struct tasks *tasks = &job->cache->tasks;
    struct local_item *item = job->task->item;
    if (job->measured && item->planned->estimated) {
        job->task->measured = job->measured;
        tasks_note_size(tasks, item);
    }
    if (job->is_turned_away)
        origin_queues_park(job->cache, job->task, failure);
    else
        tasks_postpone(tasks, job->task, failure);
    /* The entry that came meanwhile may work. */
    if (item->planned != job->planned)
        tasks_queue(tasks, item);
}

void job_finish(struct job *job, const struct error *failure)
{
    struct cache *cache = job->cache;
    pthread_mutex_lock(&cache->lock);
    release_path(job);
    end_running(cache, job->task);
    if (!job->task->item)
        tasks_retire(&cache->tasks, job->task);
    else if (!failure)
        tasks_complete(&cache->tasks, job->task);
    else if (!cache->stopped && job->task->cancel)
        tasks_rest(&cache->tasks, job->task);
    else if (!cache->stopped)
        note_failure(job, failure);
    leave(job);
    refcount_release(job->planned);
}

static enum job_claim claim(struct job *job, const struct planned_file *file, int64_t *size,
                            struct error *error)
{
    struct cache *cache = job->cache;
    struct wanted_file wanted = {&cache->table, cache->settings->origin, job->task->item, file};
    if (sharing_claim(&wanted, size))
        return JOB_HAS_FILE;
    if (!sharing_make_way(&wanted, &job->is_apart, error))
        return JOB_FAILED;
    partials_choose(&cache->tasks, job->task, file->position);
    memcpy(job->partial, job->task->partial, sizeof job->partial);
    job->head = (struct head){0};
    job->task->origin = origins_find(cache->settings->origins, file->location.url);
    job->path = memory_copy_text(file->location.path);
    tree_put(&cache->fetching, job->path, NULL);
    return JOB_MUST_FETCH;
}

enum job_claim job_claim(struct job *job, const struct planned_file *file, int64_t *size,
                         struct error *error)
{
    struct cache *cache = job->cache;
    pthread_mutex_lock(&cache->lock);
    release_path(job);
    while (!job->task->cancel && tree_has(&cache->fetching, file->location.path))
        pthread_cond_wait(&cache->path_free, &cache->lock);
    enum job_claim result = JOB_FAILED;
    if (job->task->cancel)
        error_set(error, ERROR_SYSTEM, "cancelled");
    else
        result = claim(job, file, size, error);
    leave(job);
    return result;
}

static bool may_fetch_single(const struct cache *cache, const struct local_item *item,
                             const struct planned_file *file)
{
    const struct task *own = item->task;
    return !cache->stopped && !item->bytes && !tasks_prefetches(&cache->tasks, item) &&
           !(own && (own->running || own->retry_at > clock_monotonic())) &&
           !tree_has(&cache->fetching, file->location.path);
}

static void end_single(struct job *job, const struct error *failure)
{
    struct cache *cache = job->cache;
    struct local_item *item = job->task->item;
    release_path(job);
    tasks_end_single(&cache->tasks, job->task, cache->stopped ? NULL : failure);
    if (item && !failure)
        prefetch_note_progress(&cache->tasks, item, cache->settings->origin);
}

enum job_claim job_take_file(struct cache *cache, const struct planned_item *planned,
                             const struct planned_file *file, bool may_fetch, struct job *job)
{
    if (!cache_state_lock_for_viewer(cache))
        return JOB_FAILED;
    struct local_item *item = item_table_find(&cache->table, planned->key);
    struct wanted_file wanted = {&cache->table, cache->settings->origin, item, file};
    enum job_claim result = JOB_FAILED;
    struct error error;
    int64_t size = 0;
    *job = (struct job){.planned = planned, .disk = &cache->store.disk, .cache = cache};
    bool is_current = item && item->planned == planned;
    if (is_current && sharing_claim(&wanted, &size)) {
        result = JOB_HAS_FILE;
        prefetch_note_progress(&cache->tasks, item, cache->settings->origin);
    } else if (is_current && may_fetch && may_fetch_single(cache, item, file)) {
        job->task = tasks_begin_single(&cache->tasks, item, file->position);
        job->cancel = &job->task->cancel;
        result = claim(job, file, &size, &error);
        if (result != JOB_MUST_FETCH)
            end_single(job, result == JOB_FAILED ? &error : NULL);
    }
    leave(job);
    return result;
}

void job_finish_file(struct job *job, const struct error *failure)
{
    pthread_mutex_lock(&job->cache->lock);
    end_single(job, failure);
    leave(job);
}

bool job_reserve(struct job *job, int64_t bytes, struct error *error)
{
    bool done = enter(job, error) && tasks_reserve(&job->cache->tasks, job->task, bytes, error);
    leave(job);
    return done;
}

static bool store(struct job *job, const struct planned_file *file, int64_t *size,
                  struct error *error)
{
    struct cache *cache = job->cache;
    struct task *task = job->task;
    struct index_use use = {.position = file->position};
    char *head = head_format(&job->head);
    struct index_file added = {.path = file->location.path,
                               .variant = job->is_apart ? file->location.url : "",
                               .url = file->location.url,
                               .sha256 = file->sha256,
                               .version = item_table_get_version(task->item),
                               .head = head_is_known(&job->head) ? head : ""};
    snprintf(use.item.key, sizeof use.item.key, "%s", task->item->key);
    if (!task->item->saved)
        item_table_save(&cache->table, task->item);
    bool is_added = file_store_add(&cache->store, &added, job->partial, &use, error);
    if (is_added && file->location.ranged && !file->sha256[0])
        piece_versions_check(&cache->pieces, &cache->store, &added);
    free(head);
    if (!is_added)
        return false;
    *size = added.stamp.size;
    task->partial[0] = '\0';
    tasks_charge(&cache->tasks, task, task->charged > *size ? task->charged - *size : 0);
    return true;
}

bool job_store(struct job *job, const struct planned_file *file, int64_t *size, struct error *error)
{
    bool done = enter(job, error) && store(job, file, size, error);
    release_path(job);
    leave(job);
    return done;
}

static int64_t visit_stored(struct job *job, int64_t position, bool discard)
{
    struct file_store *store = &job->cache->store;
    struct index_file stored = {0};
    struct error error;
    bool found = enter(job, &error) &&
                 index_find_used_file(store->index, job->planned->key, position, &stored);
    release_path(job);
    if (found && discard)
        file_store_drop(store, &stored);
    leave(job);
    buffer_free(&stored.texts);
    return found ? stored.stamp.size : PLANNED_ITEM_UNSIZED;
}

int64_t job_get_stored_size(struct job *job, int64_t position)
{
    return visit_stored(job, position, false);
}

void job_discard(struct job *job, int64_t position)
{
    visit_stored(job, position, true);
}
