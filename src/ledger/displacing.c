/*
 * Every removal of an item is noted, and the oldest notes go first. So the newest note of an item
 * that the catalogue lacks always has its last bytes, which ledger/holdings.c relies on.
 */
#include "ledger/displacing.h"

#include "base/memory.h"

/* Takes over the displacement, which may be NULL. */
static void put(struct draft *draft, const char *key, const struct displacement *displacement)
{
    displacements_put(&draft->ledger->displacements, key, displacement);
    draft_touch(draft, DRAFT_DISPLACEMENTS, key);
    refcount_release(displacement);
}

/* Whether `content`, which may be NULL, has the same bytes and allows them on the node. */
static bool permits(const struct content *content, const struct displaced_item *item,
                    const char *node)
{
    return displacement_match_item(item, content) != ITEM_ABSENT && content_allows(content, node);
}

static bool brings_back(const struct displacement *displacement,
                        const struct content_change *change)
{
    for (size_t i = 0; i < displacement->share_count; i++) {
        const struct displaced_share *share = &displacement->shares[i];
        for (uint32_t k = 0; k < share->count; k++) {
            const struct displaced_item *item = &displacement->items[share->items[k]];
            if (permits(change->after, item, share->node) &&
                !permits(change->before, item, share->node))
                return true;
        }
    }
    return false;
}

static void note_returns(struct draft *draft, const struct content_change *change)
{
    struct tree earlier = displacements_list(&draft->ledger->displacements, change->after->id);
    for (struct tree_cursor at = tree_first(&earlier); at.key; tree_next(&at)) {
        if (!brings_back(at.value, change))
            continue;
        struct displacement *returned = displacement_copy(at.value, true);
        returned->returned = draft->ledger->state->revision;
        put(draft, at.key, returned);
    }
    tree_clear(&earlier);
}

/* The nodes that have some of the content in their share, each with its plan. */
static struct tree find_plans(const struct ledger *ledger, const char *content)
{
    struct tree nodes = {0}, plans = {0};
    ledger_find_concerned(ledger, content, &nodes);
    for (struct tree_cursor at = tree_first(&nodes); at.key; tree_next(&at)) {
        const struct plan *plan = tree_get(&ledger->plans, at.key);
        if (plan && assignment_find_group(plan->assignment, content))
            tree_put(&plans, at.key, plan);
    }
    tree_clear(&nodes);
    return plans;
}

static bool bars(const struct content_change *change, const char *node)
{
    return change->after && content_allows(change->before, node) &&
           !content_allows(change->after, node);
}

/* Adds the items that are removed or replaced; or all, if the change bars one of these nodes. */
static void add_items(struct displacement *displacement, const struct content_change *change,
                      const struct tree *plans)
{
    const struct item_list *items = change->before->items;
    bool takes_all = false;
    for (struct tree_cursor at = tree_first(plans); at.key; tree_next(&at))
        takes_all |= bars(change, at.key);
    for (uint32_t i = 0; i < items->count; i++) {
        const struct item *old = &items->items[items->by_id[i]];
        struct displaced_item item = {old->id, item_identity_of(old)};
        if (takes_all || displacement_match_item(&item, change->after) == ITEM_ABSENT)
            displacement_add_item(displacement, &item);
    }
}

static void add_share(struct displacement *displacement, const struct content_change *change,
                      const struct plan *plan)
{
    const struct assignment_group *group =
        assignment_find_group(plan->assignment, displacement->content);
    uint32_t *indices = memory_allocate(group->count, sizeof *indices);
    struct displaced_share share = {plan->node, indices, 0};
    for (uint32_t k = 0; k < group->count; k++) {
        const struct item *placed = assignment_item(plan->assignment, group, k);
        const struct displaced_item *item = displacement_find_item(displacement, placed->id);
        if (item && item_identity_matches(&item->identity, placed) &&
            !permits(change->after, item, plan->node))
            indices[share.count++] = (uint32_t)(item - displacement->items);
    }
    if (share.count)
        displacement_add_share(displacement, &share);
    free(indices);
}

static bool has_all_back(const struct displacement *displacement, const struct content *content)
{
    for (size_t i = 0; i < displacement->share_count; i++) {
        const struct displaced_share *share = &displacement->shares[i];
        for (uint32_t k = 0; k < share->count; k++)
            if (!permits(content, &displacement->items[share->items[k]], share->node))
                return false;
    }
    return true;
}

/*
 * Makes room for another displacement of a content. Copies that have returned and been solved for
 * may have moved since, so their old places must not come back beside the new ones.
 */
static void retire_earlier(struct draft *draft, const struct content *content)
{
    struct tree earlier = displacements_list(&draft->ledger->displacements, content->id);
    size_t count = tree_count(&earlier);
    for (struct tree_cursor at = tree_first(&earlier); at.key; tree_next(&at), count--) {
        const struct displacement *old = at.value;
        if (count >= DISPLACING_MOST_OF_A_CONTENT)
            put(draft, at.key, NULL);
        else if (old->returned && old->returned <= ledger_covered_revision(draft->ledger, NULL) &&
                 has_all_back(old, content))
            put(draft, at.key, displacement_copy(old, false));
    }
    tree_clear(&earlier);
}

static void note_losses(struct draft *draft, const struct content_change *change, int64_t now)
{
    const char *id = change->before->id;
    struct tree plans = find_plans(draft->ledger, id);
    struct displacement *made = displacement_create(id, draft->ledger->state->revision, now);
    add_items(made, change, &plans);
    for (struct tree_cursor at = tree_first(&plans); made->item_count && at.key; tree_next(&at))
        add_share(made, change, at.value);
    tree_clear(&plans);
    if (!made->item_count) {
        refcount_release(made);
        return;
    }
    retire_earlier(draft, change->before);
    put(draft, displacements_make_key(made).key, made);
}

void displacing_review(struct draft *draft, const struct content_change *change, int64_t now)
{
    const struct content *before = change->before, *after = change->after;
    if (before && after && before->items == after->items && before->only_on == after->only_on)
        return;
    if (after)
        note_returns(draft, change);
    if (before)
        note_losses(draft, change, now);
}

void displacing_forget(struct draft *draft, int64_t now, size_t most_bytes)
{
    const struct displacements *all = &draft->ledger->displacements;
    for (const struct displacement *oldest; (oldest = tree_first(&all->by_age).value);) {
        if (all->size <= most_bytes && oldest->time > now - DISPLACING_SECONDS)
            return;
        put(draft, displacements_make_key(oldest).key, NULL);
    }
}

const void *displacing_find_record(const struct ledger *ledger, const char *key)
{
    return tree_get(&ledger->displacements.by_content, key);
}

void displacing_write_record(const void *object, struct buffer *out)
{
    displacement_save(object, out);
}

bool displacing_read_record(const struct store_record *record, void *argument)
{
    json_t *json = record->value ? json_loadb(record->value, record->size, 0, NULL) : NULL;
    const struct displacement *displacement = json ? displacement_load(json) : NULL;
    json_decref(json);
    bool valid = displacement ? strcmp(displacements_make_key(displacement).key, record->key) == 0
                              : !record->value;
    if (valid)
        put(argument, record->key, displacement);
    else
        refcount_release(displacement);
    return valid;
}
