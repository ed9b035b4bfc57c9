/* Keeps the account of room, evicts for it, and schedules the retries. */
#include "agent/fill/tasks.h"

#include <assert.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/units.h"
#include "delivery/backoff.h"

#define FIRST_RETRY 1.0
#define LAST_RETRY 300.0
#define LOGGED_REFUSALS 10

struct task *tasks_get(struct local_item *item)
{
    if (!item->task) {
        item->task = memory_allocate(1, sizeof *item->task);
        item->task->item = item;
    }
    return item->task;
}

static void set_reason(struct tasks *tasks, struct task *task, enum log_level level,
                       const char *reason)
{
    char content[ID_MAX_LENGTH + 1];
    const char *item = pair_split(task->item->key, content);
    log_write(task->reason ? LOG_LEVEL_DEBUG : level, "item \"%s\" of \"%s\": %s", item, content,
              reason);
    if (!task->reason || strcmp(task->reason, reason) != 0)
        tasks->changes++;
    free(task->reason);
    task->reason = memory_copy_text(reason);
    tree_put(&tasks->failing, task->item->key, NULL);
}

bool tasks_prefetches(const struct tasks *tasks, const struct local_item *item)
{
    return !item->is_optional || tasks->is_window_open || (item->task && item->task->is_forced);
}

void tasks_queue(struct tasks *tasks, struct local_item *item)
{
    assert(item->planned && !item->bytes);
    if (item->planned->problem) {
        bool is_among_first = tree_count(&tasks->failing) < LOGGED_REFUSALS;
        tasks_close(tasks, item);
        set_reason(tasks, tasks_get(item), is_among_first ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG,
                   item->planned->problem);
        item->task->retry_at = INFINITY;
    } else if (item->list != &tasks->table->queue && !(item->task && item->task->running) &&
               tasks_prefetches(tasks, item)) {
        item_table_put_last(&tasks->table->queue, item);
    }
}

static void free_task(struct task *task)
{
    if (task)
        free(task->reason);
    free(task);
}

static void discard_task(struct tasks *tasks, struct task *task)
{
    if (task->partial[0])
        disk_remove_partial(&tasks->table->store->disk, task->partial);
    tasks_charge(tasks, task, 0);
    free_task(task);
}

void tasks_close(struct tasks *tasks, struct local_item *item)
{
    struct task *task = item->task;
    if (item->list != &tasks->table->surplus)
        item_table_unlist(item);
    for (struct task *single = tasks->singles; single; single = single->next) {
        if (single->item == item) {
            single->item = NULL;
            single->cancel = true;
        }
    }
    if (!task)
        return;
    tree_remove(&tasks->failing, item->key);
    item->task = NULL;
    task->item = NULL;
    if (task->running) {
        task->cancel = true;
        tasks->retiring++;
    } else {
        discard_task(tasks, task);
    }
}

void tasks_retire(struct tasks *tasks, struct task *task)
{
    assert(!task->item && !task->running && tasks->retiring > 0);
    tasks->retiring--;
    discard_task(tasks, task);
}

void tasks_clear(struct tasks *tasks)
{
    for (struct tree_cursor at = tree_first(&tasks->table->items); at.key; tree_next(&at))
        free_task(((const struct local_item *)at.value)->task);
    tree_clear(&tasks->failing);
    tree_clear(&tasks->measured);
    tree_clear(&tasks->pinned);
}

/* Leaves the task charged with its partial file alone, and without that if room is short. */
static void settle_partial(struct tasks *tasks, struct task *task, const struct error *failure)
{
    const struct disk *disk = &tasks->table->store->disk;
    int64_t size = task->partial[0] ? disk_stamp_partial(disk, task->partial).size : 0;
    if (task->partial[0] && (!size || disk_is_full(failure) || task->measured)) {
        disk_remove_partial(disk, task->partial);
        task->partial[0] = '\0';
        size = 0;
    }
    tasks_charge(tasks, task, size);
}

