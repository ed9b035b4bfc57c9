/*
 * First finds the pairs of content and node whose holding may have changed, and then merges their
 * new holdings into each content's entry.
 */
#include "model/route_map.h"

#include <string.h>

#include "base/memory.h"
#include "model/plan.h"

/* With more changed contents than this, it is quicker to go through each node's own. */
#define FEW_CONTENTS 64

struct route_member {
    struct refcount refcount;
    const struct route_peer *peer;
    const struct node_map *neighbors; /* these three may be NULL */
    const struct inventory *holds;
    const struct assignment *planned;
};

/* Members. */

static void finish_member(void *object)
{
    struct route_member *member = object;
    refcount_release(member->peer);
    refcount_release(member->neighbors);
    refcount_release(member->holds);
    refcount_release(member->planned);
}

static const struct assignment *get_planned(const struct route_source *source, const char *node)
{
    const struct plan *plan = tree_get(source->plans, node);
    return plan ? plan->items : NULL;
}

static const char *get_serve_url(const struct route_source *source, const struct node *node)
{
    return state_is_silent(source->state, node->id) ? NULL : node->serve_url;
}

static bool is_on_demand(const struct node *node)
{
    return node->fill.timing != FILL_NOW;
}

bool route_map_differs(const struct route_source *before, const struct route_source *after,
                       const char *node)
{
    const struct node *was = state_node(before->state, node), *is = state_node(after->state, node);
    if (!was || !is)
        return was != is;
    const char *old_url = get_serve_url(before, was), *url = get_serve_url(after, is);
    return was->holds != is->holds || was->neighbors != is->neighbors ||
           get_planned(before, node) != get_planned(after, node) ||
           !field_equal_text(&old_url, &url) || node_is_trusted(was) != node_is_trusted(is) ||
           is_on_demand(was) != is_on_demand(is) || strcmp(was->zone, is->zone) != 0;
}

/* A new reference: to `old`, which may be NULL, if that is still right. */
static const struct route_member *make_member(const struct route_source *source,
                                              const struct node *node,
                                              const struct route_member *old)
{
    const char *url = get_serve_url(source, node);
    const struct assignment *planned = get_planned(source, node->id);
    bool same_peer = old && field_equal_text(&old->peer->serve_url, &url) &&
                     old->peer->trusted == node_is_trusted(node) &&
                     old->peer->on_demand == is_on_demand(node);
    if (same_peer && old->neighbors == node->neighbors && old->holds == node->holds &&
        old->planned == planned)
        return refcount_retain(old);
    struct route_member *member = refcount_create(sizeof *member, finish_member);
    member->peer = same_peer ? refcount_retain(old->peer)
                             : route_entry_create_peer(node->id, url, node_is_trusted(node),
                                                       is_on_demand(node));
    member->neighbors = refcount_retain(node->neighbors);
    member->holds = refcount_retain(node->holds);
    member->planned = refcount_retain(planned);
    return member;
}

struct route_asker route_map_find_asker(const struct route_map *map, const char *node)
{
    static const struct id_map nobody = {0};
    const struct route_member *member = tree_get(&map->members, node);
    return (struct route_asker){member ? member->peer->id : NULL,
                                member && member->neighbors ? &member->neighbors->map : &nobody};
}

/* Holdings. */

static void mark_held(const struct item_list *items, const struct inventory_content *held,
                      bool *marks)
{
    /* Both are in order of id, so a node that has most of the items needs no search. */
    uint32_t next = 0;
    for (size_t i = 0; held && i < held->items.count; i++) {
        const char *id = held->items.ids[i];
        bool is_next = next < items->count && !strcmp(items->items[items->by_id[next]].id, id);
        uint32_t item = is_next ? items->by_id[next++] : item_list_find(items, id);
        if (item != ITEM_ABSENT)
            marks[item] = true;
    }
}

/* An assignment keeps the old version of a replaced item until the next placement. */
static void mark_planned(const struct content *content, const struct assignment *planned,
                         const bool *held, bool *marks)
{
    const struct item_list *items = content->items;
    const struct assignment_group *group = assignment_find_group(planned, content->id);
    for (uint32_t i = 0; group && i < group->count; i++) {
        const struct item *assigned = assignment_item(planned, group, i);
        bool is_current = group->content->items == items;
        uint32_t item =
            is_current ? planned->items[group->first + i] : item_list_find(items, assigned->id);
        if (item != ITEM_ABSENT && (is_current || item_same_bytes(assigned, &items->items[item])))
            marks[item] = !held[item];
    }
}

