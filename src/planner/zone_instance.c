/* Numbers a zone's nodes and contents, and gives them to the solver's instance. */
#include "planner/zone_instance.h"

#include <string.h>

#include "base/memory.h"
#include "model/pair.h"
#include "planner/effective_demand.h"
#include "planner/item_weights.h"
#include "planner/zone_demand.h"

/* The contents that belong in the instance. */
struct gathering {
    const struct state *state;
    struct lookup ids;
    const struct content **contents; /* by number in `ids` */
    size_t reserved;
};

static void gather(const struct content *content, void *context)
{
    struct gathering *gathering = context;
    if (!content)
        return;
    uint32_t number = lookup_add(&gathering->ids, content->id);
    gathering->contents = memory_reserve(gathering->contents, &gathering->reserved,
                                         (size_t)number + 1, sizeof(struct content *));
    gathering->contents[number] = content;
}

static void gather_id(struct gathering *gathering, const char *id)
{
    if (lookup_find(&gathering->ids, id) == LOOKUP_ABSENT)
        gather(state_content(gathering->state, id), gathering);
}

/* The list grows as it is read, so what those contents need comes too. */
static void gather_needs(struct gathering *gathering)
{
    for (uint32_t number = 0; number < gathering->ids.count; number++) {
        const struct id_set *needs = content_needs(gathering->contents[number]);
        for (size_t i = 0; i < needs->count; i++)
            gather_id(gathering, needs->ids[i]);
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
    zone->state = state;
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
        if (capacity && condition_keeps_share(state_condition(state, node->id)))
            zone->narrowed = zone->bars_silent = true;
        instance_add_node(zone->instance, capacity, neighbors->others);
        for (size_t i = 0; i < neighbors->count; i++) {
            uint32_t other = lookup_find(&zone->node_indices, neighbors->entries[i].id);
            if (other != LOOKUP_ABSENT && other != index)
                instance_add_neighbor(zone->instance, other, neighbors->entries[i].value);
        }
    }
}

static void add_item(struct zone_instance *zone, const struct item *item, double weight)
{
    instance_add_item(zone->instance, item->size, weight, item->utility.others);
    for (size_t i = 0; i < item->utility.count; i++) {
        uint32_t node = lookup_find(&zone->node_indices, item->utility.entries[i].id);
        if (node != LOOKUP_ABSENT)
            instance_add_utility(zone->instance, node, item->utility.entries[i].value);
    }
}

bool zone_instance_bars_silent(const struct state *state, const struct placement *previous,
                               const struct node *node, const char *content)
{
    if (!condition_keeps_share(state_condition(state, node->id)))
        return false;
    const struct placement_node *placed = placement_find(previous, node->id);
    return !(placed && assignment_find_group(placed->assignment, content)) &&
           !(node->holds && inventory_has_some(node->holds, content));
}

static void add_allowed(struct zone_instance *zone, const struct content *content, bool refused)
{
    for (uint32_t node = 0; refused && node < zone->node_indices.count; node++) {
        const char *id = zone->nodes[node]->id;
        if (content_allows(content, id) &&
            !(tree_count(&zone->refusals) &&
              tree_has(&zone->refusals, pair_join(content->id, id).key)) &&
            !zone_instance_bars_silent(zone->state, zone->previous, zone->nodes[node], content->id))
            instance_add_allowed(zone->instance, node);
    }
    for (size_t i = 0; !refused && content->only_on && i < content->only_on->set.count; i++) {
        uint32_t node = lookup_find(&zone->node_indices, content->only_on->set.ids[i]);
        if (node != LOOKUP_ABSENT)
            instance_add_allowed(zone->instance, node);
    }
}

/* Without its askers. */
static void add_content(struct zone_instance *zone, const struct content *content, bool pinned)
{
    _Static_assert(CONTENT_UNLIMITED == INSTANCE_UNLIMITED, "limits are passed on as they are");
    bool refused = zone->bars_silent || tree_has(&zone->refusals, content->id);
    instance_add_content(zone->instance, (struct instance_rules){
                                             .max_copies = content->max_copies,
                                             .max_per_node = content->max_per_node,
                                             .pinned = pinned,
                                             .restricted = content->only_on || refused,
                                         });
    add_allowed(zone, content, refused);
    const struct item *items = content->items->items;
    double *weights = item_weights_learn(zone->forecast, content);
    for (uint32_t i = 0; i < content->items->count; i++)
        add_item(zone, &items[i], weights ? weights[i] : items[i].weight);
    free(weights);
}

static int compare_contents(const void *left, const void *right)
{
    return strcmp((*(const struct content *const *)left)->id,
                  (*(const struct content *const *)right)->id);
}

