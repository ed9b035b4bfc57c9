/* The basic edits of a draft, each of which notes the keys that it touches. */
#include "ledger/draft.h"

#include <assert.h>

#include "model/pair.h"

void draft_begin(struct draft *draft, const struct ledger *base)
{
    *draft = (struct draft){.base = refcount_retain(base), .ledger = ledger_copy(base)};
    draft_touch(draft, DRAFT_COUNTERS, "");
}

void draft_clear(struct draft *draft)
{
    refcount_release(draft->base);
    refcount_release(draft->ledger);
    for (size_t i = 0; i < DRAFT_SCOPES; i++)
        tree_clear(&draft->touched[i]);
    tree_clear(&draft->outdated);
    tree_clear(&draft->heard);
    tree_clear(&draft->traffic_steps);
    tree_clear(&draft->former_items);
    *draft = (struct draft){0};
}

void draft_touch(struct draft *draft, enum draft_scope scope, const char *key)
{
    tree_put(&draft->touched[scope], key, NULL);
}

static void touch_keys(struct draft *draft, enum draft_scope scope, const struct tree *keys)
{
    for (struct tree_cursor at = tree_first(keys); at.key; tree_next(&at))
        draft_touch(draft, scope, at.key);
}

void draft_touch_all(struct draft *draft, const struct ledger *ledger)
{
    touch_keys(draft, DRAFT_NODES, &ledger->state->nodes);
    touch_keys(draft, DRAFT_NODES, &ledger->state->distrusted);
    touch_keys(draft, DRAFT_NODES, &ledger->state->dampings);
    touch_keys(draft, DRAFT_CONTENTS, &ledger->state->contents);
    touch_keys(draft, DRAFT_CONTENTS, &ledger->withdrawn);
    touch_keys(draft, DRAFT_DISPLACEMENTS, &ledger->displacements.by_content);
    touch_keys(draft, DRAFT_ZONES, &ledger->stale);
    touch_keys(draft, DRAFT_ZONES, &ledger->placements);
    touch_keys(draft, DRAFT_TRAFFIC, &ledger->traffic);
    touch_keys(draft, DRAFT_LOG_ENTRIES, &ledger->log.slots);
    touch_keys(draft, DRAFT_LOG_PARTS, &ledger->log.parts);
    for (struct tree_cursor at = tree_first(&ledger->placements); at.key; tree_next(&at)) {
        const struct placement *placement = at.value;
        for (size_t i = 0; i < placement->node_count; i++)
            draft_touch(draft, DRAFT_ASSIGNMENTS, pair_join(at.key, placement->nodes[i].id).key);
    }
}

void draft_put_staleness(struct draft *draft, const char *zone, int64_t since, int64_t latest)
{
    assert(!refcount_is_shared(draft->ledger));
    struct staleness *stale = refcount_create(sizeof *stale, NULL);
    stale->since = since;
    stale->latest = latest;
    tree_put(&draft->ledger->stale, zone, stale);
    refcount_release(stale);
    draft_touch(draft, DRAFT_ZONES, zone);
}

void draft_put_receipt(struct draft *draft, const char *node, int64_t version)
{
    struct receipt *receipt = refcount_create(sizeof *receipt, NULL);
    receipt->version = version;
    tree_put(&draft->ledger->receipts, node, receipt);
    refcount_release(receipt);
    draft_touch(draft, DRAFT_NODES, node);
}

void draft_put_lease(struct draft *draft, const char *zone, int64_t owner, const char *name,
                     int64_t token)
{
    size_t size = strlen(name) + 1;
    struct lease *lease = refcount_create(sizeof *lease + size, NULL);
    lease->owner = owner;
    lease->token = token;
    memcpy(lease->name, name, size);
    tree_put(&draft->ledger->leases, zone, lease);
    refcount_release(lease);
    draft_touch(draft, DRAFT_LEASES, zone);
}

struct state *draft_own_state(struct draft *draft)
{
    assert(!refcount_is_shared(draft->ledger));
    const struct state *state = draft->ledger->state;
    if (refcount_is_shared(state)) {
        draft->ledger->state = state_copy(state);
        refcount_release(state);
    }
    return (struct state *)draft->ledger->state;
}

void draft_mark_stale(struct draft *draft, const char *zone)
{
    const struct staleness *stale = tree_get(&draft->ledger->stale, zone);
    int64_t revision = draft->ledger->state->revision;
    draft_put_staleness(draft, zone, stale ? stale->since : revision, revision);
}

static void tally_old_copies(struct draft *draft, const char *node, const struct progress *progress,
                             int change)
{
    for (struct tree_cursor at = tree_first(&progress->old_copies); at.key; tree_next(&at)) {
        char content[ID_MAX_LENGTH + 1];
        pair_split(at.key, content);
        tree_tally(&draft->ledger->holders, pair_join(content, node).key, change);
    }
}

bool draft_put_progress(struct draft *draft, const char *node, const struct progress *progress)
{
    const struct progress *before = ledger_progress(draft->ledger, node);
    const struct progress *after = progress ? progress : &progress_none;
    if (progress_equal(before, after))
        return false;
    tally_old_copies(draft, node, after, 1);
    tally_old_copies(draft, node, before, -1);
    if (progress_equal(after, &progress_none))
        tree_remove(&draft->ledger->progress, node);
    else
        tree_put(&draft->ledger->progress, node, progress);
    draft_touch(draft, DRAFT_NODES, node);
    return true;
}

void draft_set_max_fill(struct draft *draft, int64_t bytes)
{
    struct ledger *ledger = draft->ledger;
    if (ledger->max_fill == bytes)
        return;
    ledger->max_fill = bytes;
    for (struct tree_cursor at = tree_first(&ledger->plans); at.key; tree_next(&at))
        tree_put(&draft->outdated, at.key, NULL);
}

static void tally_holder(struct draft *draft, const char *node, const struct inventory *held,
                         const struct inventory *holds)
{
    for (struct inventory_difference at = {.left = held, .right = holds};
         inventory_next_difference(&at);) {
        if (!at.in_left)
            tree_tally(&draft->ledger->holders, pair_join(at.in_right->id, node).key, 1);
        else if (!at.in_right)
            tree_tally(&draft->ledger->holders, pair_join(at.in_left->id, node).key, -1);
    }
}

void draft_note_node(struct draft *draft, const struct node *before, const struct node *after)
{
    const struct node *node = after ? after : before;
    if (!node)
        return;
    draft_touch(draft, DRAFT_NODES, node->id);
    if (before && after && !fill_mode_equal(&before->fill, &after->fill))
        tree_put(&draft->outdated, node->id, NULL);
    const struct inventory *held = before ? before->holds : NULL;
    const struct inventory *holds = after ? after->holds : NULL;
    if (held == holds)
        return;
    tally_holder(draft, node->id, held, holds);
    tree_put(&draft->outdated, node->id, NULL);
}

/* Whether to evict or purge a content depends on the catalogue, even where no zone wants it. */
void draft_note_content(struct draft *draft, const char *id)
{
    draft_touch(draft, DRAFT_CONTENTS, id);
    ledger_find_holders(draft->ledger, id, &draft->outdated);
}

void draft_accept(struct draft *draft, const char *node, const char *url, int64_t version)
{
    const struct ledger *ledger = draft->ledger;
    if (node_pushes_to(state_node(ledger->state, node), url) && tree_has(&ledger->plans, node) &&
        version > ledger_accepted_version(ledger, node))
        draft_put_receipt(draft, node, version);
}
