/* Collects the copies that a zone's nodes hold or are fetching, for the solver to start from. */
#include "planner/zone_history.h"

#include <string.h>

#include "base/memory.h"
#include "planner/fetch_charges.h"

struct known_copy {
    uint32_t item, node;
    bool starts, is_present;
    bool has_returned;
};

struct history_builder {
    const struct zone_instance *zone;
    struct lookup contents; /* numbered as in the instance */
    uint32_t *seen_on;      /* by item: the last node that has it, plus one */
    struct known_copy *copies;
    size_t count, reserved;
    size_t starting, returned; /* of those */
    bool differ;               /* some copy starts but is not present, or the reverse */
};

static const struct assignment *find_assignment(const struct placement *previous, const char *node)
{
    const struct placement_node *found = placement_find(previous, node);
    return found && found->assignment->item_count ? found->assignment : NULL;
}

void zone_history_list_contents(const struct state *state, const char *zone,
                                const struct placement *previous, struct lookup *ids)
{
    const struct zone *members = state_zone(state, zone);
    if (!members)
        return;
    for (struct tree_cursor at = tree_first(&members->nodes); at.key; tree_next(&at)) {
        const struct assignment *assignment = find_assignment(previous, at.key);
        const struct inventory *holds = ((const struct node *)at.value)->holds;
        for (size_t k = 0; assignment && k < assignment->group_count; k++)
            lookup_add(ids, assignment->groups[k].content->id);
        for (size_t k = 0; !assignment && holds && k < holds->count; k++)
            lookup_add(ids, holds->contents[k].id);
    }
}

/* Where demand is measured, a copy that waits for a viewer is not on its way, and may as well move.
 */
static bool is_awaiting_viewers(const struct zone_instance *zone, uint32_t index, uint32_t content,
                                uint32_t item)
{
    const struct node *node = zone->nodes[index];
    const struct content *given = zone->contents[content];
    return zone->forecast && node->fill.timing == FILL_ON_DEMAND && node->holds &&
           !inventory_has(node->holds, given->id, given->items->items[item].id);
}

static inline void note_copy(struct history_builder *builder, uint32_t content, uint32_t item,
                             struct known_copy copy)
{
    copy.item = builder->zone->instance->contents[content].items.first + item;
    if (builder->seen_on[copy.item] == copy.node + 1)
        return;
    builder->seen_on[copy.item] = copy.node + 1;
    copy.is_present &=
        copy.has_returned || !is_awaiting_viewers(builder->zone, copy.node, content, item);
    builder->starting += copy.starts;
    builder->returned += copy.has_returned;
    builder->differ |= copy.starts != copy.is_present;
    if (builder->count == builder->reserved)
        builder->copies =
            memory_reserve(builder->copies, &builder->reserved, builder->count + 1, sizeof copy);
    builder->copies[builder->count++] = copy;
}

/* An item that was replaced keeps its place, but must be fetched again. */
static void note_older_group(struct history_builder *builder, uint32_t node, uint32_t content,
                             const struct assignment *assignment,
                             const struct assignment_group *group)
{
    const struct item_list *items = builder->zone->contents[content]->items;
    for (uint32_t k = 0; k < group->count; k++) {
        const struct item *old = assignment_item(assignment, group, k);
        uint32_t item = items == group->content->items ? assignment->items[group->first + k]
                                                       : item_list_find(items, old->id);
        if (item != ITEM_ABSENT)
            note_copy(builder, content, item,
                      (struct known_copy){.node = node,
                                          .starts = true,
                                          .is_present = item_same_bytes(old, &items->items[item])});
    }
}

static void note_assignment(struct history_builder *builder, uint32_t node,
                            const struct assignment *assignment)
{
    for (size_t g = 0; g < assignment->group_count; g++) {
        const struct assignment_group *group = &assignment->groups[g];
        uint32_t content = lookup_find(&builder->contents, group->content->id);
        if (content == LOOKUP_ABSENT)
            continue;
        if (builder->zone->contents[content] != group->content) {
            note_older_group(builder, node, content, assignment, group);
            continue;
        }
        for (uint32_t k = 0; k < group->count; k++)
            note_copy(builder, content, assignment->items[group->first + k],
                      (struct known_copy){.node = node, .starts = true, .is_present = true});
    }
}

/*
 * They count as present whatever the inventory says: an agent keeps the bytes of a large purge for
 * a while, without listing them.
 */
static void note_returned(struct history_builder *builder, uint32_t node,
                          const struct displacement *displacement)
{
    const char *id = builder->zone->nodes[node]->id;
    const struct displaced_share *share = displacement_find_share(displacement, id);
    uint32_t content =
        share ? lookup_find(&builder->contents, displacement->content) : LOOKUP_ABSENT;
    if (content == LOOKUP_ABSENT || !content_allows(builder->zone->contents[content], id))
        return;
    for (uint32_t k = 0; k < share->count; k++) {
        uint32_t item = displacement_match_item(&displacement->items[share->items[k]],
                                                builder->zone->contents[content]);
        if (item != ITEM_ABSENT)
            note_copy(builder, content, item, (struct known_copy){0, node, true, true, true});
    }
}

