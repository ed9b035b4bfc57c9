#include "agent/tasks.h"

#include <inttypes.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"

#define CLASH "another item of the plan has the same path and other bytes"

static void finish_task(void *object)
{
    struct task *task = object;
    counted_release(task->orders);
    tree_clear(&task->keys);
    free(task->reason);
}

/* Leaves out the query, so that a fresh token in it does not cost the bytes already fetched. */
static void name_partial(const struct order *order, char name[DISK_NAME_LENGTH + 1])
{
    const struct location *location = &order->location;
    char *identity =
        memory_format("%s\n%.*s\n%" PRId64 "\n%s", location->path, (int)strcspn(location->url, "?"),
                      location->url, order->size, order->sha256);
    unsigned char digest[SHA256_DIGEST_LENGTH];
    SHA256((const unsigned char *)identity, strlen(identity), digest);
    for (size_t i = 0; i < sizeof digest; i++)
        snprintf(name + 2 * i, 3, "%02x", digest[i]);
    free(identity);
}

static bool is_current(const struct file *file, const struct order *order)
{
    /* A url that has become unusable is no reason to delete good bytes. */
    return file->stamp.size == order->size && strcmp(file->sha256, order->sha256) == 0 &&
           (order->problem || strcmp(file->path, order->location.path) == 0);
}

/* Whether another item with the same path, and with these properties, is the same file. */
static bool can_share(const struct order *order, int64_t size, const char *sha256, const char *url)
{
    return size == order->size && strcmp(sha256, order->sha256) == 0 &&
           (sha256[0] || strcmp(url, order->location.url) == 0);
}

void tasks_charge(struct tasks *tasks, struct task *task, int64_t bytes)
{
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
        disk_remove_partial(&tasks->shelf->disk, task->partial);
    tasks_charge(tasks, task, 0);
}

/* Marks the files that the plan keeps, and deletes what is purged or replaced. */
static void sort_files(struct shelf *shelf, const struct orders *orders)
{
    struct tree purge = {0};
    for (size_t i = 0; i < orders->purge.count; i++)
        tree_put(&purge, orders->purge.keys[i], NULL);
    for (struct tree_cursor at = tree_first(&shelf->by_path); at.key; tree_next(&at))
        ((struct file *)at.value)->planned = false;
    for (size_t i = 0; i < orders->count; i++) {
        const struct order *order = &orders->items[i];
        struct file *file = shelf_find(shelf, order->key);
        if (file && is_current(file, order)) {
            file->planned = true;
            /* That purge is of the bytes that these have replaced. */
            tree_remove(&purge, order->key);
        } else if (file) {
            shelf_release(shelf, order->key);
        }
    }
    for (struct tree_cursor at = tree_first(&purge); at.key; tree_next(&at))
        shelf_release(shelf, at.key);
    tree_clear(&purge);
}

static struct task *enqueue(struct tasks *tasks, const struct order *order)
{
    char partial[DISK_NAME_LENGTH + 1];
    name_partial(order, partial);
    struct task *task = counted_retain(tree_get(&tasks->open, partial));
    if (!task) {
        task = counted_create(sizeof *task, finish_task);
        memcpy(task->partial, partial, sizeof partial);
        tree_put(&tasks->open, partial, task);
    } else if (strcmp(task->order->location.url, order->location.url) != 0) {
        task->retry_at = 0;
    }
    counted_release(task->orders);
    task->orders = counted_retain(tasks->orders);
    task->order = order;
    tree_put(&task->keys, order->key, NULL);
    tasks->queue[tasks->queue_length++] = task;
    return task;
}