/* An inventory has no replaced copies. It may have what the node is to purge, which is left out. */
static void add_holding(struct route_entry *entry, const struct content *content,
                        const struct route_member *member)
{
    if (!content_allows(content, member->peer->id))
        return;
    uint32_t count = content->items->count;
    bool *marks = memory_allocate(count, 2 * sizeof *marks);
    mark_held(content->items, inventory_find(member->holds, content->id), marks);
    mark_planned(content, member->planned, marks, marks + count);
    struct route_holding holding = {member->peer, route_items_create(marks, count),
                                    route_items_create(marks + count, count), 0};
    if (holding.held || holding.planned)
        route_entry_add(entry, holding);
    refcount_release(holding.held);
    refcount_release(holding.planned);
    free(marks);
}

static bool has_some(const struct inventory *holds, const struct assignment *planned,
                     const char *content)
{
    return inventory_has_some(holds, content) || assignment_find_group(planned, content);
}

const struct route_entry *route_map_make_entry(const struct route_source *source,
                                               const struct content *content,
                                               const struct route_asker *asker)
{
    const struct tree *nodes = &state_zone(source->state, source->zone)->nodes;
    const struct route_definition *definition = route_definition_create(content);
    struct route_entry *entry = route_entry_create(definition, tree_count(nodes));
    refcount_release(definition);
    for (struct tree_cursor at = tree_first(nodes); at.key; tree_next(&at)) {
        const struct node *node = at.value;
        bool is_in_reach = id_map_get(asker->neighbors, at.key) > 0 || !strcmp(at.key, asker->id);
        if (!is_in_reach || !has_some(node->holds, get_planned(source, at.key), content->id))
            continue;
        const struct route_member *member = make_member(source, node, NULL);
        add_holding(entry, content, member);
        refcount_release(member);
    }
    return entry;
}

/* What may have changed. */

/* The nodes whose holding of one content is to be made again, in order of id. */
struct route_suspects {
    struct refcount refcount;
    const char **nodes;
    size_t count, reserved;
};

struct route_update {
    const struct route_map *old;
    struct route_map *map;
    struct tree suspects; /* by content */
    const char *changed[FEW_CONTENTS];
    size_t changed_count; /* one more than fit if there are many */
};

static void finish_suspects(void *object)
{
    free(((struct route_suspects *)object)->nodes);
}

static void suspect(struct route_update *update, const char *content, const char *node)
{
    struct route_suspects *list = (struct route_suspects *)tree_get(&update->suspects, content);
    if (!list) {
        list = refcount_create(sizeof *list, finish_suspects);
        tree_put(&update->suspects, content, list);
        refcount_release(list);
    }
    if (list->count && list->nodes[list->count - 1] == node)
        return;
    list->nodes = memory_reserve(list->nodes, &list->reserved, list->count + 1, sizeof node);
    list->nodes[list->count++] = node;
}

static bool routes_alike(const struct content *one, const struct content *other)
{
    return one == other ||
           (one && other && one->items == other->items && one->only_on == other->only_on);
}

static void list_changed_contents(struct route_update *update)
{
    struct tree_difference at = tree_compare(&update->old->catalogue, &update->map->catalogue);
    while (update->changed_count <= FEW_CONTENTS && tree_next_difference(&at))
        if (!routes_alike(at.in_left, at.in_right) && update->changed_count++ < FEW_CONTENTS)
            update->changed[update->changed_count - 1] = at.key;
}

static bool has_changed(const struct route_update *update, const char *content)
{
    return !routes_alike(tree_get(&update->old->catalogue, content),
                         tree_get(&update->map->catalogue, content));
}

static void suspect_contents(struct route_update *update, const struct route_member *member,
                             const char *node, bool all)
{
    const struct inventory *holds = member->holds;
    const struct assignment *planned = member->planned;
    if (!all && update->changed_count <= FEW_CONTENTS) {
        for (size_t i = 0; i < update->changed_count; i++)
            if (has_some(holds, planned, update->changed[i]))
                suspect(update, update->changed[i], node);
        return;
    }
    for (size_t i = 0; holds && i < holds->count; i++)
        if (all || has_changed(update, holds->contents[i].id))
            suspect(update, holds->contents[i].id, node);
    for (size_t i = 0; planned && i < planned->group_count; i++)
        if (all || has_changed(update, planned->groups[i].content->id))
            suspect(update, planned->groups[i].content->id, node);
}

/* The groups of `one` that `other` does not have just so. */
static void suspect_groups(struct route_update *update, const struct assignment *one,
                           const struct assignment *other, const char *node)
{
    size_t next = 0;
    for (size_t i = 0; one && one != other && i < one->group_count; i++) {
        const struct assignment_group *group = &one->groups[i];
        const struct assignment_group *twin = assignment_seek_group(other, &next, group->content);
        if (!assignment_shares_group(other, twin, one, group))
            suspect(update, group->content->id, node);
    }
}

