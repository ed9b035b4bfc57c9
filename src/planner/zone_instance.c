/* Numbers a zone's nodes and contents, and regroups the demand from by node to by content. */
#include "planner/zone_instance.h"

#include <string.h>

#include "base/memory.h"
#include "model/pair.h"

/* A content that may belong in the instance. */
struct gathered_content {
    const char *id;
    const struct content *content; /* NULL while only asked for */
    struct span askers;            /* in the gathering's */
};

struct gathering {
    struct lookup ids;
    struct arena texts; /* of the ids, side by side so that they stay in the processor's cache */
    struct gathered_content *candidates; /* by number in `ids` */
    size_t reserved_candidates;
    struct node_value *askers;
};

static uint32_t gather(struct gathering *gathering, const char *id)
{
    uint32_t number = lookup_find(&gathering->ids, id);
    if (number != LOOKUP_ABSENT)
        return number;
    id = arena_copy_text(&gathering->texts, id);
    number = lookup_add(&gathering->ids, id);
    gathering->candidates = memory_reserve(gathering->candidates, &gathering->reserved_candidates,
                                           (size_t)number + 1, sizeof *gathering->candidates);
    gathering->candidates[number] = (struct gathered_content){.id = id};
    return number;
}

static void gather_stated(const struct content *content, void *context)
{
    struct gathering *gathering = context;
    uint32_t number = gather(gathering, content->id);
    gathering->candidates[number].content = content;
}

/* Returns the candidate of each rate above 0, in the order of the nodes and their demand. */
static uint32_t *count_askers(struct gathering *gathering, const struct zone_instance *zone)
{
    size_t entries = 0, count = 0;
    for (uint32_t node = 0; node < zone->node_indices.count; node++)
        entries += node_demand(zone->nodes[node])->count;
    uint32_t *numbers = memory_resize(NULL, entries, sizeof *numbers);
    for (uint32_t node = 0; node < zone->node_indices.count; node++) {
        const struct id_map *demand = node_demand(zone->nodes[node]);
        for (size_t i = 0; i < demand->count; i++) {
            if (demand->entries[i].value == 0)
                continue;
            uint32_t number = numbers[count++] = gather(gathering, demand->entries[i].id);
            gathering->candidates[number].askers.count++;
        }
    }
    return numbers;
}

/* A counting sort, which leaves each content's askers in rising order. */
static void gather_demand(struct gathering *gathering, const struct zone_instance *zone)
{
    uint32_t *numbers = count_askers(gathering, zone), total = 0;
    for (uint32_t number = 0; number < gathering->ids.count; number++) {
        struct span *askers = &gathering->candidates[number].askers;
        uint32_t count = askers->count;
        *askers = (struct span){total, 0};
        total += count;
    }
    gathering->askers = memory_resize(NULL, total, sizeof *gathering->askers);
    const uint32_t *next = numbers;
    for (uint32_t node = 0; total && node < zone->node_indices.count; node++) {
        const struct id_map *demand = node_demand(zone->nodes[node]);
        for (size_t i = 0; i < demand->count; i++) {
            if (demand->entries[i].value == 0)
                continue;
            struct span *askers = &gathering->candidates[*next++].askers;
            gathering->askers[askers->first + askers->count++] =
                (struct node_value){node, demand->entries[i].value};
        }
    }
    free(numbers);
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
                        const struct node_value *askers, uint32_t asker_count)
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
    for (uint32_t i = 0; i < asker_count; i++)
        instance_add_asker(zone->instance, askers[i].node, askers[i].value);
    add_allowed(zone, content, refused);
    for (uint32_t i = 0; i < content->items->count; i++)
        add_item(zone, &content->items->items[i]);
}

static void add_contents(struct zone_instance *zone, const struct state *state,
                         struct gathering *gathering)
{
    size_t count = gathering->ids.count;
    zone->contents = memory_allocate(count, sizeof(struct content *));
    qsort(gathering->candidates, count, sizeof *gathering->candidates, id_compare);
    for (size_t i = 0; i < count; i++) {
        const struct gathered_content *candidate = &gathering->candidates[i];
        const struct content *content =
            candidate->content ? candidate->content : state_content(state, candidate->id);
        if (content)
            add_content(zone, content, gathering->askers + candidate->askers.first,
                        candidate->askers.count);
    }
}

struct zone_instance *zone_instance_create(const struct state *state, const char *zone,
                                           const struct lookup *also)
{
    struct zone_instance *made = memory_allocate(1, sizeof *made);
    made->instance = instance_create();
    const struct zone *members = state_zone(state, zone);
    if (!members)
        return made;
    add_nodes(made, state, &members->nodes);

    struct gathering gathering = {.candidates = memory_allocate(0, sizeof *gathering.candidates)};
    gather_demand(&gathering, made);
    state_visit_stated(state, members, gather_stated, &gathering);
    for (uint32_t i = 0; also && i < also->count; i++)
        gather(&gathering, also->keys[i]);
    add_contents(made, state, &gathering);
    lookup_free(&gathering.ids);
    arena_free(&gathering.texts);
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

    struct node_value *askers = memory_allocate(made->node_indices.count, sizeof *askers);
    uint32_t count = 0;
    for (uint32_t node = 0; node < made->node_indices.count; node++) {
        double rate = id_map_get(node_demand(made->nodes[node]), content->id);
        if (rate > 0)
            askers[count++] = (struct node_value){node, rate};
    }
    made->contents = memory_allocate(1, sizeof(struct content *));
    add_content(made, content, askers, count);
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
