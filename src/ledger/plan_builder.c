/*
 * Builds plans, and keeps their indexes. The order of a plan's `evict` depends on what the other
 * nodes of its zone still wait for. Two indexes keep that cheap: a change in what one node awaits
 * of a content rebuilds only the plans that evict that content, once for a whole commit.
 */
#include "ledger/plan_builder.h"

#include "base/invariant.h"
#include "ledger/indexes.h"
#include "ledger/pins.h"
#include "model/pair.h"
#include "model/plan_write.h"

/* The node under the cursor, or NULL once the keys with this prefix are over. */
static const char *node_at(const struct tree_cursor *at, const struct ledger_key *prefix)
{
    size_t length = strlen(prefix->text);
    return at->key && strncmp(at->key, prefix->text, length) == 0 ? at->key + length : NULL;
}

static bool is_awaited(const struct plan_input *input, const char *content, const char *item)
{
    const struct ledger *ledger = input->context;
    if (!tree_count(&ledger->awaiting))
        return false;
    struct ledger_key prefix = ledger_make_key(input->zone, content, "");
    for (struct tree_cursor at = tree_after(&ledger->awaiting, prefix.text); node_at(&at, &prefix);
         tree_next(&at)) {
        const char *node = node_at(&at, &prefix);
        const struct plan *plan = tree_get(&ledger->plans, node);
        if (strcmp(node, input->node->id) != 0 &&
            (!item || (assignment_find(plan->assignment, content, item) &&
                       !inventory_has(plan->holds, content, item))))
            return true;
    }
    return false;
}

static void index_awaited(struct draft *draft, const struct plan *plan, const char *content,
                          int change)
{
    tree_tally(&draft->ledger->awaiting, ledger_make_key(plan->zone, content, plan->node).text,
               change);
    ledger_find_evicting(draft->ledger, plan->zone, content, &draft->outdated);
}

static const struct plan_content *awaited_at(const struct plan *plan, size_t index)
{
    return plan && index < plan->awaited.count ? &plan->awaited.contents[index] : NULL;
}

static void reindex_awaited(struct draft *draft, const struct plan *before,
                            const struct plan *after)
{
    for (size_t i = 0, j = 0; awaited_at(before, i) || awaited_at(after, j);) {
        const struct plan_content *was = awaited_at(before, i), *is = awaited_at(after, j);
        int order = !was ? 1 : !is ? -1 : was->id == is->id ? 0 : strcmp(was->id, is->id);
        bool same = order == 0 && was->fingerprint == is->fingerprint;
        if (order <= 0 && !same)
            index_awaited(draft, before, was->id, -1);
        if (order >= 0 && !same)
            index_awaited(draft, after, is->id, 1);
        i += order <= 0;
        j += order >= 0;
    }
}

static void reindex_evicted(struct draft *draft, const struct plan *plan,
                            const struct inventory *before, const struct inventory *after)
{
    for (struct inventory_difference at = {.left = before, .right = after};
         inventory_next_difference(&at);) {
        if (at.in_left && at.in_right)
            continue;
        const char *content = at.in_left ? at.in_left->id : at.in_right->id;
        tree_tally(&draft->ledger->evicting, ledger_make_key(plan->zone, content, plan->node).text,
                   at.in_left ? -1 : 1);
    }
}

/* Two plans of one node and zone. Either may be NULL. */
static void reindex(struct draft *draft, const struct plan *before, const struct plan *after)
{
    const struct plan *either = after ? after : before;
    if (!either)
        return;
    reindex_awaited(draft, before, after);
    reindex_evicted(draft, either, before ? before->evict_first : NULL,
                    after ? after->evict_first : NULL);
    reindex_evicted(draft, either, before ? before->evict_last : NULL,
                    after ? after->evict_last : NULL);
}

static void set_plan(struct draft *draft, const char *node, const struct plan *plan)
{
    assert(!refcount_is_shared(draft->ledger));
    const struct plan *previous = tree_get(&draft->ledger->plans, node);
    bool moves = plan && previous && strcmp(plan->zone, previous->zone) != 0;
    if (moves)
        reindex(draft, previous, NULL);
    reindex(draft, moves ? NULL : previous, plan);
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
    input->pins = &ledger->pins;
    input->progress = ledger_progress(ledger, input->node->id);
    input->similar = tree_get(&ledger->plans, input->node->id);
    input->is_awaited = is_awaited;
    input->context = ledger;
    const struct plan *plan = plan_create(input, previous);
    set_plan(draft, input->node->id, plan);
    refcount_release(plan);
}

static bool assigns(const struct plan_input *input, const char *key,
                    const struct item_identity *bytes)
{
    char content[ID_MAX_LENGTH + 1];
    const char *id = pair_split(key, content);
    const struct item *item = assignment_find(input->assignment, content, id);
    return item && item_identity_matches(bytes, item);
}

/* Notes for each replaced item the first plan versions that tell the node of it. */
static void date_old_copies(struct draft *draft, const struct plan_input *input)
{
    if (!tree_count(&input->progress->old_copies))
        return;
    const struct plan *plan = tree_get(&draft->ledger->plans, input->node->id);
    struct progress *progress = progress_copy(input->progress);
    for (struct tree_cursor at = tree_first(&input->progress->old_copies); at.key; tree_next(&at)) {
        const struct old_copy *copy = at.value;
        bool knows = !copy->version && !plan_input_has_old_bytes(input, at.key);
        bool tells = !copy->told && !assigns(input, at.key, &copy->bytes);
        if (!knows && !tells)
            continue;
        struct old_copy dated = progress_view_old_copy(progress, at.key);
        dated.version = knows ? plan->version : dated.version;
        dated.told = tells ? plan->version : dated.told;
        progress_put_old_copy(progress, at.key, &dated);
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

/* Delivery takes a plan's body as it is, so it must be there before the commit goes live. */
static bool awaits_push(const struct ledger *ledger, const struct plan *plan)
{
    const struct node *node = state_node(ledger->state, plan->node);
    return node && node->push_url && plan->version > ledger_accepted_version(ledger, plan->node);
}

/* Outdates the plans that lack a body for a push, or have a large one that no push needs. */
static void review_bodies(struct draft *draft)
{
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_NODES]); at.key; tree_next(&at)) {
        const struct plan *plan = tree_get(&draft->ledger->plans, at.key);
        if (plan && plan->history && !plan->is_small &&
            awaits_push(draft->ledger, plan) != (plan->body != NULL))
            tree_put(&draft->outdated, at.key, NULL);
    }
}

/* A draft may build a plan several times. Only the last, which nodes will see, is completed. */
static void complete_plan(const struct draft *draft, struct plan *plan)
{
    const struct plan *committed = tree_get(&draft->base->plans, plan->node);
    plan->history =
        plan_history_create(plan, committed, ledger_progress(draft->ledger, plan->node)->stored);
    plan_write_keep(plan, committed, awaits_push(draft->ledger, plan));
}

/* A second pass only orders evictions, which outdates no other plan. */
void plan_builder_finish(struct draft *draft)
{
    pins_review(draft);
    review_bodies(draft);
    while (tree_count(&draft->outdated))
        rebuild_outdated(draft);
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_NODES]); at.key; tree_next(&at)) {
        const struct plan *plan = tree_get(&draft->ledger->plans, at.key);
        if (plan && !plan->history)
            complete_plan(draft, (struct plan *)plan);
    }
    if (INVARIANT_RECOUNT)
        assert(!indexes_find_wrong(draft->ledger));
}