/* Either member may be NULL. */
static void compare_members(struct route_update *update, const struct route_member *was,
                            const struct route_member *is)
{
    const char *node = (is ? is : was)->peer->id;
    if (!was || !is || was->peer != is->peer) {
        if (was)
            suspect_contents(update, was, node, true);
        if (is)
            suspect_contents(update, is, node, true);
        return;
    }
    struct inventory_difference at = {.left = was->holds, .right = is->holds};
    while (was->holds != is->holds && inventory_next_difference(&at))
        suspect(update, (at.in_left ? at.in_left : at.in_right)->id, node);
    suspect_groups(update, was->planned, is->planned, node);
    suspect_groups(update, is->planned, was->planned, node);
    suspect_contents(update, is, node, false);
}

static void update_members(struct route_update *update, const struct route_source *source)
{
    const struct zone *zone = state_zone(source->state, source->zone);
    struct tree_cursor old = tree_first(&update->old->members);
    struct tree_cursor now = tree_first(zone ? &zone->nodes : &(struct tree){0});
    while (old.key || now.key) {
        int order = !old.key ? 1 : !now.key ? -1 : strcmp(old.key, now.key);
        const struct route_member *was = order <= 0 ? old.value : NULL;
        const struct route_member *is = order >= 0 ? make_member(source, now.value, was) : NULL;
        if (!is)
            tree_remove(&update->map->members, old.key);
        else if (is != was)
            tree_put(&update->map->members, now.key, is);
        compare_members(update, was, is);
        refcount_release(is);
        if (order <= 0)
            tree_next(&old);
        if (order >= 0)
            tree_next(&now);
    }
}

/* Entries. */

static struct route_entry *start_entry(const struct route_entry *old, const struct content *content,
                                       size_t added)
{
    bool same_files = old && old->definition->content->items == content->items;
    const struct route_definition *definition =
        same_files ? refcount_retain(old->definition) : route_definition_create(content);
    struct route_entry *entry = route_entry_create(definition, (old ? old->count : 0) + added);
    refcount_release(definition);
    return entry;
}

/* If the content has changed, every node that had some of it is a suspect. */
static struct route_entry *merge_entry(const struct route_map *map, const struct content *content,
                                       const struct route_suspects *suspects)
{
    const struct route_entry *old = tree_get(&map->entries, content->id);
    struct route_entry *entry = start_entry(old, content, suspects->count);
    size_t kept = 0, old_count = old ? old->count : 0;
    for (size_t i = 0; i < suspects->count; i++) {
        int order = 0;
        while (kept < old_count &&
               (order = strcmp(old->holdings[kept].peer->id, suspects->nodes[i])) <= 0) {
            if (order < 0)
                route_entry_add(entry, old->holdings[kept]);
            kept++;
        }
        const struct route_member *member = tree_get(&map->members, suspects->nodes[i]);
        if (member)
            add_holding(entry, content, member);
    }
    while (kept < old_count)
        route_entry_add(entry, old->holdings[kept++]);
    return entry;
}

static void update_entries(struct route_update *update)
{
    struct route_map *map = update->map;
    for (struct tree_cursor at = tree_first(&update->suspects); at.key; tree_next(&at)) {
        const struct content *content = tree_get(&map->catalogue, at.key);
        struct route_entry *entry = content ? merge_entry(map, content, at.value) : NULL;
        if (entry && entry->count)
            tree_put(&map->entries, at.key, entry);
        else if (tree_has(&map->entries, at.key))
            tree_remove(&map->entries, at.key);
        refcount_release(entry);
    }
}

static void finish_map(void *object)
{
    struct route_map *map = object;
    tree_clear(&map->entries);
    tree_clear(&map->members);
    tree_clear(&map->catalogue);
}

const struct route_map *route_map_create(const struct route_source *source,
                                         const struct route_map *old)
{
    static const struct route_map empty = {0};
    struct route_map *map = refcount_create(sizeof *map, finish_map);
    struct route_update update = {.old = old ? old : &empty, .map = map};
    map->untrusted_serve_viewers = source->untrusted_serve_viewers;
    map->entries = tree_copy(&update.old->entries);
    map->members = tree_copy(&update.old->members);
    map->catalogue = tree_copy(&source->state->contents);
    list_changed_contents(&update);
    update_members(&update, source);
    update_entries(&update);
    tree_clear(&update.suspects);
    return map;
}