/* Sees to it that an item will be held, or says why not. `claims` has the tasks by path. */
static const char *provide(struct tasks *tasks, struct tree *claims, const struct order *order)
{
    struct file *file = shelf_find(tasks->shelf, order->key);
    if (file)
        return is_current(file, order) ? NULL : "the file that it replaces cannot be deleted";
    if (order->problem)
        return order->problem;
    const char *path = order->location.path;
    struct task *task = (struct task *)tree_get(claims, path);
    if (task) {
        if (!can_share(order, task->order->size, task->order->sha256, task->order->location.url))
            return CLASH;
        tree_put(&task->keys, order->key, NULL);
        return NULL;
    }
    file = shelf_at(tasks->shelf, path);
    if (file && can_share(order, file->stamp.size, file->sha256, file->url)) {
        struct error error;
        file->planned = true;
        if (shelf_share(tasks->shelf, file, order->key, &error))
            return NULL;
        return disk_is_full(&error) ? "disk full" : "the agent's index cannot be written";
    }
    if (file && file->planned)
        return CLASH;
    tree_put(claims, path, enqueue(tasks, order));
    return NULL;
}

/* Files that the daemon has not ranked go last. One that is listed twice is skipped later. */
static void list_surplus(struct tasks *tasks)
{
    const struct shelf *shelf = tasks->shelf;
    const struct key_list *evict = &tasks->orders->evict;
    tasks->surplus =
        memory_allocate(evict->count + tree_count(&shelf->by_path), sizeof(struct file *));
    for (size_t i = 0; i < evict->count; i++) {
        const struct file *file = shelf_find(shelf, evict->keys[i]);
        if (file && !file->planned)
            tasks->surplus[tasks->surplus_count++] = counted_retain(file);
    }
    for (struct tree_cursor at = tree_first(&shelf->by_path); at.key; tree_next(&at))
        if (!((const struct file *)at.value)->planned)
            tasks->surplus[tasks->surplus_count++] = counted_retain(at.value);
}

/* The partial files of an earlier run are resumed if the first plan wants them, or else deleted. */
static void adopt_partials(struct tasks *tasks)
{
    const struct disk *disk = &tasks->shelf->disk;
    struct tree names = {0};
    disk_list_partials(disk, &names);
    for (struct tree_cursor at = tree_first(&names); at.key; tree_next(&at)) {
        struct task *task = (struct task *)tree_get(&tasks->open, at.key);
        int64_t size = disk_stamp_partial(disk, at.key).size;
        if (task && size && size <= task->order->size)
            tasks_charge(tasks, task, size);
        else
            disk_remove_partial(disk, at.key);
    }
    tree_clear(&names);
}

static void clear_lists(struct tasks *tasks)
{
    for (size_t i = 0; i < tasks->queue_length; i++)
        counted_release(tasks->queue[i]);
    for (size_t i = 0; i < tasks->surplus_count; i++)
        counted_release(tasks->surplus[i]);
    free(tasks->queue);
    free(tasks->surplus);
    free(tasks->refusals);
    counted_release(tasks->orders);
    tasks->queue_length = tasks->refusal_count = tasks->surplus_count = tasks->surplus_next = 0;
}

void tasks_draw(struct tasks *tasks, const struct orders *orders)
{
    bool first = !tasks->orders;
    counted_retain(orders);
    clear_lists(tasks);
    tasks->orders = orders;
    tasks->queue = memory_allocate(orders->count, sizeof(struct task *));
    tasks->refusals = memory_allocate(orders->count, sizeof *tasks->refusals);
    struct tree before = tree_copy(&tasks->open);
    for (struct tree_cursor at = tree_first(&before); at.key; tree_next(&at))
        tree_clear(&((struct task *)at.value)->keys);

    sort_files(tasks->shelf, orders);
    struct tree claims = {0};
    for (size_t i = 0; i < orders->count; i++) {
        const char *reason = provide(tasks, &claims, &orders->items[i]);
        if (reason)
            tasks->refusals[tasks->refusal_count++] =
                (struct refusal){orders->items[i].key, reason};
    }
    tree_clear(&claims);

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
        if (tree_count(&file->keys) && shelf_drop(tasks->shelf, file))
            freed += file->stamp.size;
    }
    return freed;
}
