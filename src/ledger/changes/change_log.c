/* Keeps the log's queues and slots in step, and lists its entries. */
#include "ledger/changes/change_log.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"

struct change_key change_log_key(int64_t number)
{
    struct change_key key;
    snprintf(key.text, sizeof key.text, "%014" PRIx64, (uint64_t)number);
    return key;
}

struct change_key change_log_part_key(const struct change_entry *entry, int64_t index)
{
    struct change_key key;
    snprintf(key.text, sizeof key.text, "%014" PRIx64 ".%06" PRIx64, (uint64_t)entry->facts.slot,
             (uint64_t)index);
    return key;
}

static void finish_entry(void *object)
{
    struct change_entry *entry = object;
    tree_clear(&entry->pending);
    refcount_release(entry->own_part);
}

struct change_entry *change_log_create_entry(struct change_facts facts, const char *author,
                                             const char *summary)
{
    size_t summary_size = strlen(summary) + 1, author_size = author ? strlen(author) + 1 : 0;
    struct change_entry *entry =
        refcount_create(sizeof *entry + summary_size + author_size, finish_entry);
    entry->facts = facts;
    memcpy(entry->summary, summary, summary_size);
    if (author)
        entry->author = memcpy(entry->summary + summary_size, author, author_size);
    return entry;
}

struct change_entry *change_log_copy_entry(const struct change_entry *entry)
{
    struct change_entry *copy =
        change_log_create_entry(entry->facts, entry->author, entry->summary);
    copy->own_part = refcount_retain(entry->own_part);
    copy->pending = tree_copy(&entry->pending);
    return copy;
}

struct change_log change_log_copy(const struct change_log *log)
{
    struct change_log copy = {.slots = tree_copy(&log->slots), .parts = tree_copy(&log->parts)};
    for (size_t i = 0; i < ARRAY_LENGTH(log->queues); i++)
        copy.queues[i] =
            (struct change_queue){tree_copy(&log->queues[i].entries), log->queues[i].size};
    return copy;
}

void change_log_clear(struct change_log *log)
{
    for (size_t i = 0; i < ARRAY_LENGTH(log->queues); i++)
        tree_clear(&log->queues[i].entries);
    tree_clear(&log->slots);
    tree_clear(&log->parts);
    *log = (struct change_log){0};
}

void change_log_put(struct change_log *log, const struct change_entry *entry)
{
    const struct change_facts *facts = &entry->facts;
    struct change_key slot = change_log_key(facts->slot);
    const struct change_entry *old = tree_get(&log->slots, slot.text);
    if (old) {
        struct change_queue *left = &log->queues[old->facts.is_routine];
        left->size -= old->facts.size;
        if (old->facts.revision != facts->revision || old->facts.is_routine != facts->is_routine)
            tree_remove(&left->entries, change_log_key(old->facts.revision).text);
    }
    struct change_queue *queue = &log->queues[facts->is_routine];
    queue->size += facts->size;
    tree_put(&queue->entries, change_log_key(facts->revision).text, entry);
    tree_put(&log->slots, slot.text, entry);
}

void change_log_remove(struct change_log *log, const char *slot)
{
    const struct change_entry *entry = tree_get(&log->slots, slot);
    if (!entry)
        return;
    struct change_queue *queue = &log->queues[entry->facts.is_routine];
    queue->size -= entry->facts.size;
    tree_remove(&queue->entries, change_log_key(entry->facts.revision).text);
    tree_remove(&log->slots, slot);
}

const struct change_entry *change_log_find(const struct change_log *log, int64_t revision)
{
    struct change_key key = change_log_key(revision);
    const struct change_entry *entry = tree_get(&log->queues[false].entries, key.text);
    return entry ? entry : tree_get(&log->queues[true].entries, key.text);
}

static int64_t revision_of(const void *entry)
{
    return entry ? ((const struct change_entry *)entry)->facts.revision : 0;
}

int64_t change_log_newest_revision(const struct change_log *log)
{
    int64_t other = revision_of(tree_get_last(&log->queues[false].entries));
    int64_t routine = revision_of(tree_get_last(&log->queues[true].entries));
    return routine > other ? routine : other;
}

static int compare_revisions(const void *revision, const void *change)
{
    int64_t left = *(const int64_t *)revision;
    int64_t right = revision_of(((const struct listed_change *)change)->entry);
    return (left > right) - (left < right);
}

/* From the newest, so that it is known of each undo whether it still stands. */
static void mark_undone(const struct change_list *list)
{
    for (size_t i = list->count; i-- > 0;) {
        const struct change_facts *facts = &list->changes[i].entry->facts;
        if (!facts->undoes || list->changes[i].undone_by)
            continue;
        struct listed_change *undone =
            bsearch(&facts->undoes, list->changes, i, sizeof *undone, compare_revisions);
        if (undone)
            undone->undone_by = facts->revision;
    }
}

struct change_list change_log_list(const struct change_log *log, int64_t first)
{
    assert(first > 0);
    size_t most = tree_count(&log->queues[false].entries) + tree_count(&log->queues[true].entries);
    struct change_list list = {.changes = memory_allocate(most, sizeof *list.changes)};
    struct change_key start = change_log_key(first - 1);
    struct tree_cursor other = tree_after(&log->queues[false].entries, start.text);
    struct tree_cursor routine = tree_after(&log->queues[true].entries, start.text);
    while (other.key || routine.key) {
        bool takes_other =
            other.key && (!routine.key || revision_of(other.value) < revision_of(routine.value));
        struct tree_cursor *next = takes_other ? &other : &routine;
        list.changes[list.count++].entry = next->value;
        tree_next(next);
    }
    mark_undone(&list);
    return list;
}
