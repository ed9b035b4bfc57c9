/*
 * Chooses the batches of `max_fill`. A plan asks for one batch of missing items, and the next batch
 * is chosen only when the node has stored or failed all of it. So versions follow batches, not
 * items.
 */
#include "model/fill.h"

#include "base/memory.h"
#include "model/pair.h"

/* One item of the assignment. */
struct fill_slot {
    int64_t size;
    bool asked; /* by the previous plan */
    bool chosen;
};

struct fill_batch {
    const struct assignment *share;
    struct fill_slot *slots; /* parallel to the share's items */
    int64_t bytes, limit;
    int64_t asked_bytes; /* still missing from the previous plan */
    bool under_way;      /* the node has yet to store or fail some of those */
};

/* One content of the assignment, as the previous plan and the inventory have it. Each may lack it.
 */
struct fill_content {
    const char *id;
    const struct assignment_group *asked;
    const struct inventory_content *held;
};

static void mark_item(struct fill_batch *batch, const struct plan_input *input,
                      const struct fill_previous *previous, const struct fill_content *content,
                      const struct item *item, struct fill_slot *slot)
{
    const struct progress *progress = input->progress;
    slot->size = item->size;
    slot->asked = previous && assignment_find_in_group(previous->items, content->asked, item->id);
    /* Without an inventory, a reported version counts as having stored its items. */
    if (slot->asked && !input->node->holds && progress->stored) {
        slot->chosen = true;
        batch->under_way |= progress->stored < previous->version;
        return;
    }
    slot->chosen = plan_input_counts_as_held(input, content->id, content->held, item);
    if (slot->chosen || !slot->asked)
        return;
    batch->asked_bytes += item->size;
    /* A failing item stays in the plan, to be retried, but does not hold up the others. */
    slot->chosen = tree_has(&progress->failures, pair_join(content->id, item->id).key);
    batch->under_way |= !slot->chosen;
}

static void mark_items(struct fill_batch *batch, const struct plan_input *input,
                       const struct fill_previous *previous)
{
    size_t next_asked = 0, next_held = 0;
    for (size_t g = 0; g < batch->share->group_count; g++) {
        const struct assignment_group *group = &batch->share->groups[g];
        struct fill_content content = {
            group->content->id,
            assignment_seek_group(previous ? previous->items : NULL, &next_asked, group->content),
            inventory_seek(input->node->holds, &next_held, group->content->id)};
        for (size_t i = 0; i < group->count; i++) {
            struct fill_slot *slot = &batch->slots[group->first + i];
            const struct item *item = assignment_item(batch->share, group, i);
            if (input->chosen)
                slot->chosen = inventory_has(input->chosen, group->content->id, item->id);
            else
                mark_item(batch, input, previous, &content, item, slot);
        }
    }
}

/* Takes all of these slots, or none. */
static void take_if_room(struct fill_batch *batch, struct fill_slot *slots, size_t count)
{
    int64_t bytes = 0;
    for (size_t i = 0; i < count; i++)
        bytes += slots[i].chosen ? 0 : slots[i].size;
    if (batch->bytes + bytes > batch->limit)
        return;
    batch->bytes += bytes;
    for (size_t i = 0; i < count; i++)
        slots[i].chosen = true;
}

static void take_contents(struct fill_batch *batch, bool only_begun)
{
    for (size_t g = 0; g < batch->share->group_count; g++) {
        const struct assignment_group *group = &batch->share->groups[g];
        struct fill_slot *slots = &batch->slots[group->first];
        bool wanted = !only_begun;
        for (size_t i = 0; i < group->count && !wanted; i++)
            wanted = slots[i].chosen;
        if (wanted)
            take_if_room(batch, slots, group->count);
    }
}

static void choose_batch(struct fill_batch *batch)
{
    size_t count = batch->share->item_count;
    for (size_t i = 0; i < count && batch->asked_bytes <= batch->limit; i++)
        if (batch->slots[i].asked)
            take_if_room(batch, &batch->slots[i], 1);
    take_contents(batch, true);
    take_contents(batch, false);
    for (size_t i = 0; i < count; i++)
        take_if_room(batch, &batch->slots[i], 1);
    for (size_t i = 0; i < count && !batch->bytes; i++) {
        batch->bytes = batch->slots[i].chosen ? 0 : batch->slots[i].size;
        batch->slots[i].chosen = true;
    }
}

/* A batch is chosen again if the share has changed, or if lost items have made it too large. */
static bool batch_stands(const struct fill_batch *batch, const struct fill_previous *previous)
{
    return previous && batch->under_way && assignment_equal(batch->share, previous->share) &&
           (batch->asked_bytes <= batch->limit || batch->asked_bytes <= previous->missing);
}

static const struct assignment *collect(const struct fill_batch *batch)
{
    const struct assignment *share = batch->share;
    struct assignment *items = assignment_create();
    for (size_t g = 0; g < share->group_count; g++) {
        const struct assignment_group *group = &share->groups[g];
        for (size_t i = group->first; i < group->first + group->count; i++)
            if (batch->slots[i].chosen)
                assignment_add(items, group->content, share->items[i]);
    }
    if (items->item_count < share->item_count)
        return items;
    refcount_release(items);
    return refcount_retain(share);
}

/* Whether it is plain, without a look at each item, that nothing is put off. */
static bool takes_all(const struct plan_input *input, const struct fill_previous *previous,
                      int64_t lacking)
{
    bool has_deferred = previous && previous->items != previous->share;
    return !input->max_fill || input->assignment->used <= input->max_fill ||
           (lacking <= input->max_fill && !has_deferred);
}

const struct assignment *fill_choose(const struct plan_input *input,
                                     const struct fill_previous *previous, int64_t lacking)
{
    const struct assignment *share = input->assignment;
    if (!input->chosen && takes_all(input, previous, lacking))
        return refcount_retain(share);
    struct fill_batch batch = {
        .share = share,
        .slots = memory_allocate(share->item_count, sizeof *batch.slots),
        .limit = input->max_fill,
    };
    mark_items(&batch, input, previous);
    if (batch_stands(&batch, previous)) {
        for (size_t i = 0; i < share->item_count; i++)
            batch.slots[i].chosen |= batch.slots[i].asked;
    } else if (!input->chosen) {
        choose_batch(&batch);
    }
    const struct assignment *items = collect(&batch);
    free(batch.slots);
    return items;
}
