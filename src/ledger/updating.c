/* Keeps the rest of a ledger in step with the nodes and contents that an update has changed. */
#include "ledger/updating.h"

#include "base/clock.h"
#include "ledger/displacing.h"
#include "ledger/holdings.h"
#include "ledger/plan_builder.h"
#include "ledger/traffic/counting.h"

static void apply_node(struct draft *draft, const struct node_change *node)
{
    draft_note_node(draft, node->before, node->after);
    if (!node->before)
        return;
    if (!node->after) {
        plan_builder_retire(draft, node->before->id);
        draft_put_progress(draft, node->before->id, NULL);
    } else if (!node_pushes_to(node->after, node->before->push_url)) {
        tree_remove(&draft->ledger->receipts, node->before->id);
    }
}

/*
 * Stability keeps a content where it no longer earns, so the input does not name every zone that
 * has it. A solve under way may take it over from an inventory, too.
 */
static void mark_zones_with(struct draft *draft, const char *content)
{
    const struct ledger *ledger = draft->ledger;
    struct tree nodes = {0};
    ledger_find_concerned(ledger, content, &nodes);
    for (struct tree_cursor at = tree_first(&nodes); at.key; tree_next(&at)) {
        const struct plan *plan = tree_get(&ledger->plans, at.key);
        const struct node *node = state_node(ledger->state, at.key);
        if (plan && assignment_find_group(plan->assignment, content))
            draft_mark_stale(draft, plan->zone);
        else if (node && tree_has(&ledger->stale, node->zone))
            draft_mark_stale(draft, node->zone);
    }
    tree_clear(&nodes);
}

static void mark_zones(struct draft *draft, const struct content_change *change, const char *id)
{
    if (change->before) {
        mark_zones_with(draft, id);
        return;
    }
    /* A new content matters to those that were waiting for it, which a new catalogue has none of.
     */
    struct tree dependents = state_find_dependents(draft->base->state, id);
    for (struct tree_cursor at = tree_first(&dependents); at.key; tree_next(&at))
        mark_zones_with(draft, at.key);
    tree_clear(&dependents);
}

static void apply_content(struct draft *draft, const struct content_change *content, int64_t now)
{
    const char *id = content->after ? content->after->id : content->before->id;
    draft_note_content(draft, id);
    holdings_review_content(draft, content);
    displacing_review(draft, content, now);
    mark_zones(draft, content, id);
    if (content->after)
        tree_remove(&draft->ledger->withdrawn, id);
    else
        tree_put(&draft->ledger->withdrawn, id, NULL);
}

static void apply_contents(struct draft *draft, const struct change *change)
{
    if (!change->content_count)
        return;
    int64_t now = (int64_t)clock_wall();
    displacing_forget(draft, now, DISPLACING_MOST_BYTES);
    for (size_t i = 0; i < change->content_count; i++)
        apply_content(draft, &change->contents[i], now);
    displacing_forget(draft, now, DISPLACING_MOST_BYTES);
}

static void take_inventories(struct draft *draft, const struct state *before,
                             const struct change *change)
{
    for (struct tree_cursor at = tree_first(&change->inventoried); at.key; tree_next(&at)) {
        const struct node *node = state_node(change->state, at.key);
        if (node)
            holdings_take(draft, at.key, state_node(before, at.key)->holds, node->holds,
                          REPORT_NO_VERSION);
    }
}

void updating_apply(struct draft *draft, const struct change *change)
{
    const struct state *before = draft->ledger->state;
    draft->ledger->state = refcount_retain(change->state);
    for (size_t i = 0; i < change->node_count; i++)
        apply_node(draft, &change->nodes[i]);
    take_inventories(draft, before, change);
    apply_contents(draft, change);
    for (struct tree_cursor at = tree_first(&change->relieved); at.key; tree_next(&at))
        draft_touch(draft, DRAFT_NODES, at.key);
    for (struct tree_cursor at = tree_first(&change->heard); at.key; tree_next(&at))
        tree_put(&draft->heard, at.key, NULL);
    for (struct tree_cursor at = tree_first(&change->dirty_zones); at.key; tree_next(&at))
        draft_mark_stale(draft, at.key);
    counting_review_change(draft, change);
    refcount_release(before);
}
