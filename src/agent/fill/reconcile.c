/*
 * Items first give up their files, then new items claim those that they can use, and only then are
 * the rest deleted. So a catalogue that is cut into other items keeps its bytes.
 */
#include "agent/fill/reconcile.h"

#include "agent/fill/grace.h"
#include "agent/fill/partials.h"
#include "agent/fill/prefetch.h"
#include "agent/fill/sharing.h"
#include "base/lookup.h"
#include "base/memory.h"

enum renewal {
    RENEWAL_NONE,
    RENEWAL_OTHER_FILES, /* the old files are still good for their urls */
    RENEWAL_OTHER_BYTES, /* only a digest can show that one of them is still good */
};

struct reconciling {
    struct tasks *tasks;
    struct item_table *table;
    const struct agent_plan *plan;
    struct local_item **changed; /* planned items that are not held, and have a new entry */
    size_t changed_count;
    struct lookup purged;
};

bool reconcile_fits(const struct item_table *table, const struct agent_plan *delta)
{
    size_t count = table->planned_count + delta->count;
    uint64_t bytes = table->planned_bytes;
    for (size_t i = 0; i < delta->count + delta->remove.count; i++) {
        bool is_added = i < delta->count;
        const struct local_item *item = item_table_find(
            table, is_added ? delta->items[i]->key : delta->remove.keys[i - delta->count]);
        if (is_added)
            bytes += (uint64_t)delta->items[i]->size;
        if (item && item->planned) {
            count--;
            bytes -= (uint64_t)item->planned->size;
        }
    }
    return count == (size_t)delta->total_count && bytes == (uint64_t)delta->total_bytes;
}

/* An item may have got its first version, and then another, while the agent was away. */
static bool has_other_version(const struct reconciling *work, const struct local_item *item,
                              const struct planned_item *planned)
{
    return planned->version[0] &&
           (item->version ? strcmp(item->version, planned->version) != 0
                          : lookup_find(&work->purged, item->key) != LOOKUP_ABSENT);
}

static enum renewal compare(const struct reconciling *work, const struct local_item *item,
                            const struct planned_item *planned)
{
    const struct planned_marks *old = &item->marks, *new = &planned->marks;
    int64_t size = item->bytes ? item->bytes : item->size;
    bool is_resized = size && !planned->estimated && size != planned->size;
    if (has_other_version(work, item, planned))
        return RENEWAL_OTHER_BYTES;
    /* A url that has become unusable is no reason to delete good bytes. */
    if (planned->problem)
        return is_resized || (planned->sha256[0] && old->digests != new->digests)
                   ? RENEWAL_OTHER_BYTES
                   : RENEWAL_NONE;
    if (old->paths != new->paths)
        return RENEWAL_OTHER_FILES;
    if (is_resized || old->digests != new->digests || old->sizes != new->sizes)
        return RENEWAL_OTHER_BYTES;
    /* A new query is taken for a new token, unless queries are known to select the bytes. */
    return old->queries != new->queries &&
                   item->saved &&index_has_files_apart(work->table->store->index, item->key)
               ? RENEWAL_OTHER_FILES
               : RENEWAL_NONE;
}

/* Notes what the item's files stand for from now on. An absent version changes nothing. */
static void describe(struct item_table *table, struct local_item *item,
                     const struct planned_item *planned)
{
    int64_t size = planned->estimated ? 0 : planned->size;
    bool differs = item->size != size;
    item->size = size;
    if (!planned->problem || !item->saved) {
        differs = differs || memcmp(&item->marks, &planned->marks, sizeof item->marks) != 0;
        item->marks = planned->marks;
    }
    if (planned->version[0] && strcmp(planned->version, item_table_get_version(item)) != 0) {
        free(item->version);
        item->version = memory_copy_text(planned->version);
        if (item->saved)
            index_label_files(table->store->index, item->key, item->version);
        differs = true;
    }
    if (differs && item->saved)
        item_table_save(table, item);
}

static void renew(struct reconciling *work, struct local_item *item, enum renewal renewal)
{
    tasks_close(work->tasks, item);
    grace_note_item(work->tasks, item);
    if (renewal == RENEWAL_OTHER_BYTES && item->saved)
        file_store_outdate(work->table->store, item->key);
    item_table_empty(work->table, item);
}

static void take_entry(struct reconciling *work, struct local_item *item,
                       const struct planned_item *planned)
{
    enum renewal renewal = compare(work, item, planned);
    bool has_other_queries = item->marks.queries != planned->marks.queries && !planned->problem;
    bool keeps_version = planned->version[0] && item->version;
    if (renewal != RENEWAL_NONE)
        renew(work, item, renewal);
    else if (item->planned && item->planned->problem)
        tasks_close(work->tasks, item);
    if (item->task && !planned->estimated)
        item->task->measured = 0;
    describe(work->table, item, planned);
    item_table_set_planned(work->table, item, planned);
    item_table_set_optional(work->table, item, prefetch_is_optional(work->tasks, item));
    if (has_other_queries && item->saved)
        sharing_renew_urls(work->table, item, work->plan->origin, keeps_version);
    tasks_note_size(work->tasks, item);
    if (item->bytes) {
        item_table_unlist(item);
    } else {
        tasks_queue(work->tasks, item);
        work->changed[work->changed_count++] = item;
    }
    file_store_step(work->table->store);
}

