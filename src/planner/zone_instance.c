/* Numbers a zone's nodes and contents, and regroups the demand from by node to by content. */
#include "planner/zone_instance.h"

#include <string.h>

#include "base/memory.h"
#include "model/pair.h"

#define NO_ASKER UINT32_MAX

/* A content that may belong in the instance, and the chain of its askers. */
struct gathered_content {
    const char *id;
    const struct content *content; /* NULL while only asked for */
    uint32_t first_asker;
};

struct asker_link {
    uint32_t node, next;
    double rate;
};

struct gathering {
    struct lookup ids;
    struct gathered_content *candidates; /* by number in `ids` */
    struct asker_link *askers;
    size_t asker_count, reserved_candidates, reserved_askers;
};

static struct gathered_content *gather(struct gathering *gathering, const char *id)
{
    uint32_t known = gathering->ids.count;
    uint32_t number = lookup_add(&gathering->ids, id);
    if (number == known) {
        gathering->candidates =
            memory_reserve(gathering->candidates, &gathering->reserved_candidates,
                           (size_t)known + 1, sizeof *gathering->candidates);
        gathering->candidates[number] = (struct gathered_content){id, NULL, NO_ASKER};
    }
    return &gathering->candidates[number];
}

static void gather_stated(const struct content *content, void *context)
{
    gather(context, content->id)->content = content;
}

static void gather_demand(struct gathering *gathering, const struct id_map *demand, uint32_t node)
{
    gathering->askers =
        memory_reserve(gathering->askers, &gathering->reserved_askers,
                       gathering->asker_count + demand->count + 1, sizeof *gathering->askers);
    for (size_t i = 0; i < demand->count; i++) {
        if (demand->entries[i].value == 0)
            continue;
        struct gathered_content *candidate = gather(gathering, demand->entries[i].id);
        gathering->askers[gathering->asker_count] =
            (struct asker_link){node, candidate->first_asker, demand->entries[i].value};
        candidate->first_asker = (uint32_t)gathering->asker_count++;
    }
}

static void add_refusals(struct zone_instance *zone, const struct state *state, const char *node)
{
    const struct tree *refused = &state_condition(state, node)->full.refused;
    for (struct tree_cursor at = tree_first(refused); at.key; tree_next(&at)) {
        tree_put(&zone->refusals, at.key, NULL);
        tree_put(&zone->refusals, pair_join(at.key, node).key, NULL);
        zone->narrowed = true;
    }
}

static void add_nodes(struct zone_instance *zone, const struct state *state,
                      const struct tree *members)
{
    zone->nodes = memory_allocate(tree_count(members), sizeof(struct node *));
    for (struct tree_cursor at = tree_first(members); at.key; tree_next(&at))
        zone->nodes[lookup_add(&zone->node_indices, at.key)] = at.value;
    for (uint32_t index = 0; index < zone->node_indices.count; index++) {
        const struct node *node = zone->nodes[index];
        const struct id_map *neighbors = node_neighbors(node);
        int64_t capacity = state_usable_capacity(state, node);
        zone->narrowed |= !node->drain && capacity < node->capacity;
        if (capacity)
            add_refusals(zone, state, node->id);
        instance_add_node(zone->instance, capacity, neighbors->others);
        for (size_t i = 0; i < neighbors->count; i++) {
            uint32_t other = lookup_find(&zone->node_indices, neighbors->entries[i].id);
            if (other != LOOKUP_ABSENT && other != index)
                instance_add_neighbor(zone->instance, other, neighbors->entries[i].value);
        }
    }
}

static void add_item(struct zone_instance *zone, const struct item *item)
{
    instance_add_item(zone->instance, item->size, item->weight, item->utility.others);
    for (size_t i = 0; i < item->utility.count; i++) {
        uint32_t node = lookup_find(&zone->node_indices, item->utility.entries[i].id);
        if (node != LOOKUP_ABSENT)
            instance_add_utility(zone->instance, node, item->utility.entries[i].value);
    }
}

