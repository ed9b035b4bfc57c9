/* Moves items in and out of the queue as the mode, the pins and the time of day change. */
#include "agent/fill/prefetch.h"

#include <time.h>

#include "agent/fill/sharing.h"
#include "base/log.h"

bool prefetch_is_optional(const struct tasks *tasks, const struct local_item *item)
{
    char content[ID_MAX_LENGTH + 1];
    pair_split(item->key, content);
    return tasks->fill.timing != FILL_NOW && !tree_has(&tasks->pinned, content);
}

static bool is_window_open(const struct fill_mode *fill)
{
    time_t now = time(NULL);
    struct tm local;
    return fill->timing == FILL_IN_WINDOW && localtime_r(&now, &local) &&
           fill_mode_prefetches(fill, local.tm_hour * 60 + local.tm_min);
}

static void sort_items(struct tasks *tasks)
{
    struct item_table *table = tasks->table;
    for (struct tree_cursor at = tree_first(&table->items); at.key; tree_next(&at)) {
        struct local_item *item = (struct local_item *)at.value;
        item_table_set_optional(table, item, prefetch_is_optional(tasks, item));
        if (!item->planned || item->bytes || item->planned->problem)
            continue;
        if (tasks_prefetches(tasks, item))
            tasks_queue(tasks, item);
        else
            tasks_suspend(tasks, item);
    }
}

void prefetch_take_plan(struct tasks *tasks, const struct agent_plan *plan)
{
    if (fill_mode_equal(&tasks->fill, &plan->fill) && tree_equal(&tasks->pinned, &plan->prefetch))
        return;
    tasks->fill = plan->fill;
    tasks->is_window_open = is_window_open(&plan->fill);
    tree_clear(&tasks->pinned);
    tasks->pinned = tree_copy(&plan->prefetch);
    sort_items(tasks);
}

void prefetch_follow_clock(struct tasks *tasks)
{
    if (tasks->is_window_open == is_window_open(&tasks->fill))
        return;
    tasks->is_window_open = !tasks->is_window_open;
    log_info("the window for prefetching has %s", tasks->is_window_open ? "opened" : "closed");
    sort_items(tasks);
}

static bool awaits_viewers(const struct tasks *tasks, const struct local_item *item)
{
    return item->planned && !item->planned->problem && !item->bytes &&
           !tasks_prefetches(tasks, item) && !(item->task && item->task->running);
}

static void complete(struct tasks *tasks, struct local_item *item)
{
    item->complete_to = 0;
    tasks_complete(tasks, tasks_get(item));
    /* Its sizes do not add up. A whole pass finds the wrong file, or gives the reason. */
    if (!item->bytes && index_sum(tasks->table->store->index, item->key).files ==
                            planned_item_count_files(item->planned)) {
        tasks_get(item)->is_forced = true;
        tasks_queue(tasks, item);
    }
}

void prefetch_note_progress(struct tasks *tasks, struct local_item *item, const char *origin)
{
    if (!awaits_viewers(tasks, item))
        return;
    struct planned_item_cursor cursor;
    planned_item_start(item->planned, origin, &cursor);
    struct wanted_file wanted = {tasks->table, origin, item, &cursor.file};
    int64_t count = planned_item_count_files(item->planned), size = 0;
    while (item->complete_to < count && !planned_item_seek(&cursor, item->complete_to) &&
           sharing_claim(&wanted, &size))
        item->complete_to++;
    planned_item_stop(&cursor);
    if (item->complete_to >= count)
        complete(tasks, item);
}

void prefetch_note_entry(struct tasks *tasks, struct local_item *item, const char *origin)
{
    item->complete_to = 0;
    if (!item->saved)
        prefetch_note_progress(tasks, item, origin);
    else if (awaits_viewers(tasks, item) &&
             index_sum(tasks->table->store->index, item->key).files ==
                 planned_item_count_files(item->planned))
        complete(tasks, item);
}