void tasks_postpone(struct tasks *tasks, struct task *task, const struct error *failure)
{
    assert(!task->running && task->item);
    settle_partial(tasks, task, failure);
    /* The disk can fill up before the capacity is reached; evict to make room then too. */
    if (disk_is_full(failure) && tasks_evict(tasks, task->item->planned->size)) {
        if (tasks_prefetches(tasks, task->item))
            item_table_put_first(&tasks->table->queue, task->item);
        return;
    }
    task->is_blocked = failure->kind == ERROR_CONFLICT || failure->kind == ERROR_TOO_LARGE;
    task->retry_at = clock_monotonic() +
                     backoff_pause(&tasks->random, ++task->failures, FIRST_RETRY, LAST_RETRY);
    tasks->retry_at = fmin(tasks->retry_at, task->retry_at);
    set_reason(tasks, task, LOG_LEVEL_WARNING, failure->detail);
}

void tasks_delay(struct tasks *tasks, struct task *task, const struct error *failure,
                 double seconds)
{
    assert(!task->running && task->item);
    settle_partial(tasks, task, failure);
    task->is_blocked = false;
    /* Rounded, so that many come due together: each time that some do, all are looked at. */
    double step = exp2(floor(log2(seconds / 2)));
    task->retry_at = step * floor((clock_monotonic() + seconds) / step);
    tasks->retry_at = fmin(tasks->retry_at, task->retry_at);
    set_reason(tasks, task, LOG_LEVEL_DEBUG, failure->detail);
}

void tasks_drop_reason(struct tasks *tasks, struct task *task)
{
    tasks->changes += task->reason != NULL;
    free(task->reason);
    task->reason = NULL;
    task->retry_at = 0;
    tree_remove(&tasks->failing, task->item->key);
}

void tasks_suspend(struct tasks *tasks, struct local_item *item)
{
    item_table_unlist(item);
    if (item->task && item->task->running)
        item->task->cancel = true;
    else if (item->task)
        tasks_drop_reason(tasks, item->task);
}

void tasks_rest(struct tasks *tasks, struct task *task)
{
    assert(!task->running && task->item);
    task->cancel = false;
    settle_partial(tasks, task, &(struct error){0});
    tasks_queue(tasks, task->item);
}

struct task *tasks_begin_single(struct tasks *tasks, struct local_item *item, int64_t position)
{
    struct task *task = memory_allocate(1, sizeof *task), *own = item->task;
    *task = (struct task){.item = item, .running = true, .is_single = true, .next = tasks->singles};
    tasks->singles = task;
    assert(!own || !own->running);
    if (own && own->partial[0] && own->partial_position == position) {
        memcpy(task->partial, own->partial, sizeof task->partial);
        task->partial_position = position;
        task->charged = own->charged;
        own->partial[0] = '\0';
        own->charged = 0;
    }
    return task;
}

void tasks_end_single(struct tasks *tasks, struct task *task, const struct error *failure)
{
    struct local_item *item = task->item;
    struct task **link = &tasks->singles;
    while (*link != task)
        link = &(*link)->next;
    *link = task->next;
    discard_task(tasks, task);
    if (!item || item->bytes || tasks_prefetches(tasks, item) ||
        (item->task && item->task->running))
        return;
    if (failure) {
        tasks_postpone(tasks, tasks_get(item), failure);
    } else if (item->task && item->task->reason) {
        tasks_drop_reason(tasks, item->task);
        item->task->failures = 0;
    }
}

void tasks_retry_due(struct tasks *tasks, double now)
{
    if (now < tasks->retry_at)
        return;
    tasks->retry_at = INFINITY;
    for (struct tree_cursor at = tree_first(&tasks->failing); at.key; tree_next(&at)) {
        struct local_item *item = item_table_find(tasks->table, at.key);
        if (item->task->retry_at <= now)
            tasks_queue(tasks, item);
        else
            tasks->retry_at = fmin(tasks->retry_at, item->task->retry_at);
    }
}