static void add_needs(struct zone_instance *zone, const struct state *state)
{
    uint32_t count = zone->instance->content_count;
    for (uint32_t index = 0; index < count; index++) {
        const struct id_set *needs = content_needs(zone->contents[index]);
        for (size_t i = 0; i < needs->count; i++) {
            const struct content *needed = state_content(state, needs->ids[i]);
            if (!needed || needed == zone->contents[index])
                continue;
            const struct content **place =
                bsearch(&needed, zone->contents, count, sizeof(struct content *), compare_contents);
            instance_add_need(zone->instance, index, (uint32_t)(place - zone->contents));
        }
    }
}

/* The contents and titles that have stated demand, if that matters. */
static struct lookup list_stated(const struct zone_instance *zone)
{
    struct lookup ids = {0};
    for (uint32_t node = 0; zone->forecast && node < zone->node_indices.count; node++) {
        const struct id_map *rates = node_demand(zone->nodes[node]);
        for (size_t i = 0; i < rates->count; i++)
            if (rates->entries[i].value > 0)
                lookup_add(&ids, rates->entries[i].id);
    }
    return ids;
}

static void add_contents(struct zone_instance *zone, const struct state *state,
                         struct zone_demand *demand, size_t count)
{
    struct demand_terms terms = {0};
    struct lookup stated = list_stated(zone);
    zone->is_stated = memory_allocate(count, sizeof *zone->is_stated);
    qsort(zone->contents, count, sizeof(struct content *), compare_contents);
    for (size_t i = 0; i < count; i++) {
        demand_list_terms(state, zone->contents[i], &terms);
        add_content(zone, zone->contents[i], terms.pinned);
        zone_demand_add_askers(demand, &terms, zone->instance);
        for (size_t k = 0; stated.count && k < terms.count; k++)
            zone->is_stated[i] |= lookup_find(&stated, terms.terms[k].id) != LOOKUP_ABSENT;
    }
    add_needs(zone, state);
    lookup_free(&stated);
    free(terms.terms);
}

struct zone_instance *zone_instance_create(const struct state *state, const char *zone,
                                           const struct lookup *also)
{
    return zone_instance_follow(state, zone, also, NULL);
}

struct zone_instance *zone_instance_follow(const struct state *state, const char *zone,
                                           const struct lookup *also,
                                           const struct placement *previous)
{
    struct zone_instance *made = memory_allocate(1, sizeof *made);
    made->previous = previous;
    made->instance = instance_create();
    const struct zone *members = state_zone(state, zone);
    if (!members)
        return made;
    made->forecast = zone_forecast_find(state, zone);
    add_nodes(made, state, &members->nodes);

    struct effective_demand effective = effective_demand_create(state, zone);
    struct zone_demand demand = zone_demand_create(effective.rates, made->node_indices.count);
    effective_demand_clear(&effective);
    struct gathering gathering = {.state = state,
                                  .contents = memory_allocate(0, sizeof(struct content *))};
    for (uint32_t i = 0; i < demand.ids.count; i++) {
        gather_id(&gathering, demand.ids.keys[i]);
        state_visit_title(state, demand.ids.keys[i], gather, &gathering);
    }
    state_visit_stated(state, members, gather, &gathering);
    for (uint32_t i = 0; also && i < also->count; i++)
        gather_id(&gathering, also->keys[i]);
    gather_needs(&gathering);
    made->contents = gathering.contents;
    add_contents(made, state, &demand, gathering.ids.count);
    lookup_free(&gathering.ids);
    zone_demand_clear(&demand);
    return made;
}

struct zone_instance *zone_instance_of_content(const struct state *state, const char *zone,
                                               const struct content *content)
{
    struct zone_instance *made = memory_allocate(1, sizeof *made);
    made->instance = instance_create();
    made->forecast = zone_forecast_find(state, zone);
    made->is_stated = memory_allocate(1, sizeof *made->is_stated);
    add_nodes(made, state, &state_zone(state, zone)->nodes);

    struct demand_terms terms = {0};
    demand_list_terms(state, content, &terms);
    made->contents = memory_copy(&content, 1, sizeof(struct content *));
    add_content(made, content, terms.pinned);
    double *rates = effective_demand_list(state, zone, &terms);
    for (uint32_t node = 0; node < made->node_indices.count; node++) {
        if (rates[node] > 0)
            instance_add_asker(made->instance, node, rates[node]);
        made->is_stated[0] |= made->forecast && demand_at_node(&terms, made->nodes[node]) > 0;
    }
    free(rates);
    free(terms.terms);
    return made;
}

void zone_instance_free(struct zone_instance *zone)
{
    if (!zone)
        return;
    instance_free(zone->instance);
    lookup_free(&zone->node_indices);
    tree_clear(&zone->refusals);
    free(zone->is_stated);
    free(zone->nodes);
    free(zone->contents);
    free(zone);
}
