/* Decides which of a node's copies count, while some are of items that have been replaced. */
#include "model/plan_input.h"

#include "model/pair.h"

bool plan_input_has_old_bytes(const struct plan_input *input, const char *key)
{
    char id[ID_MAX_LENGTH + 1];
    const char *item = pair_split(key, id);
    const struct item *assigned = assignment_find(input->assignment, id, item);
    const struct content *content = state_content(input->state, id);
    uint32_t index = content ? item_list_find(content->items, item) : ITEM_ABSENT;
    return assigned &&
           (index == ITEM_ABSENT || !item_same_bytes(assigned, &content->items->items[index]));
}

bool plan_input_keeps_old_copy(const struct plan_input *input, const char *key,
                               const struct old_copy *copy)
{
    return !copy->version && plan_input_has_old_bytes(input, key);
}

bool plan_input_counts_as_held(const struct plan_input *input, const char *content,
                               const struct inventory_content *held, const struct item *item)
{
    if (held && id_set_has(&held->items, item->id))
        return true;
    if (!tree_count(&input->progress->old_copies))
        return false;
    struct pair pair = pair_join(content, item->id);
    const struct old_copy *copy = tree_get(&input->progress->old_copies, pair.key);
    return copy && copy->listed && plan_input_keeps_old_copy(input, pair.key, copy);
}
