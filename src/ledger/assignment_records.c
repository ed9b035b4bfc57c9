/*
 * An assignment's record names items and leaves the rest to the catalogue's records. A placement
 * outlives changes to the catalogue, so the commit that drops or changes a placed item also writes
 * the old item into its zone's record of former items: once, however many nodes have it.
 */
#include "ledger/assignment_records.h"

#include "base/memory.h"
#include "model/pair.h"
#include "json/write.h"

/* In a draft's `former_items`. */
struct former_items {
    struct refcount refcount;
    json_t *json;
};

const void *assignment_records_find(const struct ledger *ledger, const char *key)
{
    char zone[ID_MAX_LENGTH + 1];
    const char *id = pair_split(key, zone);
    const struct placement_node *node = placement_find(tree_get(&ledger->placements, zone), id);
    return node ? node->assignment : NULL;
}

/* Only a placement that the draft has read has assignments to load. NULL for any other. */
static struct placement *find_new_placement(const struct draft *draft, const char *zone)
{
    const struct placement *placement = tree_get(&draft->ledger->placements, zone);
    return placement == tree_get(&draft->base->placements, zone) ? NULL
                                                                 : (struct placement *)placement;
}

bool assignment_records_read(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    if (!record->value)
        return true;
    char zone[ID_MAX_LENGTH + 1];
    const char *node = pair_split(record->key, zone);
    struct placement *placement = find_new_placement(draft, zone);
    if (!placement)
        return false;
    const struct former_items *former = tree_get(&draft->former_items, zone);
    struct error error;
    const struct assignment *assignment = assignment_load(
        record->value, record->size, draft->ledger->state, former ? former->json : NULL, &error);
    bool valid = assignment && placement_assign(placement, node, assignment);
    refcount_release(assignment);
    return valid;
}

void assignment_records_write(const void *object, struct buffer *out)
{
    assignment_save(object, out);
}

static void finish_former(void *object)
{
    json_decref(((struct former_items *)object)->json);
}

bool assignment_records_read_former(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    if (!record->value || !find_new_placement(draft, record->key))
        return true;
    struct former_items *former = refcount_create(sizeof *former, finish_former);
    former->json = json_loadb(record->value, record->size, 0, NULL);
    bool valid = json_is_object(former->json);
    if (json_object_size(former->json))
        tree_put(&draft->former_items, record->key, former);
    refcount_release(former);
    return valid;
}

void assignment_records_write_former(const void *object, const struct state *state,
                                     struct buffer *out)
{
    const struct placement *placement = object;
    struct tree saved = {0};
    json_write_raw(out, "{");
    for (size_t i = 0; i < placement->node_count; i++)
        assignment_save_former(placement->nodes[i].assignment, state, &saved, out);
    buffer_add_char(out, '}');
    tree_clear(&saved);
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
        for (size_t i = 0; i < placement->node_count && !tree_has(keys, at.key); i++)
            if (dangles(placement->nodes[i].assignment, &losses))
                tree_put(keys, at.key, NULL);
    }
    free(losses.list);
}
