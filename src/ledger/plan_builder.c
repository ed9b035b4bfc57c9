/*
 * Builds plans, and keeps their indexes. The order of a plan's `evict` depends on what the other
 * nodes of its zone still wait for. Two indexes keep that cheap: a change in what one node awaits
 * of a content rebuilds only the plans that evict that content, once for a whole commit.
 */
#include "ledger/plan_builder.h"

#include "base/invariant.h"
#include "ledger/indexes.h"
#include "model/pair.h"

/* The node under the cursor, or NULL once the keys with this prefix are over. */
static const char *node_at(const struct tree_cursor *at, const struct ledger_key *prefix)
{
    size_t length = strlen(prefix->text);
    return at->key && strncmp(at->key, prefix->text, length) == 0 ? at->key + length : NULL;
}

static bool is_awaited(const struct plan_input *input, const char *content, const char *item)
{
    const struct ledger *ledger = input->context;
    struct ledger_key prefix = ledger_make_key(input->zone, content, "");
    for (struct tree_cursor at = tree_after(&ledger->awaiting, prefix.text); node_at(&at, &prefix);
         tree_next(&at)) {
        const char *node = node_at(&at, &prefix);
        const struct plan *plan = tree_get(&ledger->plans, node);
        if (strcmp(node, input->node->id) != 0 &&
            assignment_find(plan->assignment, content, item) &&
            !inventory_has(plan->holds, content, item))
            return true;
    }
    return false;
}

/* Adds `change` to the index for what `plan` awaits, except where `other` awaits the same. */
static void index_awaited(struct draft *draft, const char *node, const struct plan *plan,
                          const struct plan *other, int change)
{
    bool comparable = plan && other && strcmp(plan->zone, other->zone) == 0;
    for (size_t i = 0; plan && i < plan->awaited.count; i++) {
        const struct plan_content *content = &plan->awaited.contents[i];
        if (comparable && plan_contents_have(&other->awaited, content))
            continue;
        tree_tally(&draft->ledger->awaiting, ledger_make_key(plan->zone, content->id, node).text,
                   change);
        ledger_find_evicting(draft->ledger, plan->zone, content->id, &draft->outdated);
    }
}

static void index_evicted(struct draft *draft, const char *node, const struct plan *plan,
                          int change)
{
    for (size_t i = 0; plan && i < plan->evicted.count; i++)
        tree_tally(&draft->ledger->evicting,
                   ledger_make_key(plan->zone, plan->evicted.contents[i].id, node).text, change);
}

static void set_plan(struct draft *draft, const char *node, const struct plan *plan)
{
    assert(!refcount_is_shared(draft->ledger));
    const struct plan *previous = tree_get(&draft->ledger->plans, node);
    index_awaited(draft, node, plan, previous, 1);
    index_awaited(draft, node, previous, plan, -1);
    index_evicted(draft, node, plan, 1);
    index_evicted(draft, node, previous, -1);
    draft_touch(draft, DRAFT_NODES, node);
    tree_remove(&draft->outdated, node);
    if (plan)
        tree_put(&draft->ledger->plans, node, plan);
    else
        tree_remove(&draft->ledger->plans, node);
}

static void put_plan(struct draft *draft, struct plan_input *input, const struct plan *previous)
{
    const struct ledger *ledger = draft->ledger;
    input->state = ledger->state;
    input->withdrawn = &ledger->withdrawn;
    input->progress = ledger_progress(ledger, input->node->id);
    input->is_awaited = is_awaited;
    input->context = ledger;
    const struct plan *plan = plan_create(input, previous);
    set_plan(draft, input->node->id, plan);
    refcount_release(plan);
}

/* Notes for each replaced item the first plan version that tells the node of it. */
static void date_old_copies(struct draft *draft, const struct plan_input *input)
{
    if (!tree_count(&input->progress->old_copies))
        return;
    const struct plan *plan = tree_get(&draft->ledger->plans, input->node->id);
    struct progress *progress = progress_copy(input->progress);
    for (struct tree_cursor at = tree_first(&input->progress->old_copies); at.key; tree_next(&at)) {
        const struct old_copy *copy = at.value;
        if (!copy->version && !plan_input_has_old_bytes(input, at.key))
            progress_put_old_copy(progress, at.key, copy->listed, plan->version);
    }
    draft_put_progress(draft, input->node->id, progress);
    refcount_release(progress);
}

void plan_builder_build(struct draft *draft, const char *node, const char *zone,
                        const struct assignment *assignment, int64_t revision)
{
    assert(!draft->follows);
    const struct ledger *ledger = draft->ledger;
    /* Retained, as it may own `zone`. */
    const struct plan *previous = refcount_retain(tree_get(&ledger->plans, node));
    struct plan_input input = {
        .node = state_node(ledger->state, node),
        .zone = zone,
        .assignment = assignment,
        .max_fill = ledger->max_fill,
        .version = (previous ? previous->version : ledger->retired_version) + 1,
        .revision = previous && previous->revision > revision ? previous->revision : revision,
    };
    if (input.node) {
        put_plan(draft, &input, previous);
        date_old_copies(draft, &input);
    }
    refcount_release(previous);
}

void plan_builder_restore(struct draft *draft, struct plan_input input)
{
    put_plan(draft, &input, NULL);
}

/* Builds a plan again with the items and the version that it has. */
static void repeat_plan(struct draft *draft, const char *node, const struct plan *plan)
{
    struct plan_input input = {.node = state_node(draft->ledger->state, node),
                               .zone = plan->zone,
                               .assignment = plan->assignment,
                               .items = plan->items,
                               .version = plan->version,
                               .revision = plan->revision};
    if (input.node)
        put_plan(draft, &input, NULL);
}

void plan_builder_remove(struct draft *draft, const char *node)
{
    set_plan(draft, node, NULL);
}

void plan_builder_retire(struct draft *draft, const char *node)
{
    struct ledger *ledger = draft->ledger;
    const struct plan *plan = tree_get(&ledger->plans, node);
    if (plan && plan->version > ledger->retired_version)
        ledger->retired_version = plan->version;
    plan_builder_remove(draft, node);
    tree_remove(&ledger->receipts, node);
}

static void rebuild_outdated(struct draft *draft)
{
    struct tree outdated = draft->outdated;
    draft->outdated = (struct tree){0};
    for (struct tree_cursor at = tree_first(&outdated); at.key; tree_next(&at)) {
        const struct plan *plan = tree_get(&draft->ledger->plans, at.key);
        if (plan && draft->follows)
            repeat_plan(draft, at.key, plan);
        else if (plan)
            plan_builder_build(draft, at.key, plan->zone, plan->assignment,
                               draft->ledger->state->revision);
    }
    tree_clear(&outdated);
}

/* A second pass only orders evictions, which outdates no other plan. */
void plan_builder_finish(struct draft *draft)
{
    while (tree_count(&draft->outdated))
        rebuild_outdated(draft);
    if (INVARIANT_RECOUNT)
        assert(!indexes_find_wrong(draft->ledger));
}
