/* Takes in inventories, and tracks which of the copies in them are of replaced items. */
#include "ledger/holdings.h"

#include <inttypes.h>

#include "base/memory.h"
#include "model/pair.h"
#include "model/schema.h"

struct holdings_tag holdings_make_tag(const struct ledger *ledger, const char *node)
{
    const struct node *found = state_node(ledger->state, node);
    struct holdings_tag tag = {""};
    if (found && found->holds)
        snprintf(tag.text, sizeof tag.text, "%016" PRIx64,
                 found->holds->fingerprint + ledger_progress(ledger, node)->listed_fingerprint);
    return tag;
}

static const struct inventory *recall_stated(const struct ledger *ledger, const char *node)
{
    const struct inventory *doubted = progress_list_old_copies(ledger_progress(ledger, node));
    const struct inventory *stated =
        inventory_unite(state_node(ledger->state, node)->holds, doubted);
    refcount_release(doubted);
    return stated;
}

const struct inventory *holdings_expand(const struct ledger *ledger, const char *node,
                                        const struct report *report)
{
    struct holdings_tag tag = holdings_make_tag(ledger, node);
    if (!tag.text[0] || strcmp(tag.text, report->base) != 0)
        return NULL;
    const struct inventory *stated = recall_stated(ledger, node);
    const struct inventory *kept = inventory_subtract(stated, report->removed);
    const struct inventory *whole = inventory_unite(kept, report->added);
    refcount_release(kept);
    refcount_release(stated);
    return whole;
}

static void set_inventory(struct draft *draft, const char *id, const struct inventory *holds)
{
    const struct node *before = state_node(draft->ledger->state, id);
    if (inventory_equal(before->holds, holds))
        return;
    struct node *after = schema_merge(&node_schema, before, before, 0);
    refcount_release(after->holds);
    after->holds = refcount_retain(holds);
    draft_note_node(draft, before, after);
    state_put_node(draft_own_state(draft), after);
    draft->ledger->amended_revision = draft->ledger->state->revision;
    refcount_release(after);
}

/* Sets a node's progress and its inventory, from which it removes the old copies. */
static void set_holdings(struct draft *draft, const char *node, const struct inventory *holds,
                         const struct progress *progress)
{
    const struct inventory *doubted = progress_list_old_copies(progress);
    const struct inventory *believed = inventory_subtract(holds, doubted);
    set_inventory(draft, node, believed);
    refcount_release(believed);
    refcount_release(doubted);
    if (draft_put_progress(draft, node, progress))
        tree_put(&draft->outdated, node, NULL);
}

static bool lists(const struct inventory *holds, const char *key)
{
    char content[ID_MAX_LENGTH + 1];
    const char *item = pair_split(key, content);
    return inventory_has(holds, content, item);
}

/* What a node has just said of one copy. */
struct copy_news {
    bool has_inventory; /* else `listed` is from its last one */
    bool listed;
    int64_t version;
};

static bool is_resolved(const struct old_copy *copy, const struct copy_news *news)
{
    bool gone = copy->listed && !news->listed;
    /* A copy first listed after the replacement counts as new, unless an old version came too. */
    bool fresh = !copy->listed && !copy->is_restored && news->has_inventory && news->listed &&
                 news->version == REPORT_NO_VERSION;
    return copy->version && (news->version >= copy->version || gone || fresh);
}

static void review_old_copy(struct progress *progress, const char *key,
                            const struct copy_news *news)
{
    struct old_copy copy = progress_view_old_copy(progress, key);
    if (is_resolved(&copy, news)) {
        progress_remove_old_copy(progress, key);
        return;
    }
    bool was_listed = copy.listed || copy.is_restored;
    bool flips = news->has_inventory && news->listed != was_listed;
    /* The node may have fetched what the catalogue had in between. */
    bool has_acted =
        copy.told && (news->version >= copy.told || (flips && news->version == REPORT_NO_VERSION));
    if (!flips && !has_acted)
        return;
    if (has_acted)
        copy.bytes = (struct item_identity){0};
    if ((flips || copy.is_restored) && copy.listed != news->listed) {
        copy.listed = news->listed;
        copy.version = 0;
    }
    copy.is_restored = false;
    progress_put_old_copy(progress, key, &copy);
}

