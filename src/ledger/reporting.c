/* Applies reports and silences to a draft, and works out the limit after a full disk. */
#include "ledger/reporting.h"

#include "ledger/holdings.h"
#include "ledger/measuring.h"
#include "model/measurement.h"
#include "model/pair.h"

#define KEPT_FAILURES 1000
#define OLD_AGENT_WRONG_SIZE "origin: wrong size: "

static int64_t get_placed_revision(const struct ledger *ledger, const char *zone)
{
    const struct placement *placement = tree_get(&ledger->placements, zone);
    return placement ? placement->revision : 0;
}

/* A solve gives nothing new to a silent node, so one that it has missed must be made again. */
static bool has_missed_solve(const struct ledger *ledger, const struct node *node)
{
    const struct condition *condition = state_condition(ledger->state, node->id);
    return condition_keeps_share(condition) &&
           (tree_has(&ledger->stale, node->zone) ||
            get_placed_revision(ledger, node->zone) != condition->kept.placed);
}

static void set_condition(struct draft *draft, const char *id, bool silent, struct kept_share kept,
                          struct full_disk full)
{
    struct state *state = draft_own_state(draft);
    const struct node *node = state_node(state, id);
    int64_t usable = state_usable_capacity(state, node);
    size_t refused = tree_count(&state_condition(state, id)->full.refused);
    bool is_behind = !silent && has_missed_solve(draft->ledger, node);
    const struct condition *condition = condition_create(silent, kept, full);
    state_put_condition(state, id, condition);
    refcount_release(condition);
    draft_touch(draft, DRAFT_NODES, id);
    if (is_behind || state_usable_capacity(state, node) != usable ||
        tree_count(&state_condition(state, id)->full.refused) != refused) {
        state->revision++;
        draft_mark_stale(draft, node->zone);
    }
}

void reporting_set_silent(struct draft *draft, const char *node, bool silent)
{
    const struct state *state = draft->ledger->state;
    const struct node *found = state_node(state, node);
    const struct condition *condition = state_condition(state, node);
    if (found && condition->silent != silent &&
        (silent ? found->ttl > 0 : !state_is_held_out(state, node)))
        set_condition(draft, node, silent, (struct kept_share){0}, condition->full);
}

void reporting_keep_share(struct draft *draft, const char *node, struct kept_share kept)
{
    const struct node *found = state_node(draft->ledger->state, node);
    const struct condition *condition = state_condition(draft->ledger->state, node);
    if (!found || (condition->silent ? !condition_keeps_share(condition) : found->ttl <= 0))
        return;
    kept.placed = condition->silent ? condition->kept.placed
                                    : get_placed_revision(draft->ledger, found->zone);
    set_condition(draft, node, true, kept, condition->full);
}

void reporting_set_damping(struct draft *draft, const char *node, struct damping damping)
{
    struct state *state = draft_own_state(draft);
    state_put_damping(state, node, damping);
    draft_touch(draft, DRAFT_NODES, node);
    const struct condition *condition = state_condition(state, node);
    if (damping_holds_out(&damping) && state_node(state, node) &&
        (!condition->silent || condition_keeps_share(condition)))
        set_condition(draft, node, true, (struct kept_share){0}, condition->full);
}

void reporting_lift_limit(struct draft *draft, const char *node, double now)
{
    const struct condition *condition = state_condition(draft->ledger->state, node);
    struct full_disk full = condition->full;
    if (!full.active || full.until > now)
        return;
    full.active = false;
    set_condition(draft, node, condition->silent, condition->kept, full);
}

/* The planned items for which a report says that there was no room. */
struct overflow {
    int64_t bytes;
    bool is_news;      /* some were not in the last report */
    bool is_disk_full; /* for some; the others are too large: see outgrows_estimate() */
    /* The contents refused before, and those of these items that the node has none of. */
    struct tree refused;
};

static bool fails_whole(const struct plan *plan, const struct report *report, const char *content)
{
    const struct assignment_group *group = assignment_find_group(plan->items, content);
    for (size_t i = 0; i < group->count; i++)
        if (!tree_has(&report->failures,
                      pair_join(content, assignment_item(plan->items, group, i)->id).key))
            return false;
    return true;
}

/*
 * A trusted node's size would enter the catalogue, and the next solve would move the item. An
 * untrusted node's can limit only that node.
 */
static bool outgrows_estimate(const struct node *node, const struct report *report, const char *key,
                              const struct item *item)
{
    const struct measurement *real = tree_get(&report->sizes, key);
    return !node_is_trusted(node) && item_source_of(item)->estimated && real &&
           real->size > item->size;
}

static struct overflow measure_overflow(const struct ledger *ledger, const struct node *node,
                                        const struct plan *plan, const struct report *report)
{
    const struct tree *known = &ledger_progress(ledger, node->id)->failures;
    struct overflow overflow = {
        .refused = tree_copy(&state_condition(ledger->state, node->id)->full.refused)};
    for (struct tree_cursor at = tree_first(&report->failures); at.key; tree_next(&at)) {
        char content[ID_MAX_LENGTH + 1];
        const char *id = pair_split(at.key, content);
        const struct item *item = assignment_find(plan->items, content, id);
        bool is_disk_full = ((const struct failure *)at.value)->disk_full;
        if (!item || !(is_disk_full || outgrows_estimate(node, report, at.key, item)) ||
            inventory_has(report->holds, content, id))
            continue;
        overflow.is_disk_full |= is_disk_full;
        overflow.bytes += item->size;
        overflow.is_news |= !tree_has(known, at.key) && tree_count(known) < KEPT_FAILURES;
        if (tree_has(&overflow.refused, content))
            continue;
        if (node->holds ? !inventory_has_some(node->holds, content)
                        : fails_whole(plan, report, content))
            tree_put(&overflow.refused, content, NULL);
    }
    return overflow;
}

