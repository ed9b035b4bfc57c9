/*
 * An assignment's record names items and leaves the rest to the catalogue's records. A placement
 * outlives changes to the catalogue, so the commit that drops or changes an item also writes the
 * old item into the records that named it.
 */
#include "ledger/assignment_records.h"

#include "base/memory.h"
#include "model/pair.h"

const void *assignment_records_find(const struct ledger *ledger, const char *key)
{
    char zone[ID_MAX_LENGTH + 1];
    const char *id = pair_split(key, zone);
    const struct placement_node *node = placement_find(tree_get(&ledger->placements, zone), id);
    return node ? node->assignment : NULL;
}

bool assignment_records_read(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    if (!record->value)
        return true;
    char zone[ID_MAX_LENGTH + 1];
    const char *node = pair_split(record->key, zone);
    const struct placement *placement = tree_get(&draft->ledger->placements, zone);
    if (!placement)
        return false;
    /* Without a new placement it was written only for the catalogue's sake, and means the same. */
    if (placement == tree_get(&draft->base->placements, zone))
        return placement_find(placement, node) != NULL;
    struct error error;
    const struct assignment *assignment =
        assignment_load(record->value, record->size, draft->ledger->state, &error);
    /* The draft has just read this placement, and may change it. */
    bool valid = assignment && placement_assign((struct placement *)placement, node, assignment);
    refcount_release(assignment);
    return valid;
}

void assignment_records_write(const void *object, const struct state *state, struct buffer *out)
{
    assignment_save(object, state, out);
}

/* A content that a draft has removed, or in which it has dropped or changed an item. */
struct loss {
    const char *id;
    const struct content *before, *after;
};

struct losses {
    struct loss *list; /* sorted by id */
    size_t count, reserved;
};

static bool keeps_items(const struct content *before, const struct content *after)
{
    if (!after)
        return false;
    for (uint32_t i = 0; before->items != after->items && i < before->items->count; i++) {
        const struct item *item = &before->items->items[i];
        uint32_t index = item_list_find(after->items, item->id);
        if (index == ITEM_ABSENT || !item_same_delivery(item, &after->items->items[index]))
            return false;
    }
    return true;
}

static struct losses list_losses(const struct draft *draft)
{
    struct losses losses = {0};
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_CONTENTS]); at.key;
         tree_next(&at)) {
        struct loss loss = {at.key, state_content(draft->base->state, at.key),
                            state_content(draft->ledger->state, at.key)};
        if (!loss.before || keeps_items(loss.before, loss.after))
            continue;
        losses.list = memory_reserve(losses.list, &losses.reserved, losses.count + 1, sizeof loss);
        losses.list[losses.count++] = loss;
    }
    return losses;
}

static bool is_lost(const struct assignment *assignment, const struct assignment_group *group,
                    const struct loss *loss)
{
    return group && loss && assignment_loses_item(assignment, group, loss->before, loss->after);
}

/* Walks the shorter of the two lists, and searches the other. */
static bool dangles(const struct assignment *assignment, const struct losses *losses)
{
    bool found = false;
    if (losses->count < assignment->group_count) {
        for (const struct loss *loss = losses->list; !found && loss < losses->list + losses->count;
             loss++)
            found = is_lost(assignment, assignment_find_group(assignment, loss->id), loss);
        return found;
    }
    for (size_t g = 0; !found && g < assignment->group_count; g++) {
        const struct assignment_group *group = &assignment->groups[g];
        found = is_lost(assignment, group,
                        bsearch(&group->content->id, losses->list, losses->count,
                                sizeof *losses->list, id_compare));
    }
    return found;
}

/* The ledger's indexes follow plans, and a placement may still have a node that has none. */
void assignment_records_find_dangling(const struct draft *draft, struct tree *keys)
{
    struct losses losses = list_losses(draft);
    for (struct tree_cursor at = tree_first(&draft->ledger->placements); losses.count && at.key;
         tree_next(&at)) {
        const struct placement *placement = at.value;
        for (size_t i = 0; i < placement->node_count; i++)
            if (dangles(placement->nodes[i].assignment, &losses))
                tree_put(keys, pair_join(at.key, placement->nodes[i].id).key, NULL);
    }
    free(losses.list);
}