static void review_old_copies(struct progress *progress, const struct inventory *stated,
                              bool has_inventory, int64_t version)
{
    struct tree copies = tree_copy(&progress->old_copies);
    for (struct tree_cursor at = tree_first(&copies); at.key; tree_next(&at)) {
        const struct old_copy *copy = at.value;
        bool listed = stated ? lists(stated, at.key) : copy->listed;
        review_old_copy(progress, at.key, &(struct copy_news){has_inventory, listed, version});
    }
    tree_clear(&copies);
}

static bool lacks_due(const struct plan *plan, const struct inventory *holds)
{
    for (size_t g = 0; g < plan->items->group_count; g++) {
        const struct assignment_group *group = &plan->items->groups[g];
        if (!plan_is_due(plan, group->content->id))
            continue;
        for (size_t i = 0; i < group->count; i++)
            if (!inventory_has(holds, group->content->id,
                               assignment_item(plan->items, group, i)->id))
                return true;
    }
    return false;
}

/* Whether an item of the plan that the node was known to have is no longer in its inventory. */
static bool shows_loss(const struct plan *plan, const struct progress *progress,
                       const struct inventory *held, const struct inventory *holds)
{
    if (!plan || !holds)
        return false;
    if (!held)
        return progress->stored >= plan->version && lacks_due(plan, holds);
    for (struct inventory_difference at = {.left = held, .right = holds};
         inventory_next_difference(&at);) {
        for (size_t i = 0; at.in_left && i < at.in_left->items.count; i++) {
            const char *item = at.in_left->items.ids[i];
            if (!(at.in_right && id_set_has(&at.in_right->items, item)) &&
                assignment_find(plan->items, at.in_left->id, item))
                return true;
        }
    }
    return false;
}

static void forget_resolved_failures(struct progress *progress, const struct inventory *holds)
{
    struct tree failures = tree_copy(&progress->failures);
    for (struct tree_cursor at = tree_first(&failures); at.key; tree_next(&at))
        if (lists(holds, at.key) && !tree_has(&progress->old_copies, at.key))
            tree_remove(&progress->failures, at.key);
    tree_clear(&failures);
}

void holdings_take(struct draft *draft, const char *node, const struct inventory *held,
                   const struct inventory *holds, int64_t version)
{
    struct ledger *ledger = draft->ledger;
    struct progress *progress = progress_copy(ledger_progress(ledger, node));
    if (shows_loss(tree_get(&ledger->plans, node), progress, held, holds)) {
        progress->stored = 0;
        tree_remove(&ledger->receipts, node);
        draft_touch(draft, DRAFT_NODES, node);
    }
    if (version > progress->stored)
        progress->stored = version;
    /* A version alone can clear an old copy, and the node has not said that the item is gone. */
    const struct inventory *stated = holds ? refcount_retain(holds) : recall_stated(ledger, node);
    review_old_copies(progress, stated, holds != NULL, version);
    forget_resolved_failures(progress, holds);
    set_holdings(draft, node, stated, progress);
    refcount_release(stated);
    refcount_release(progress);
}

/* An item that may differ from the copies that nodes have under its id. */
struct renewed_item {
    const struct item *item;
    struct item_identity last; /* what the catalogue last had under that id */
    bool is_added;
};

struct content_renewal {
    const char *content;
    struct renewed_item *items;
    size_t count, reserved;
};

/* One node's copies, as a change of a content finds them. */
struct node_copies {
    const struct inventory *stated;
    const struct plan *plan; /* or NULL */
    int64_t accepted;
    struct progress *progress;
};

/* False unless the item is back as the node's old copy has it. */
static bool restore_copy(const struct node_copies *copies, const char *key, const struct item *item)
{
    struct old_copy copy = progress_view_old_copy(copies->progress, key);
    /* A node that has accepted a push will carry it out. */
    if (!item_identity_matches(&copy.bytes, item) || (copy.told && copies->accepted >= copy.told))
        return false;
    if (copy.listed && !copy.told)
        progress_remove_old_copy(copies->progress, key);
    else
        progress_put_old_copy(
            copies->progress, key,
            &(struct old_copy){.bytes = copy.bytes, .told = copy.told, .is_restored = true});
    return true;
}

