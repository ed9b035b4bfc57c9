/* Compares a plan with the file store, to list what to fetch, share, purge and evict. */
#include "agent/tasks.h"

#include <assert.h>
#include <inttypes.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"

#define CLASH "another item of the plan has the same path and other bytes"

static void finish_task(void *object)
{
    struct task *task = object;
    refcount_release(task->plan);
    tree_clear(&task->keys);
    free(task->reason);
}

/* Leaves out the query, so that a fresh token in it does not cost the bytes already fetched. */
static void name_partial(const struct planned_item *planned, char name[DISK_NAME_LENGTH + 1])
{
    const struct location *location = &planned->location;
    char *identity =
        memory_format("%s\n%.*s\n%" PRId64 "\n%s", location->path, (int)strcspn(location->url, "?"),
                      location->url, planned->size, planned->sha256);
    unsigned char digest[SHA256_DIGEST_LENGTH];
    SHA256((const unsigned char *)identity, strlen(identity), digest);
    for (size_t i = 0; i < sizeof digest; i++)
        snprintf(name + 2 * i, 3, "%02x", digest[i]);
    free(identity);
}

static bool is_current(const struct file *file, const struct planned_item *planned)
{
    /* A url that has become unusable is no reason to delete good bytes. */
    return file->stamp.size == planned->size && strcmp(file->sha256, planned->sha256) == 0 &&
           (planned->problem || strcmp(file->path, planned->location.path) == 0);
}

/* Whether another item with the same path, and with these properties, is the same file. */
static bool can_share(const struct planned_item *planned, int64_t size, const char *sha256,
                      const char *url)
{
    return size == planned->size && strcmp(sha256, planned->sha256) == 0 &&
           (sha256[0] || strcmp(url, planned->location.url) == 0);
}

void tasks_charge(struct tasks *tasks, struct task *task, int64_t bytes)
{
    assert(bytes >= 0 && tasks->charged >= task->charged);
    tasks->charged += bytes - task->charged;
    task->charged = bytes;
}

void tasks_close(struct tasks *tasks, struct task *task)
{
    tree_clear(&task->keys);
    if (tree_get(&tasks->open, task->partial) == task)
        tree_remove(&tasks->open, task->partial);
    if (task->running) {
        task->cancel = true;
        tasks->retiring++;
        return;
    }
    if (task->charged)
        disk_remove_partial(&tasks->store->disk, task->partial);
    tasks_charge(tasks, task, 0);
}

/* Marks the files that the plan keeps, and deletes what is purged or replaced. */
static void mark_and_purge(struct file_store *store, const struct agent_plan *plan)
{
    struct tree purge = {0};
    for (size_t i = 0; i < plan->purge.count; i++)
        tree_put(&purge, plan->purge.keys[i], NULL);
    for (struct tree_cursor at = tree_first(&store->by_path); at.key; tree_next(&at))
        ((struct file *)at.value)->planned = false;
    for (size_t i = 0; i < plan->count; i++) {
        const struct planned_item *planned = &plan->items[i];
        struct file *file = file_store_find(store, planned->key);
        if (file && is_current(file, planned)) {
            file->planned = true;
            /* A purge of this key means the old bytes, which this file has already replaced. */
            tree_remove(&purge, planned->key);
        } else if (file) {
            file_store_release(store, planned->key);
        }
    }
    for (struct tree_cursor at = tree_first(&purge); at.key; tree_next(&at))
        file_store_release(store, at.key);
    tree_clear(&purge);
}

static struct task *enqueue(struct tasks *tasks, const struct planned_item *planned)
{
    char partial[DISK_NAME_LENGTH + 1];
    name_partial(planned, partial);
    struct task *task = refcount_retain(tree_get(&tasks->open, partial));
    if (!task) {
        task = refcount_create(sizeof *task, finish_task);
        memcpy(task->partial, partial, sizeof partial);
        tree_put(&tasks->open, partial, task);
    } else if (strcmp(task->planned->location.url, planned->location.url) != 0) {
        task->retry_at = 0;
    }
    refcount_release(task->plan);
    task->plan = refcount_retain(tasks->plan);
    task->planned = planned;
    tree_put(&task->keys, planned->key, NULL);
    assert(tasks->queue_length < tasks->plan->count);
    tasks->queue[tasks->queue_length++] = task;
    return task;
}

