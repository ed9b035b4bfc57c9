/* Puts solved zones in a ledger: each one's placement, its nodes' plans and its staleness. */
#include "ledger/publishing.h"

#include "ledger/changes/recording.h"
#include "ledger/plan_builder.h"
#include "model/pair.h"

/* A node may have moved on since the solve, and have its plan from another daemon's zone by now. */
static bool takes_plan(const struct ledger *ledger, const char *id, const char *zone)
{
    const struct node *node = state_node(ledger->state, id);
    const struct plan *plan = tree_get(&ledger->plans, id);
    return (node && strcmp(node->zone, zone) == 0) || (plan && strcmp(plan->zone, zone) == 0);
}

static void publish_plans(struct draft *draft, const struct placement *placement)
{
    for (size_t i = 0; i < placement->node_count; i++) {
        const struct placement_node *node = &placement->nodes[i];
        const struct plan *plan = tree_get(&draft->ledger->plans, node->id);
        bool is_new =
            !plan || plan->assignment != node->assignment || strcmp(plan->zone, placement->zone);
        if (is_new && takes_plan(draft->ledger, node->id, placement->zone))
            plan_builder_build(draft, node->id, placement->zone, node->assignment,
                               placement->revision);
        draft_touch(draft, DRAFT_ASSIGNMENTS, pair_join(placement->zone, node->id).key);
    }
}

static void release_departed(struct draft *draft, const struct placement *placement)
{
    const struct placement *previous = tree_get(&draft->ledger->placements, placement->zone);
    for (size_t i = 0; previous && i < previous->node_count; i++) {
        const char *id = previous->nodes[i].id;
        if (placement_find(placement, id))
            continue;
        draft_touch(draft, DRAFT_ASSIGNMENTS, pair_join(placement->zone, id).key);
        /* Left only when the node's new zone could not be solved, or is another daemon's. */
        const struct plan *plan = tree_get(&draft->ledger->plans, id);
        if (plan && strcmp(plan->zone, placement->zone) == 0)
            plan_builder_retire(draft, id);
    }
}

static void publish_zone(struct draft *draft, const struct placement *placement)
{
    struct ledger *ledger = draft->ledger;
    release_departed(draft, placement);
    if (placement->node_count)
        tree_put(&ledger->placements, placement->zone, placement);
    else
        tree_remove(&ledger->placements, placement->zone);
    const struct staleness *stale = tree_get(&ledger->stale, placement->zone);
    if (stale && stale->latest > placement->revision)
        draft_put_staleness(draft, placement->zone, placement->revision + 1, stale->latest);
    else
        tree_remove(&ledger->stale, placement->zone);
    draft_touch(draft, DRAFT_ZONES, placement->zone);
}

void publishing_apply(struct draft *draft, const struct placement *const *placements, size_t count)
{
    recording_note_placements(draft, placements, count);
    /* Plans first, so that a node which changed zone goes straight from one plan to the next. */
    for (size_t i = 0; i < count; i++)
        publish_plans(draft, placements[i]);
    for (size_t i = 0; i < count; i++)
        publish_zone(draft, placements[i]);
}
