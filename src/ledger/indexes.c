/* Builds each index again from what it is derived from, with none of the incremental code. */
#include "ledger/indexes.h"

#include "model/pair.h"

struct ledger_indexes {
    struct tree holders, awaiting, evicting, pins;
};

static void count_holders(const struct ledger *ledger, struct tree *holders)
{
    for (struct tree_cursor at = tree_first(&ledger->state->nodes); at.key; tree_next(&at)) {
        const struct inventory *holds = ((const struct node *)at.value)->holds;
        for (size_t i = 0; holds && i < holds->count; i++)
            tree_tally(holders, pair_join(holds->contents[i].id, at.key).key, 1);
    }
    for (struct tree_cursor at = tree_first(&ledger->progress); at.key; tree_next(&at)) {
        const struct tree *old_copies = &((const struct progress *)at.value)->old_copies;
        for (struct tree_cursor copy = tree_first(old_copies); copy.key; tree_next(&copy)) {
            char content[ID_MAX_LENGTH + 1];
            pair_split(copy.key, content);
            tree_tally(holders, pair_join(content, at.key).key, 1);
        }
    }
}

static void count_contents(const struct plan_contents *list, const char *zone, const char *node,
                           struct tree *index)
{
    for (size_t i = 0; i < list->count; i++)
        tree_tally(index, ledger_make_key(zone, list->contents[i].id, node).text, 1);
}

static void count_evictions(const struct inventory *evictions, const struct plan *plan,
                            struct tree *index)
{
    for (size_t i = 0; i < evictions->count; i++)
        tree_tally(index, ledger_make_key(plan->zone, evictions->contents[i].id, plan->node).text,
                   1);
}

static void add_pin(const struct state *state, const char *id, struct tree *pins)
{
    if (state_is_pinned(state, id))
        tree_put(pins, id, NULL);
}

static void find_pins(const struct state *state, struct tree *pins)
{
    for (struct tree_cursor at = tree_first(&state->contents); at.key; tree_next(&at)) {
        const struct id_set *needs = content_needs(at.value);
        add_pin(state, at.key, pins);
        for (size_t i = 0; i < needs->count; i++)
            if (!state_content(state, needs->ids[i]))
                add_pin(state, needs->ids[i], pins);
    }
}

static struct ledger_indexes count_indexes(const struct ledger *ledger)
{
    struct ledger_indexes fresh = {0};
    count_holders(ledger, &fresh.holders);
    find_pins(ledger->state, &fresh.pins);
    for (struct tree_cursor at = tree_first(&ledger->plans); at.key; tree_next(&at)) {
        const struct plan *plan = at.value;
        count_contents(&plan->awaited, plan->zone, at.key, &fresh.awaiting);
        count_evictions(plan->evict_first, plan, &fresh.evicting);
        count_evictions(plan->evict_last, plan, &fresh.evicting);
    }
    return fresh;
}

const char *indexes_find_wrong(const struct ledger *ledger)
{
    struct ledger_indexes fresh = count_indexes(ledger);
    const char *wrong = NULL;
    if (!tree_equal(&fresh.holders, &ledger->holders))
        wrong = "holders";
    else if (!tree_equal(&fresh.awaiting, &ledger->awaiting))
        wrong = "awaiting";
    else if (!tree_equal(&fresh.evicting, &ledger->evicting))
        wrong = "evicting";
    else if (!tree_equal(&fresh.pins, &ledger->pins))
        wrong = "pins";
    tree_clear(&fresh.pins);
    tree_clear(&fresh.holders);
    tree_clear(&fresh.awaiting);
    tree_clear(&fresh.evicting);
    return wrong ? wrong : state_find_wrong_index(ledger->state);
}