/* Arranges for an item to be held, or says why not. `by_path` has the tasks so far. */
static const char *provide(struct tasks *tasks, struct tree *by_path,
                           const struct planned_item *planned)
{
    struct file *file = file_store_find(tasks->store, planned->key);
    if (file)
        return is_current(file, planned) ? NULL : "the file that it replaces cannot be deleted";
    if (planned->problem)
        return planned->problem;
    const char *path = planned->location.path;
    struct task *task = (struct task *)tree_get(by_path, path);
    if (task) {
        if (!can_share(planned, task->planned->size, task->planned->sha256,
                       task->planned->location.url))
            return CLASH;
        tree_put(&task->keys, planned->key, NULL);
        return NULL;
    }
    file = file_store_at(tasks->store, path);
    if (file && can_share(planned, file->stamp.size, file->sha256, file->url)) {
        struct error error;
        file->planned = true;
        if (file_store_share(tasks->store, file, planned->key, &error))
            return NULL;
        return disk_is_full(&error) ? "disk full" : "the agent's index cannot be written";
    }
    if (file && file->planned)
        return CLASH;
    tree_put(by_path, path, enqueue(tasks, planned));
    return NULL;
}

/* Files that the daemon has not ranked go last. One that is listed twice is skipped later. */
static void list_surplus(struct tasks *tasks)
{
    const struct file_store *store = tasks->store;
    const struct key_list *evict = &tasks->plan->evict;
    tasks->surplus =
        memory_allocate(evict->count + tree_count(&store->by_path), sizeof(struct file *));
    for (size_t i = 0; i < evict->count; i++) {
        const struct file *file = file_store_find(store, evict->keys[i]);
        if (file && !file->planned)
            tasks->surplus[tasks->surplus_count++] = refcount_retain(file);
    }
    for (struct tree_cursor at = tree_first(&store->by_path); at.key; tree_next(&at))
        if (!((const struct file *)at.value)->planned)
            tasks->surplus[tasks->surplus_count++] = refcount_retain(at.value);
}

/* The partial files of an earlier run are resumed if the first plan wants them, or else deleted. */
static void adopt_partials(struct tasks *tasks)
{
    const struct disk *disk = &tasks->store->disk;
    struct tree names = {0};
    disk_list_partials(disk, &names);
    for (struct tree_cursor at = tree_first(&names); at.key; tree_next(&at)) {
        struct task *task = (struct task *)tree_get(&tasks->open, at.key);
        int64_t size = disk_stamp_partial(disk, at.key).size;
        if (task && size && size <= task->planned->size)
            tasks_charge(tasks, task, size);
        else
            disk_remove_partial(disk, at.key);
    }
    tree_clear(&names);
}

static void clear_lists(struct tasks *tasks)
{
    for (size_t i = 0; i < tasks->queue_length; i++)
        refcount_release(tasks->queue[i]);
    for (size_t i = 0; i < tasks->surplus_count; i++)
        refcount_release(tasks->surplus[i]);
    free(tasks->queue);
    free(tasks->surplus);
    free(tasks->refusals);
    refcount_release(tasks->plan);
    tasks->queue_length = tasks->refusal_count = tasks->surplus_count = tasks->surplus_next = 0;
}

void tasks_update(struct tasks *tasks, const struct agent_plan *plan)
{
    bool first = !tasks->plan;
    refcount_retain(plan);
    clear_lists(tasks);
    tasks->plan = plan;
    tasks->queue = memory_allocate(plan->count, sizeof(struct task *));
    tasks->refusals = memory_allocate(plan->count, sizeof *tasks->refusals);
    struct tree before = tree_copy(&tasks->open);
    for (struct tree_cursor at = tree_first(&before); at.key; tree_next(&at))
        tree_clear(&((struct task *)at.value)->keys);

    mark_and_purge(tasks->store, plan);
    struct tree by_path = {0};
    for (size_t i = 0; i < plan->count; i++) {
        const char *reason = provide(tasks, &by_path, &plan->items[i]);
        if (reason)
            tasks->refusals[tasks->refusal_count++] = (struct refusal){plan->items[i].key, reason};
    }
    tree_clear(&by_path);

    for (struct tree_cursor at = tree_first(&before); at.key; tree_next(&at))
        if (!tree_count(&((const struct task *)at.value)->keys))
            tasks_close(tasks, (struct task *)at.value);
    tree_clear(&before);
    list_surplus(tasks);
    if (first)
        adopt_partials(tasks);
}

void tasks_clear(struct tasks *tasks)
{
    clear_lists(tasks);
    tree_clear(&tasks->open);
}

int64_t tasks_evict(struct tasks *tasks, int64_t bytes)
{
    int64_t freed = 0;
    while (freed < bytes && tasks->surplus_next < tasks->surplus_count) {
        struct file *file = tasks->surplus[tasks->surplus_next++];
        if (tree_count(&file->keys) && file_store_drop(tasks->store, file))
            freed += file->stamp.size;
    }
    return freed;
}