/* Stops counting at `most`, so that no inventory can overflow the sum. */
static int64_t measure_inventory(const struct state *state, const struct inventory *holds,
                                 int64_t most)
{
    int64_t bytes = 0;
    for (size_t i = 0; i < holds->count; i++) {
        const struct content *content = state_content(state, holds->contents[i].id);
        const struct id_set *items = &holds->contents[i].items;
        for (size_t j = 0; content && j < items->count && bytes < most; j++) {
            uint32_t index = item_list_find(content->items, items->ids[j]);
            bytes += index == ITEM_ABSENT ? 0 : content->items->items[index].size;
        }
    }
    return bytes < most ? bytes : most;
}

static bool holds_only_planned(const struct inventory *holds, const struct plan *plan)
{
    for (size_t i = 0; holds && i < holds->count; i++)
        for (size_t j = 0; j < holds->contents[i].items.count; j++)
            if (!assignment_find(plan->items, holds->contents[i].id,
                                 holds->contents[i].items.ids[j]))
                return false;
    return holds != NULL;
}

static void narrow_if_full(struct draft *draft, const char *id, const struct report *report,
                           struct reporting_time time)
{
    const struct state *state = draft->ledger->state;
    const struct node *node = state_node(state, id);
    const struct plan *plan = tree_get(&draft->ledger->plans, id);
    const struct condition *condition = state_condition(state, id);
    if (!plan)
        return;
    struct overflow overflow = measure_overflow(draft->ledger, node, plan, report);
    int64_t room = plan->items->used - overflow.bytes;
    if (overflow.is_disk_full && node->holds)
        room = measure_inventory(state, node->holds, room);
    /* A repeated failure says nothing new while the node can still make room. */
    if (overflow.bytes && (!condition->full.active ||
                           (room < condition->full.room &&
                            (overflow.is_news || holds_only_planned(node->holds, plan))))) {
        struct full_disk full = full_disk_strike(condition->full, room, time.now, time.full_pause);
        full.refused = overflow.refused;
        set_condition(draft, id, condition->silent, condition->kept, full);
    }
    tree_clear(&overflow.refused);
}

/*
 * An agent from before `files` and `estimated` fails such items, but blames the catalogue or the
 * origin. Returns the true reason, or NULL if the node's own stands.
 */
static const char *explain_old_agent(const struct plan *plan, const char *key, const char *reason)
{
    char content[ID_MAX_LENGTH + 1];
    const char *id = pair_split(key, content);
    const struct item *item = plan ? assignment_find(plan->items, content, id) : NULL;
    if (!item)
        return NULL;
    const struct item_source *source = item_source_of(item);
    if (source->files && strcmp(reason, "the item has no url") == 0)
        return "the agent is too old for an item with files; upgrade ggap-agent on this node";
    if (source->estimated && !source->files && !source->range.known &&
        strncmp(reason, OLD_AGENT_WRONG_SIZE, strlen(OLD_AGENT_WRONG_SIZE)) == 0)
        return "the agent is too old for an estimated size; upgrade ggap-agent on this node";
    return NULL;
}

static void keep_failures(struct draft *draft, const char *node, const struct report *report)
{
    struct progress *progress = progress_copy(ledger_progress(draft->ledger, node));
    const struct plan *plan = tree_get(&draft->ledger->plans, node);
    tree_clear(&progress->failures);
    for (struct tree_cursor at = tree_first(&report->failures);
         at.key && tree_count(&progress->failures) < KEPT_FAILURES; tree_next(&at)) {
        const struct failure *given = at.value;
        const char *reason = report->base ? NULL : explain_old_agent(plan, at.key, given->reason);
        const struct failure *kept =
            reason ? failure_create(reason, false) : refcount_retain(given);
        tree_put(&progress->failures, at.key, kept);
        refcount_release(kept);
    }
    if (draft_put_progress(draft, node, progress))
        tree_put(&draft->outdated, node, NULL);
    refcount_release(progress);
}

bool reporting_apply(struct draft *draft, const char *node, const struct report *report,
                     struct reporting_time time)
{
    const struct ledger *ledger = draft->ledger;
    if (!state_node(ledger->state, node))
        return true;
    reporting_set_silent(draft, node, false);
    const struct plan *plan = tree_get(&ledger->plans, node);
    int64_t planned = plan ? plan->version : 0;
    bool known = report->version <= planned;
    bool completes = report->version == planned && ledger_progress(ledger, node)->stored < planned;
    holdings_take(draft, node, state_node(ledger->state, node)->holds, report->holds,
                  known ? report->version : REPORT_NO_VERSION);
    narrow_if_full(draft, node, report, time);
    if (report->lists_failures || completes)
        keep_failures(draft, node, report);
    measuring_apply(draft, node, &report->sizes);
    return known;
}
