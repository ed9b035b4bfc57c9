/* Goes through each zone's reaches once, and not at all in a zone whose nodes are trusted. */
#include "explain/unrouted.h"

#include <string.h>

static struct tree find_candidates(const struct ledger *ledger, const struct zone *zone)
{
    struct tree candidates = {0};
    for (struct tree_cursor at = tree_first(&zone->nodes); at.key; tree_next(&at)) {
        const struct node *node = at.value;
        if (node_is_trusted(node) || !node->serve_url)
            continue;
        const struct plan *plan = tree_get(&ledger->plans, at.key);
        if (plan && plan->assignment->used)
            tree_put(&candidates, at.key, NULL);
    }
    return candidates;
}

static void take_if_reached(const struct node *asker, const char *id, struct tree *candidates,
                            struct tree *found)
{
    if (!tree_has(candidates, id) || strcmp(asker->id, id) == 0 ||
        id_map_get(node_neighbors(asker), id) <= 0)
        return;
    tree_put(found, id, NULL);
    tree_remove(candidates, id);
}

static void take_reached(const struct node *asker, struct tree *candidates, struct tree *found)
{
    const struct id_map *neighbors = node_neighbors(asker);
    for (size_t i = 0; i < neighbors->count; i++)
        take_if_reached(asker, neighbors->entries[i].id, candidates, found);
    if (neighbors->others <= 0)
        return;
    struct tree rest = tree_copy(candidates);
    for (struct tree_cursor at = tree_first(&rest); at.key; tree_next(&at))
        take_if_reached(asker, at.key, candidates, found);
    tree_clear(&rest);
}

struct tree unrouted_find(const struct ledger *ledger)
{
    struct tree found = {0};
    for (struct tree_cursor each = tree_first(&ledger->state->zones); each.key; tree_next(&each)) {
        const struct zone *zone = each.value;
        struct tree candidates = find_candidates(ledger, zone);
        for (struct tree_cursor at = tree_first(&zone->nodes); at.key && tree_count(&candidates);
             tree_next(&at))
            take_reached(at.value, &candidates, &found);
        tree_clear(&candidates);
    }
    return found;
}
