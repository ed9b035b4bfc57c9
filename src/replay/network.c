/* Makes the nodes from a problem or on a ring, and finds a file's nearest holder. */
#include "replay/network.h"

#include <assert.h>
#include <math.h>

#include "base/memory.h"
#include "base/units.h"
#include "json/write.h"

static void write_ring_neighbors(const struct lookup *ids, uint32_t node,
                                 const struct replay_layout *layout, struct buffer *out)
{
    json_write_key(out, "neighbors");
    json_write_raw(out, "{");
    json_write_key(out, ID_OTHERS);
    json_write_number(out, layout->reach[layout->reach_count - 1]);
    for (uint32_t away = 1; away < layout->reach_count && 2 * away <= ids->count; away++) {
        uint32_t sides[] = {(node + away) % ids->count, (node + ids->count - away) % ids->count};
        for (size_t side = sides[0] == sides[1]; side < ARRAY_LENGTH(sides); side++) {
            json_write_key(out, ids->keys[sides[side]]);
            json_write_number(out, layout->reach[away - 1]);
        }
    }
    buffer_add_char(out, '}');
}

static const struct node *make_ring_node(const struct lookup *ids, uint32_t node,
                                         const struct replay_layout *layout)
{
    assert(layout->reach_count > 0 && layout->capacity > 0);
    struct buffer text = {0};
    buffer_add_text(&text, "{\"capacity\":1,\"fill\":\"on_demand\",\"id\":");
    json_write_text(&text, ids->keys[node]);
    write_ring_neighbors(ids, node, layout, &text);
    buffer_add_char(&text, '}');
    struct error error;
    const struct node *made = node_parse(text.data, text.length, &error);
    assert(made);
    buffer_free(&text);
    return made;
}

static void put_node(struct state *state, const struct node *model,
                     const struct replay_layout *layout)
{
    struct node *node = schema_merge(&node_schema, model, model, 0);
    refcount_release(node->holds);
    node->holds = NULL;
    if (node->capacity && layout->capacity)
        node->capacity = layout->capacity;
    else if (node->capacity)
        node->capacity = (int64_t)fmin((double)node->capacity * layout->scale, UNITS_MAX_SIZE);
    if (layout->fill)
        node->fill = *layout->fill;
    state_put_node(state, node);
    refcount_release(node);
}

static const struct state *make_state(const struct lookup *ids, const struct replay_layout *layout)
{
    struct state *state = layout->problem ? state_copy(layout->problem) : state_create();
    for (uint32_t number = 0; number < ids->count; number++) {
        const struct node *stated = state_node(state, ids->keys[number]);
        const struct node *model =
            stated ? refcount_retain(stated) : make_ring_node(ids, number, layout);
        put_node(state, model, layout);
        refcount_release(model);
    }
    return state;
}

static bool is_in_span(struct span span, uint32_t number)
{
    return number >= span.first && number - span.first < span.count;
}

/* Ids and numbers have the same order within a zone, so the list comes out sorted. */
static void list_neighbors(struct replay_node *node, uint32_t number, const struct lookup *ids)
{
    const struct id_map *neighbors = node_neighbors(node->node);
    node->others = neighbors->others;
    node->listed = memory_allocate(neighbors->count, sizeof *node->listed);
    for (size_t i = 0; i < neighbors->count; i++) {
        uint32_t other = lookup_find(ids, neighbors->entries[i].id);
        if (other != number && is_in_span(node->zone, other))
            node->listed[node->listed_count++] =
                (struct node_value){.node = other, .value = neighbors->entries[i].value};
    }
}

static void add_zone(struct replay_network *network, const struct zone *zone,
                     const struct lookup *ids)
{
    struct span members = {network->count, (uint32_t)tree_count(&zone->nodes)};
    struct span homes = {network->home_count, 0};
    for (struct tree_cursor at = tree_first(&zone->nodes); at.key; tree_next(&at)) {
        uint32_t number = network->count++;
        assert(lookup_find(ids, at.key) == number);
        struct replay_node *node = &network->nodes[number];
        *node = (struct replay_node){.node = at.value, .zone = members};
        node->capacity = state_usable_capacity(network->state, node->node);
        list_neighbors(node, number, ids);
        network->capacity += (double)node->capacity;
        if (node->capacity)
            network->homes[homes.first + homes.count++] = number;
    }
    network->home_count += homes.count;
    for (uint32_t number = members.first; number < network->count; number++)
        network->nodes[number].homes = homes;
}

struct replay_network *replay_network_create(const struct replay_trace *trace,
                                             const struct replay_layout *layout)
{
    struct replay_network *network = memory_allocate(1, sizeof *network);
    network->state = make_state(&trace->nodes, layout);
    network->nodes = memory_allocate(trace->nodes.count, sizeof *network->nodes);
    network->homes = memory_allocate(trace->nodes.count, sizeof *network->homes);
    for (struct tree_cursor at = tree_first(&network->state->zones); at.key; tree_next(&at))
        add_zone(network, at.value, &trace->nodes);
    return network;
}

void replay_network_free(struct replay_network *network)
{
    for (uint32_t node = 0; node < network->count; node++)
        free(network->nodes[node].listed);
    refcount_release(network->state);
    free(network->nodes);
    free(network->homes);
    free(network);
}

static const struct node_value *find_listed(const struct replay_node *asker, uint32_t holder)
{
    uint32_t low = 0, high = asker->listed_count;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (asker->listed[middle].node == holder)
            return &asker->listed[middle];
        if (asker->listed[middle].node < holder)
            low = middle + 1;
        else
            high = middle;
    }
    return NULL;
}

double replay_network_get_reach(const struct replay_network *network, uint32_t node,
                                uint32_t holder)
{
    const struct replay_node *asker = &network->nodes[node];
    if (holder == node || !is_in_span(asker->zone, holder))
        return holder == node;
    const struct node_value *listed = find_listed(asker, holder);
    return listed ? listed->value : asker->others;
}

static void offer(struct replay_source *best, struct replay_copy *copy, double reach)
{
    if (copy && (reach > best->reach ||
                 (best->copy && reach == best->reach && copy->node > best->copy->node)))
        *best = (struct replay_source){copy, reach};
}

/*
 * A popular file has many holders and a central node many neighbours, so this goes through
 * whichever are fewer. Of the holders that the node does not name, only the last can be best.
 */
struct replay_source replay_network_find_nearest(const struct replay_network *network,
                                                 uint32_t node, const struct replay_copies *copies,
                                                 uint32_t file)
{
    const struct replay_node *asker = &network->nodes[node];
    const struct replay_holders *holders = &copies->files[file];
    uint32_t first = replay_copies_seek(holders, asker->zone.first);
    uint32_t end = replay_copies_seek(holders, asker->zone.first + asker->zone.count);
    bool by_neighbor = asker->listed_count < end - first;
    struct replay_source best = {0};
    offer(&best, replay_copies_find(copies, node, file), 1);
    for (uint32_t k = 0; by_neighbor && k < asker->listed_count; k++)
        offer(&best, replay_copies_find(copies, asker->listed[k].node, file),
              asker->listed[k].value);
    while (end-- > first) {
        const struct replay_holder *holder = &holders->holders[end];
        const struct node_value *listed = find_listed(asker, holder->node);
        offer(&best, holder->copy, listed ? listed->value : asker->others);
        if (by_neighbor && !listed && holder->node != node)
            break;
    }
    return best;
}
