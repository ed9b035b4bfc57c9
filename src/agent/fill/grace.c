/*
 * A purge is measured by the files that it would really delete, so those that other items take over
 * do not count, and those of unfinished and replaced items do.
 */
#include "agent/fill/grace.h"

#include <math.h>

#include "agent/fill/kept_index.h"
#include "agent/fill/sharing.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/units.h"

/* A purge is large if it takes more than one in so many of the stored bytes. */
#define LARGE_SHARE 3
#define EXPIRED_AT_A_TIME 2000

static int64_t get_milliseconds(void)
{
    return (int64_t)(clock_wall() * 1000);
}

void grace_note_item(struct tasks *tasks, const struct local_item *item)
{
    if (tasks->purge_grace <= 0 || !item->saved)
        return;
    kept_index_note_item(tasks->table->store->index,
                         &(struct index_item){item->key, item_table_get_version(item),
                                              item->bytes ? item->bytes : item->size, 0,
                                              item->marks});
    tasks->has_noted = true;
}

void grace_judge(struct tasks *tasks)
{
    struct file_store *store = tasks->table->store;
    if (!tasks->has_noted)
        return;
    tasks->has_noted = false;
    struct index_totals doomed = kept_index_sum_noted(store->index);
    if (doomed.bytes > store->used / LARGE_SHARE &&
        file_store_keep_noted(store, get_milliseconds()))
        log_warning("the plan purges %s of %s: keeping those %lld files for %gs, unserved, while "
                    "there is room",
                    units_format_size(doomed.bytes).text, units_format_size(store->used).text,
                    (long long)doomed.files, tasks->purge_grace);
    else
        kept_index_forget_noted(store->index);
}

/* Stricter than for a held item: here the first version also makes other bytes. */
static bool is_same(const struct kept_use *use, const struct local_item *item)
{
    const struct planned_marks *old = &use->marks, *new = &item->marks;
    return old->paths == new->paths && old->digests == new->digests && old->sizes == new->sizes &&
           (old->queries == new->queries || !use->has_files_apart) &&
           (!use->size || !item->size || use->size == item->size) &&
           strcmp(use->version, item_table_get_version(item)) == 0;
}

static bool may_restore(const struct local_item *item)
{
    return item->planned && !item->planned->problem && !item->bytes &&
           !(item->task && item->task->running);
}

/* Writes the rows. The files are not yet in their places. */
static void claim_kept(struct item_table *table, struct local_item *item, const char *origin)
{
    struct kept_use use = {.position = -1};
    struct index_file file = {0};
    bool has_other_queries = false;
    while (kept_index_next_use(table->store->index, item->key, &use)) {
        if (!is_same(&use, item) ||
            index_find_used_file(table->store->index, item->key, use.position, &file) ||
            !file_store_recall(table->store, use.file, use.url))
            continue;
        if (!item->saved)
            item_table_save(table, item);
        index_put_use(table->store->index, item->key, use.position, use.file);
        has_other_queries |= use.marks.queries != item->marks.queries;
        table->store->steps++;
    }
    if (has_other_queries)
        sharing_renew_urls(table, item, origin, item->planned->version[0]);
    file_store_step(table->store);
    buffer_free(&use.texts);
    buffer_free(&file.texts);
}

static bool has_all_files(const struct item_table *table, const struct local_item *item)
{
    return item->saved && index_sum(table->store->index, item->key).files ==
                              planned_item_count_files(item->planned);
}

void grace_restore(struct tasks *tasks, struct local_item *const *items, size_t count,
                   const char *origin)
{
    struct file_store *store = tasks->table->store;
    struct index_totals before = store->kept;
    for (size_t i = 0; before.files && i < count; i++)
        if (may_restore(items[i]))
            claim_kept(tasks->table, items[i], origin);
    if (store->kept.files == before.files)
        return;
    file_store_bring_back(store);
    log_info("took back %lld purged files, %s; %s are still kept",
             (long long)(before.files - store->kept.files),
             units_format_size(before.bytes - store->kept.bytes).text,
             units_format_size(store->kept.bytes).text);
    for (size_t i = 0; i < count; i++, store->steps++)
        if (may_restore(items[i]) && has_all_files(tasks->table, items[i]))
            tasks_complete(tasks, tasks_get(items[i]));
}

void grace_expire(struct tasks *tasks)
{
    struct file_store *store = tasks->table->store;
    int64_t since = 0;
    /* A clock that is set back must not keep them for much longer. */
    for (size_t i = 0; i < EXPIRED_AT_A_TIME && store->kept.files &&
                       kept_index_get_oldest_time(store->index, &since) &&
                       fabs((double)(get_milliseconds() - since)) >= 1000 * tasks->purge_grace;
         i++)
        file_store_drop_kept(store, "their grace period is over");
}
