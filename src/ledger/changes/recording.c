/* Makes the log's entries, keeps the log within its limits, and gives placements' bytes to them. */
#include "ledger/changes/recording.h"

#include <inttypes.h>

#include "base/memory.h"
#include "base/units.h"
#include "ledger/changes/inverse.h"
#include "ledger/drops.h"
#include "ledger/updating.h"
#include "model/change_summary.h"
#include "model/schema.h"

#define ROUTINE_SHARE 8 /* routine writes get this fraction of the size */
#define LARGE_SHARE 4   /* an inverse is large if it takes over this fraction of its queue's */
#define LONGEST_OWN_PART 2048 /* bytes; a record of its own would cost the store another page */

/* Edits of the log. */

static void put_entry(struct draft *draft, const struct change_entry *entry)
{
    change_log_put(&draft->ledger->log, entry);
    draft_touch(draft, DRAFT_LOG_ENTRIES, change_log_key(entry->facts.slot).text);
}

/* NULL removes it. */
static void put_part(struct draft *draft, const struct change_entry *entry, int64_t index,
                     const struct inverse_part *part)
{
    struct change_key key = change_log_part_key(entry, index);
    if (part)
        tree_put(&draft->ledger->log.parts, key.text, part);
    else
        tree_remove(&draft->ledger->log.parts, key.text);
    draft_touch(draft, DRAFT_LOG_PARTS, key.text);
}

static void remove_parts(struct draft *draft, const struct change_entry *entry, int64_t first)
{
    for (int64_t i = first; i < entry->facts.part_count; i++)
        put_part(draft, entry, i, NULL);
}

/* Limits. */

static void keep_newest(struct draft *draft, const struct change_queue *queue, size_t count)
{
    while (tree_count(&queue->entries) > count) {
        const struct change_entry *oldest = tree_first(&queue->entries).value;
        struct change_key slot = change_log_key(oldest->facts.slot);
        remove_parts(draft, oldest, 0);
        change_log_remove(&draft->ledger->log, slot.text);
        draft_touch(draft, DRAFT_LOG_ENTRIES, slot.text);
    }
}

static void let_inverse_go(struct draft *draft, const struct change_entry *entry)
{
    struct change_entry *bare = change_log_copy_entry(entry);
    bare->facts.part_count = bare->facts.size = 0;
    refcount_release(bare->own_part);
    bare->own_part = NULL;
    remove_parts(draft, entry, 0);
    put_entry(draft, bare);
    refcount_release(bare);
}

/* The worst mistakes are the largest, so the newest large inverse stays whatever its size. */
static void keep_within(struct draft *draft, const struct change_queue *queue, int64_t size)
{
    if (queue->size <= size)
        return;
    struct tree entries = tree_copy(&queue->entries);
    const struct change_entry *spared = NULL;
    for (struct tree_cursor at = tree_first(&entries); at.key; tree_next(&at))
        if (((const struct change_entry *)at.value)->facts.size > size / LARGE_SHARE)
            spared = at.value;
    size += spared ? spared->facts.size : 0;
    for (struct tree_cursor at = tree_first(&entries); at.key && queue->size > size; tree_next(&at))
        if (at.value != spared && ((const struct change_entry *)at.value)->facts.size)
            let_inverse_go(draft, at.value);
    tree_clear(&entries);
}

static void apply_limits(struct draft *draft, const struct recording_limits *limits)
{
    const struct change_queue *queues = draft->ledger->log.queues;
    int64_t for_routine = limits->size / ROUTINE_SHARE;
    keep_newest(draft, &queues[false], limits->entries);
    keep_newest(draft, &queues[true], limits->entries);
    keep_within(draft, &queues[false], limits->size - for_routine);
    keep_within(draft, &queues[true], for_routine);
}

/* New entries. */

/* What a network restates as it runs. */
static bool changes_only_readings(const struct object_change *change)
{
    for (size_t i = 0; change->fields >> i; i++) {
        size_t offset = node_schema.fields[i].offset;
        if ((change->fields & 1U << i) && offset != offsetof(struct node, demand) &&
            offset != offsetof(struct node, neighbors) && offset != offsetof(struct node, position))
            return false;
    }
    return change->fields != 0;
}

static bool is_routine(const struct object_change *changes, size_t count,
                       const struct recording *recording)
{
    if (!recording->is_from_admin)
        return true;
    for (size_t i = 0; i < count; i++)
        if (changes[i].kind != OBJECT_NODE || !changes_only_readings(&changes[i]))
            return false;
    return !recording->undoes;
}

static struct change_entry *create_entry(const struct draft *draft,
                                         const struct object_change *changes, size_t count,
                                         const struct recording *recording)
{
    struct change_facts facts = {
        .revision = draft->ledger->state->revision,
        .previous = change_log_newest_revision(&draft->ledger->log),
        .undoes = recording->undoes,
        .time = recording->time,
        .is_routine = is_routine(changes, count, recording),
    };
    struct buffer summary = {0};
    if (facts.undoes)
        buffer_add_format(&summary, "undo of %" PRId64 ": ", facts.undoes);
    change_summary_write(changes, count, &summary);
    struct change_entry *entry = change_log_create_entry(facts, recording->author, summary.data);
    buffer_free(&summary);
    return entry;
}