static void review_copy(const struct node_copies *copies, const char *content,
                        const struct renewed_item *renewed)
{
    const struct plan *plan = copies->plan;
    struct pair pair = pair_join(content, renewed->item->id);
    if (restore_copy(copies, pair.key, renewed->item))
        return;
    const struct item *planned =
        plan ? assignment_find(plan->items, content, renewed->item->id) : NULL;
    const struct old_copy *older = tree_get(&copies->progress->old_copies, pair.key);
    bool listed = lists(copies->stated, pair.key) || (older && older->listed);
    /* An inventory may have come before the catalogue had the item, and is then believed. */
    bool is_known = renewed->last.digests ? listed : plan && tree_has(&plan->purge, pair.key);
    struct item_identity last =
        renewed->is_added && planned ? item_identity_of(planned) : renewed->last;
    if ((!planned && !is_known) || item_identity_matches(&last, renewed->item))
        return;
    progress_put_old_copy(copies->progress, pair.key,
                          &(struct old_copy){.listed = listed,
                                             .bytes = older ? older->bytes : last,
                                             .told = older ? older->told : 0});
}

static void review_node(struct draft *draft, const char *id, const struct content_renewal *renewal)
{
    const struct ledger *ledger = draft->ledger;
    if (!state_node(ledger->state, id))
        return;
    struct node_copies copies = {recall_stated(ledger, id), tree_get(&ledger->plans, id),
                                 ledger_accepted_version(ledger, id),
                                 progress_copy(ledger_progress(ledger, id))};
    for (size_t i = 0; i < renewal->count; i++)
        review_copy(&copies, renewal->content, &renewal->items[i]);
    set_holdings(draft, id, copies.stated, copies.progress);
    refcount_release(copies.stated);
    refcount_release(copies.progress);
}

/* Of an item that has left the catalogue. Unknown if that was long ago. */
static struct item_identity recall_identity(const struct tree *displacements, const char *id)
{
    struct item_identity identity = {0};
    for (struct tree_cursor at = tree_first(displacements); at.key; tree_next(&at)) {
        const struct displaced_item *item = displacement_find_item(at.value, id);
        identity = item ? item->identity : identity;
    }
    return identity;
}

static struct content_renewal compare_items(const struct ledger *ledger,
                                            const struct content_change *change)
{
    const struct item_list *items = change->after->items;
    struct content_renewal renewal = {.content = change->after->id};
    struct tree displacements = displacements_list(&ledger->displacements, renewal.content);
    for (const struct item *item = items->items; item < items->items + items->count; item++) {
        uint32_t index =
            change->before ? item_list_find(change->before->items, item->id) : ITEM_ABSENT;
        const struct item *old = index == ITEM_ABSENT ? NULL : &change->before->items->items[index];
        if (old && item_same_bytes(old, item))
            continue;
        renewal.items = memory_reserve(renewal.items, &renewal.reserved, renewal.count + 1,
                                       sizeof *renewal.items);
        renewal.items[renewal.count++] = (struct renewed_item){
            item, old ? item_identity_of(old) : recall_identity(&displacements, item->id), !old};
    }
    tree_clear(&displacements);
    return renewal;
}

void holdings_review_content(struct draft *draft, const struct content_change *change)
{
    const struct content *before = change->before, *after = change->after;
    if (!after ||
        (before ? before->items == after->items : !tree_has(&draft->ledger->withdrawn, after->id)))
        return;
    struct content_renewal renewal = compare_items(draft->ledger, change);
    struct tree nodes = {0};
    if (renewal.count)
        ledger_find_concerned(draft->ledger, after->id, &nodes);
    for (struct tree_cursor at = tree_first(&nodes); at.key; tree_next(&at))
        review_node(draft, at.key, &renewal);
    tree_clear(&nodes);
    free(renewal.items);
}