void tasks_retry_blocked(struct tasks *tasks)
{
    for (struct tree_cursor at = tree_first(&tasks->failing); at.key; tree_next(&at)) {
        struct local_item *item = item_table_find(tasks->table, at.key);
        if (item->task->is_blocked)
            tasks_queue(tasks, item);
    }
}

void tasks_complete(struct tasks *tasks, struct task *task)
{
    struct local_item *item = task->item;
    const struct planned_item *planned = item->planned;
    struct index_totals totals = index_sum(tasks->table->store->index, item->key);
    tasks_close(tasks, item);
    if (totals.files != planned_item_count_files(planned) || !totals.bytes ||
        (!planned->estimated && totals.bytes != planned->size)) {
        tasks_queue(tasks, item);
        return;
    }
    item_table_set_bytes(tasks->table, item, totals.bytes);
    tasks_note_size(tasks, item);
}

void tasks_repair(struct tasks *tasks)
{
    struct item_table *table = tasks->table;
    while (tree_count(&table->store->damaged)) {
        struct tree damaged = table->store->damaged;
        table->store->damaged = (struct tree){0};
        for (struct tree_cursor at = tree_first(&damaged); at.key; tree_next(&at)) {
            struct local_item *item = item_table_find(table, at.key);
            if (!item || !item->bytes)
                continue;
            item_table_set_bytes(table, item, 0);
            /* The daemon purges only what is reported, so the rest of it could stay for ever. */
            if (item->planned)
                tasks_queue(tasks, item);
            else if (tasks->has_plan)
                item_table_remove(table, item);
        }
        tree_clear(&damaged);
        if (tasks->has_plan)
            file_store_sweep(table->store);
    }
}

int64_t tasks_get_real_size(const struct local_item *item)
{
    if (!item->planned || !item->planned->estimated)
        return 0;
    return item->bytes || !item->task ? item->bytes : item->task->measured;
}

void tasks_note_size(struct tasks *tasks, const struct local_item *item)
{
    if (!tasks_get_real_size(item))
        return;
    tree_put(&tasks->measured, item->key, NULL);
    tasks->changes++;
}

static int64_t sum_files(const struct file_store *store)
{
    return store->used + store->kept.bytes;
}

int64_t tasks_get_excess(const struct tasks *tasks)
{
    return sum_files(tasks->table->store) + tasks->charged - tasks->capacity;
}

void tasks_charge(struct tasks *tasks, struct task *task, int64_t bytes)
{
    assert(bytes >= 0 && tasks->charged >= task->charged);
    tasks->charged += bytes - task->charged;
    task->charged = bytes;
}

bool tasks_reserve(struct tasks *tasks, struct task *task, int64_t bytes, struct error *error)
{
    int64_t more = bytes > task->charged ? bytes - task->charged : 0;
    if (bytes <= tasks->capacity) {
        tasks_evict(tasks, tasks_get_excess(tasks) + more);
        if (!more || tasks_get_excess(tasks) + more <= 0) {
            tasks_charge(tasks, task, task->charged + more);
            return true;
        }
    }
    return error_set(error, ERROR_TOO_LARGE, "no room: the plan exceeds the agent's capacity of %s",
                     units_format_size(tasks->capacity).text);
}

int64_t tasks_evict(struct tasks *tasks, int64_t bytes)
{
    struct item_table *table = tasks->table;
    struct file_store *store = table->store;
    int64_t before = sum_files(store);
    while (before - sum_files(store) < bytes && !store->stopping) {
        if (file_store_drop_kept(store, "their room was needed"))
            continue;
        if (!table->surplus.first)
            break;
        item_table_remove(table, table->surplus.first);
        file_store_sweep(store);
    }
    return before - sum_files(store);
}