static void add_entry(struct draft *draft, struct change_entry *entry, struct inverse inverse,
                      unsigned most_entries)
{
    const struct tree *queue = &draft->ledger->log.queues[entry->facts.is_routine].entries;
    const struct change_entry *oldest =
        tree_count(queue) >= most_entries ? tree_first(queue).value : NULL;
    entry->facts.slot = oldest ? oldest->facts.slot : entry->facts.revision;
    if (inverse.count == 1 && !inverse.parts[0]->items && inverse.size <= LONGEST_OWN_PART)
        entry->own_part = refcount_retain(inverse.parts[0]);
    else
        entry->facts.part_count = (int64_t)inverse.count;
    entry->facts.size = inverse.size;
    if (oldest)
        remove_parts(draft, oldest, entry->facts.part_count);
    for (int64_t i = 0; i < entry->facts.part_count; i++)
        put_part(draft, entry, i, inverse.parts[i]);
    put_entry(draft, entry);
    inverse_clear(&inverse);
}

static void apply_with_entry(struct draft *draft, const struct change *change,
                             const struct object_change *changes, size_t count,
                             const struct recording *recording)
{
    int64_t forced_drop = drops_predict(draft->ledger, change);
    struct tree stale = tree_copy(&draft->ledger->stale);
    updating_apply(draft, change);
    struct change_entry *entry = create_entry(draft, changes, count, recording);
    entry->facts.forced_drop = forced_drop;
    for (struct tree_difference at = tree_compare(&stale, &draft->ledger->stale);
         tree_next_difference(&at);)
        if (at.in_right)
            tree_put(&entry->pending, at.key, NULL);
    tree_clear(&stale);
    add_entry(draft, entry, inverse_create(changes, count), recording->limits.entries);
    refcount_release(entry);
}

bool recording_apply(struct draft *draft, const struct change *change,
                     const struct recording *recording)
{
    size_t count = 0;
    struct object_change *changes = reversal_list_changes(change, &count);
    bool is_logged = count && recording->limits.entries;
    if (is_logged)
        apply_with_entry(draft, change, changes, count, recording);
    else
        updating_apply(draft, change);
    if (count)
        apply_limits(draft, &recording->limits);
    free(changes);
    return is_logged;
}

/* Placements. */

/* A new placement, and the entries that it is the first to cover. */
struct covering {
    struct refcount refcount;
    const struct placement *placement;
    const struct change_entry *cause; /* the likeliest, which gets its bytes */
    size_t count;
};

static bool is_likelier_cause(const struct change_facts *one, const struct change_facts *other)
{
    if (one->forced_drop != other->forced_drop)
        return one->forced_drop > other->forced_drop;
    if (one->is_routine != other->is_routine)
        return other->is_routine;
    return one->revision > other->revision;
}

/* NULL unless the zone has a new placement, which covers the entry. */
static struct covering *find_covering(const struct tree *coverings, const char *zone,
                                      const struct change_entry *entry)
{
    struct covering *covering = (struct covering *)tree_get(coverings, zone);
    return covering && covering->placement->revision >= entry->facts.revision ? covering : NULL;
}

static void count_entry(const struct tree *coverings, const struct change_entry *entry)
{
    for (struct tree_cursor at = tree_first(&entry->pending); at.key; tree_next(&at)) {
        struct covering *covering = find_covering(coverings, at.key, entry);
        if (covering &&
            (!covering->count++ || is_likelier_cause(&entry->facts, &covering->cause->facts)))
            covering->cause = entry;
    }
}

static void settle_entry(struct draft *draft, const struct tree *coverings,
                         const struct change_entry *entry)
{
    struct change_entry *settled = NULL;
    for (struct tree_cursor at = tree_first(&entry->pending); at.key; tree_next(&at)) {
        const struct covering *covering = find_covering(coverings, at.key, entry);
        if (!covering)
            continue;
        if (!settled)
            settled = change_log_copy_entry(entry);
        tree_remove(&settled->pending, at.key);
        struct change_effect *effect = &settled->facts.effect;
        effect->is_shared |= covering->count > 1;
        if (covering->cause == entry) {
            effect->fetched = units_add_bytes(effect->fetched, covering->placement->moved);
            effect->dropped = units_add_bytes(effect->dropped, covering->placement->dropped);
        } else {
            effect->counted_in = covering->cause->facts.revision;
        }
    }
    if (settled)
        put_entry(draft, settled);
    refcount_release(settled);
}

void recording_note_placements(struct draft *draft, const struct placement *const *placements,
                               size_t count)
{
    struct tree coverings = {0};
    int64_t first = INT64_MAX;
    for (size_t i = 0; i < count; i++) {
        const struct staleness *stale = tree_get(&draft->ledger->stale, placements[i]->zone);
        if (!stale)
            continue;
        first = stale->since < first ? stale->since : first;
        struct covering *covering = refcount_create(sizeof *covering, NULL);
        covering->placement = placements[i];
        tree_put(&coverings, placements[i]->zone, covering);
        refcount_release(covering);
    }
    /* The copy keeps each entry alive while the draft gets the next version of it. */
    struct change_log log = change_log_copy(&draft->ledger->log);
    struct change_list list = change_log_list(&log, first);
    for (size_t i = 0; i < list.count; i++)
        count_entry(&coverings, list.changes[i].entry);
    for (size_t i = 0; i < list.count; i++)
        settle_entry(draft, &coverings, list.changes[i].entry);
    free(list.changes);
    change_log_clear(&log);
    tree_clear(&coverings);
}