static void take_entries(struct reconciling *work)
{
    for (size_t i = 0; i < work->plan->count; i++) {
        const struct planned_item *planned = work->plan->items[i];
        struct local_item *item = item_table_find(work->table, planned->key);
        if (!item)
            item = item_table_add(work->table, planned->key);
        item->seen = work->table->plans_seen;
        if (!item->planned || !planned_item_equal(item->planned, planned))
            take_entry(work, item, planned);
    }
}

static void remove_item(struct reconciling *work, struct local_item *item)
{
    grace_note_item(work->tasks, item);
    item_table_remove(work->table, item);
    file_store_step(work->table->store);
}

/* A part of an item is never reported, so nothing would purge it later. */
static void leave_plan(struct reconciling *work, struct local_item *item)
{
    tasks_close(work->tasks, item);
    item_table_set_planned(work->table, item, NULL);
    if (item->bytes)
        item_table_put_last(&work->table->surplus, item);
    else
        remove_item(work, item);
}

static void drop_unlisted(struct reconciling *work)
{
    struct tree items = tree_copy(&work->table->items);
    for (struct tree_cursor at = tree_first(&items); at.key; tree_next(&at)) {
        struct local_item *item = (struct local_item *)at.value;
        if (item->seen != work->table->plans_seen)
            leave_plan(work, item);
    }
    tree_clear(&items);
}

static void drop_removed(struct reconciling *work)
{
    const struct key_list *remove = &work->plan->remove;
    for (size_t i = 0; i < remove->count; i++) {
        struct local_item *item = item_table_find(work->table, remove->keys[i]);
        if (item && item->planned && item->seen != work->table->plans_seen)
            leave_plan(work, item);
    }
}

/* A purge of a planned item means its old bytes, which its new entry has already replaced. */
static void purge(struct reconciling *work, struct tree *replaced)
{
    const struct key_list *keys = &work->plan->purge;
    for (size_t i = 0; i < keys->count; i++) {
        struct local_item *item = item_table_find(work->table, keys->keys[i]);
        if (item && item->planned)
            tree_put(replaced, item->key, NULL);
        else if (item)
            remove_item(work, item);
    }
}

static void rank(struct item_table *table, const struct key_list *keys, bool first)
{
    for (size_t i = 0; i < keys->count; i++) {
        struct local_item *item =
            item_table_find(table, keys->keys[first ? keys->count - 1 - i : i]);
        if (item && !item->planned)
            (first ? item_table_put_first : item_table_put_last)(&table->surplus, item);
    }
}

static void claim_files(const struct reconciling *work)
{
    struct index_file released = {0};
    bool may_go = work->table->surplus.first ||
                  index_next_released_file(work->table->store->index, &released);
    buffer_free(&released.texts);
    for (size_t i = 0; may_go && i < work->changed_count; i++) {
        struct local_item *item = work->changed[i];
        if (!item->planned->problem)
            sharing_claim_all(work->table, item, work->plan->origin);
    }
}

void reconcile_apply(struct tasks *tasks, const struct agent_plan *plan, struct tree *replaced)
{
    struct item_table *table = tasks->table;
    struct reconciling work = {
        tasks, table, plan, .changed = memory_allocate(plan->count, sizeof(struct local_item *))};
    table->plans_seen++;
    prefetch_take_plan(tasks, plan);
    for (size_t i = 0; i < plan->purge.count; i++)
        lookup_add(&work.purged, plan->purge.keys[i]);
    take_entries(&work);
    lookup_free(&work.purged);
    if (plan->is_delta)
        drop_removed(&work);
    else
        drop_unlisted(&work);
    purge(&work, replaced);
    rank(table, &plan->remove, true);
    rank(table, &plan->evict_first, true);
    rank(table, &plan->evict_last, false);
    claim_files(&work);
    for (size_t i = 0; i < work.changed_count; i++)
        prefetch_note_entry(tasks, work.changed[i], plan->origin);

    bool is_first = !tasks->has_plan;
    tasks->has_plan = true;
    grace_judge(tasks);
    file_store_sweep(table->store);
    grace_restore(tasks, work.changed, work.changed_count, plan->origin);
    free(work.changed);
    tasks_repair(tasks);
    if (is_first)
        partials_adopt(tasks, plan->origin);
    /* There is an excess only after a restart with less capacity. */
    tasks_evict(tasks, tasks_get_excess(tasks));
}
