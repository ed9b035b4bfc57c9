/* Takes in inventories, and tracks which of the copies in them are of replaced items. */
#include "ledger/holdings.h"

#include <inttypes.h>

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

static void review_old_copies(struct progress *progress, const struct inventory *holds,
                              int64_t version)
{
    struct tree copies = tree_copy(&progress->old_copies);
    for (struct tree_cursor at = tree_first(&copies); at.key; tree_next(&at)) {
        const struct old_copy *copy = at.value;
        bool listed = lists(holds, at.key);
        bool gone = copy->listed && holds && !listed;
        /* A copy first listed after the replacement counts as new, unless an old version came too.
         */
        bool fresh = !copy->listed && listed && version == REPORT_NO_VERSION;
        if (copy->version && (version >= copy->version || gone || fresh))
            progress_remove_old_copy(progress, at.key);
        else if (holds && listed != copy->listed)
            progress_put_old_copy(progress, at.key, listed, 0);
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
    review_old_copies(progress, holds, version);
    forget_resolved_failures(progress, holds);
    /* A version alone can clear an old copy, and the node has not said that the item is gone. */
    const struct inventory *stated = holds ? refcount_retain(holds) : recall_stated(ledger, node);
    set_holdings(draft, node, stated, progress);
    refcount_release(stated);
    refcount_release(progress);
}

/* A content's items that may differ from the copies that nodes have under the same ids. */
struct content_renewal {
    const struct content *content;
    struct tree replaced, added; /* sets of ids */
};

static bool is_stated(const struct node *node, const struct progress *progress, const char *key)
{
    const struct old_copy *copy = tree_get(&progress->old_copies, key);
    return lists(node->holds, key) || (copy && copy->listed);
}

static void mark_old_copies(struct draft *draft, const char *id,
                            const struct content_renewal *renewal)
{
    const struct ledger *ledger = draft->ledger;
    const struct node *node = state_node(ledger->state, id);
    if (!node)
        return;
    const char *content = renewal->content->id;
    const struct plan *plan = tree_get(&ledger->plans, id);
    struct progress *progress = progress_copy(ledger_progress(ledger, id));
    for (struct tree_cursor at = tree_first(&renewal->replaced); at.key; tree_next(&at)) {
        struct pair pair = pair_join(content, at.key);
        bool listed = is_stated(node, progress, pair.key);
        if (listed || (plan && assignment_find(plan->items, content, at.key)))
            progress_put_old_copy(progress, pair.key, listed, 0);
    }
    /* An item that left the catalogue may come back as other bytes. */
    for (struct tree_cursor at = tree_first(&renewal->added); plan && at.key; tree_next(&at)) {
        struct pair pair = pair_join(content, at.key);
        const struct item *planned = assignment_find(plan->items, content, at.key);
        const struct item_list *items = renewal->content->items;
        if (planned ? !item_same_bytes(planned, &items->items[item_list_find(items, at.key)])
                    : tree_has(&plan->purge, pair.key))
            progress_put_old_copy(progress, pair.key, is_stated(node, progress, pair.key), 0);
    }
    set_holdings(draft, id, node->holds, progress);
    refcount_release(progress);
}

static void compare_items(const struct content *before, struct content_renewal *renewal)
{
    const struct item_list *items = renewal->content->items;
    for (uint32_t i = 0; i < items->count; i++) {
        const struct item *item = &items->items[i];
        uint32_t index = before ? item_list_find(before->items, item->id) : ITEM_ABSENT;
        if (index == ITEM_ABSENT)
            tree_put(&renewal->added, item->id, NULL);
        else if (!item_same_bytes(&before->items->items[index], item))
            tree_put(&renewal->replaced, item->id, NULL);
    }
}

void holdings_review_content(struct draft *draft, const struct content_change *change)
{
    const struct content *before = change->before, *after = change->after;
    if (!after ||
        (before ? before->items == after->items : !tree_has(&draft->ledger->withdrawn, after->id)))
        return;
    struct content_renewal renewal = {.content = after};
    struct tree nodes = {0};
    compare_items(before, &renewal);
    if (tree_count(&renewal.replaced) || tree_count(&renewal.added))
        ledger_find_concerned(draft->ledger, after->id, &nodes);
    for (struct tree_cursor at = tree_first(&nodes); at.key; tree_next(&at))
        mark_old_copies(draft, at.key, &renewal);
    tree_clear(&nodes);
    tree_clear(&renewal.replaced);
    tree_clear(&renewal.added);
}