static void note_inventory(struct history_builder *builder, uint32_t node, bool starts)
{
    const struct inventory *holds = builder->zone->nodes[node]->holds;
    for (size_t g = 0; holds && g < holds->count; g++) {
        const struct inventory_content *held = &holds->contents[g];
        uint32_t content = lookup_find(&builder->contents, held->id);
        for (size_t k = 0; content != LOOKUP_ABSENT && k < held->items.count; k++) {
            uint32_t item =
                item_list_find(builder->zone->contents[content]->items, held->items.ids[k]);
            if (item != ITEM_ABSENT)
                note_copy(builder, content, item,
                          (struct known_copy){.node = node, .starts = starts, .is_present = true});
        }
    }
}

static void note_node(struct history_builder *builder, uint32_t node,
                      const struct placement *previous, const struct displacements *displacements)
{
    const struct zone_instance *zone = builder->zone;
    const struct assignment *assignment = find_assignment(previous, zone->nodes[node]->id);
    bool has_room = zone->instance->nodes[node].capacity > 0;
    size_t first = builder->count;
    if (has_room && previous && displacements)
        for (struct tree_cursor at = displacements_find_returned(displacements, previous->revision);
             at.key; tree_next(&at))
            note_returned(builder, node, at.value);
    bool has_share = assignment || builder->count > first;
    if (assignment)
        note_assignment(builder, node, assignment);
    if (has_room)
        note_inventory(builder, node, !has_share);
}

/* Sorts the starting copies, or the present ones, by item. */
static struct solution *collect(const struct history_builder *builder, bool starting)
{
    const struct instance *instance = builder->zone->instance;
    struct solution *solution = solution_create(instance, builder->count);
    const struct known_copy *copies = builder->copies;
    for (size_t k = 0; k < builder->count; k++)
        solution->first_holder[copies[k].item] +=
            starting ? copies[k].starts : copies[k].is_present;
    for (uint32_t item = 0; item < instance->item_count; item++)
        solution->first_holder[item + 1] += solution->first_holder[item];
    for (size_t k = builder->count; k-- > 0;)
        if (starting ? copies[k].starts : copies[k].is_present)
            solution->holders[--solution->first_holder[copies[k].item]] = copies[k].node;
    return solution;
}

static void add_keys(struct history *history, const struct zone_instance *zone)
{
    const struct instance *instance = zone->instance;
    history->node_keys = memory_allocate(instance->node_count, sizeof(uint64_t));
    history->content_keys = memory_allocate(instance->content_count, sizeof(uint64_t));
    for (uint32_t node = 0; node < instance->node_count; node++)
        history->node_keys[node] = lookup_hash(zone->nodes[node]->id);
    for (uint32_t content = 0; content < instance->content_count; content++)
        history->content_keys[content] = lookup_hash(zone->contents[content]->id);
}

struct history zone_history_create(const struct zone_instance *zone,
                                   const struct placement *previous,
                                   const struct displacements *displacements)
{
    const struct instance *instance = zone->instance;
    struct history_builder builder = {
        .zone = zone, .seen_on = memory_allocate(instance->item_count, sizeof(uint32_t))};
    for (uint32_t content = 0; content < instance->content_count; content++)
        lookup_add(&builder.contents, zone->contents[content]->id);
    for (uint32_t node = 0; node < instance->node_count; node++)
        note_node(&builder, node, previous, displacements);
    struct solution *start = collect(&builder, true);
    struct history history = {.start = start,
                              .present = builder.differ ? collect(&builder, false)
                                                        : solution_copy_holders(instance, start),
                              .has_prices = true,
                              .is_restored =
                                  builder.returned && builder.returned == builder.starting};
    /* A renewal changes every rate. Prices then come out truer, and no slower, from a cold start.
     */
    if (!zone->forecast) {
        history.warm_start = previous ? previous->warm_start : NULL;
        add_keys(&history, zone);
    }
    fetch_charges_add(&history, zone, previous);
    for (uint32_t node = 0; node < instance->node_count; node++) {
        const struct placement_node *old = placement_find(previous, zone->nodes[node]->id);
        history.start->prices[node] = old ? old->price : 0;
        history.has_prices &= old != NULL;
    }
    lookup_free(&builder.contents);
    free(builder.seen_on);
    free(builder.copies);
    return history;
}

void zone_history_release(struct history *history)
{
    solution_free(history->start);
    solution_free(history->present);
    free(history->fetch_charges);
    free(history->charge_factors);
    free(history->node_keys);
    free(history->content_keys);
}
