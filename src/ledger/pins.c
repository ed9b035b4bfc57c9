/* A pin can begin or end only at a changed content, or at what that needs or needed. */
#include "ledger/pins.h"

#include "base/lookup.h"

static void add_needs(struct lookup *queue, const struct content *content)
{
    for (size_t i = 0; content && i < content_needs(content)->count; i++)
        lookup_add(queue, content_needs(content)->ids[i]);
}

static void outdate_plans(struct draft *draft, const char *content)
{
    struct tree nodes = {0};
    ledger_find_concerned(draft->ledger, content, &nodes);
    for (struct tree_cursor at = tree_first(&nodes); at.key; tree_next(&at)) {
        const struct plan *plan = tree_get(&draft->ledger->plans, at.key);
        if (plan && plan->fill.timing != FILL_NOW)
            tree_put(&draft->outdated, at.key, NULL);
    }
    tree_clear(&nodes);
}

static void review_pin(struct draft *draft, const char *id)
{
    struct ledger *ledger = draft->ledger;
    bool is_pinned = state_is_pinned(ledger->state, id);
    if (is_pinned == tree_has(&ledger->pins, id))
        return;
    if (is_pinned)
        tree_put(&ledger->pins, id, NULL);
    else
        tree_remove(&ledger->pins, id);
    outdate_plans(draft, id);
}

void pins_review(struct draft *draft)
{
    const struct ledger *ledger = draft->ledger;
    struct lookup queue = {0};
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_CONTENTS]); at.key;
         tree_next(&at)) {
        const struct content *content = state_content(ledger->state, at.key);
        if ((content && content->pinned) || tree_has(&ledger->pins, at.key))
            lookup_add(&queue, at.key);
    }
    for (uint32_t i = 0; i < queue.count; i++) {
        const char *id = queue.keys[i];
        add_needs(&queue, state_content(draft->base->state, id));
        add_needs(&queue, state_content(ledger->state, id));
        review_pin(draft, id);
    }
    lookup_free(&queue);
}