static void add_allowed(struct zone_instance *zone, const struct content *content, bool refused)
{
    for (uint32_t node = 0; refused && node < zone->node_indices.count; node++) {
        const char *id = zone->nodes[node]->id;
        if (content_allows(content, id) &&
            !tree_has(&zone->refusals, pair_join(content->id, id).key))
            instance_add_allowed(zone->instance, node);
    }
    for (size_t i = 0; !refused && content->only_on && i < content->only_on->set.count; i++) {
        uint32_t node = lookup_find(&zone->node_indices, content->only_on->set.ids[i]);
        if (node != LOOKUP_ABSENT)
            instance_add_allowed(zone->instance, node);
    }
}

static void add_content(struct zone_instance *zone, const struct content *content,
                        const struct asker_link *askers, uint32_t first_asker)
{
    _Static_assert(CONTENT_UNLIMITED == INSTANCE_UNLIMITED, "limits are passed on as they are");
    zone->contents[zone->instance->content_count] = content;
    bool refused = tree_has(&zone->refusals, content->id);
    instance_add_content(zone->instance, (struct instance_rules){
                                             .max_copies = content->max_copies,
                                             .max_per_node = content->max_per_node,
                                             .pinned = content->pinned,
                                             .restricted = content->only_on || refused,
                                         });
    for (uint32_t at = first_asker; at != NO_ASKER; at = askers[at].next)
        instance_add_asker(zone->instance, askers[at].node, askers[at].rate);
    add_allowed(zone, content, refused);
    for (uint32_t i = 0; i < content->items->count; i++)
        add_item(zone, &content->items->items[i]);
}

static void add_contents(struct zone_instance *zone, const struct state *state,
                         struct gathering *gathering)
{
    size_t count = gathering->ids.count;
    zone->contents = memory_allocate(count, sizeof(struct content *));
    if (!gathering->candidates)
        return;
    qsort(gathering->candidates, count, sizeof *gathering->candidates, id_compare);
    for (size_t i = 0; i < count; i++) {
        const struct gathered_content *candidate = &gathering->candidates[i];
        const struct content *content =
            candidate->content ? candidate->content : state_content(state, candidate->id);
        if (content)
            add_content(zone, content, gathering->askers, candidate->first_asker);
    }
}

struct zone_instance *zone_instance_create(const struct state *state, const char *zone,
                                           const struct tree *also)
{
    struct zone_instance *made = memory_allocate(1, sizeof *made);
    made->instance = instance_create();
    const struct zone *members = state_zone(state, zone);
    if (!members)
        return made;
    add_nodes(made, state, &members->nodes);

    struct gathering gathering = {0};
    /* Chains grow at their head, so going backwards leaves the askers in rising order. */
    for (uint32_t node = made->node_indices.count; node-- > 0;)
        gather_demand(&gathering, node_demand(made->nodes[node]), node);
    state_visit_stated(state, members, gather_stated, &gathering);
    if (also)
        for (struct tree_cursor at = tree_first(also); at.key; tree_next(&at))
            gather(&gathering, at.key);
    add_contents(made, state, &gathering);
    lookup_free(&gathering.ids);
    free(gathering.candidates);
    free(gathering.askers);
    return made;
}

struct zone_instance *zone_instance_of_content(const struct state *state, const char *zone,
                                               const struct content *content)
{
    struct zone_instance *made = memory_allocate(1, sizeof *made);
    made->instance = instance_create();
    add_nodes(made, state, &state_zone(state, zone)->nodes);

    uint32_t count = made->node_indices.count, first = NO_ASKER;
    struct asker_link *askers = memory_allocate(count, sizeof *askers);
    for (uint32_t node = count; node-- > 0;) {
        double rate = id_map_get(node_demand(made->nodes[node]), content->id);
        askers[node] = (struct asker_link){node, first, rate};
        first = rate > 0 ? node : first;
    }
    made->contents = memory_allocate(1, sizeof(struct content *));
    add_content(made, content, askers, first);
    free(askers);
    return made;
}

void zone_instance_free(struct zone_instance *zone)
{
    if (!zone)
        return;
    instance_free(zone->instance);
    lookup_free(&zone->node_indices);
    tree_clear(&zone->refusals);
    free(zone->nodes);
    free(zone->contents);
    free(zone);
}
