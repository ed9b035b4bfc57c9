/* The table of a node's fields, with their readers and writers. */
#include "model/node.h"

#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "model/field_types.h"
#include "json/value.h"
#include "json/write.h"

#define MAX_TTL 1e9

static const char *const kind_names[] = {
    [NODE_SBS] = "sbs", [NODE_D2D] = "d2d", [NODE_SERVER] = "server"};

static bool read_id(const struct field_input *input, void *slot)
{
    return field_id.read(input, slot) && id_check_node(*(const char **)slot, input->error);
}

static bool read_capacity(const struct field_input *input, void *slot)
{
    return json_value_size(input->json, 0, slot, input->error);
}

static bool read_kind(const struct field_input *input, void *slot)
{
    const char *name = json_string_value(input->json);
    for (size_t kind = 0; name && kind < ARRAY_LENGTH(kind_names); kind++) {
        if (strcmp(name, kind_names[kind]) == 0) {
            *(enum node_kind *)slot = (enum node_kind)kind;
            return true;
        }
    }
    return json_value_refuse(input->json, input->error, "\"sbs\", \"d2d\" or \"server\"");
}

static void write_kind(const void *slot, struct buffer *out)
{
    json_write_text(out, node_kind_name(*(const enum node_kind *)slot));
}

static bool read_position(const struct field_input *input, void *slot)
{
    struct node_position *position = slot;
    const json_t *json = input->json;
    if (json_array_size(json) != 2)
        return json_value_refuse(json, input->error, "[latitude, longitude]");
    if (!json_value_number(json_array_get(json, 0), -90, 90, &position->latitude, input->error))
        return error_in_index(input->error, 0);
    if (!json_value_number(json_array_get(json, 1), -180, 180, &position->longitude, input->error))
        return error_in_index(input->error, 1);
    position->known = true;
    return true;
}

static void write_position(const void *slot, struct buffer *out)
{
    const struct node_position *position = slot;
    json_write_raw(out, "[");
    json_write_number(out, position->latitude);
    json_write_number(out, position->longitude);
    buffer_add_char(out, ']');
}

static bool equal_positions(const void *left, const void *right)
{
    const struct node_position *first = left;
    const struct node_position *second = right;
    return first->known == second->known && first->latitude == second->latitude &&
           first->longitude == second->longitude;
}

static void finish_map(void *object)
{
    struct node_map *map = object;
    arena_free(&map->arena);
}

static const struct id_map *map_in(const void *slot)
{
    static const struct id_map empty = {0};
    const struct node_map *map = *(const struct node_map *const *)slot;
    return map ? &map->map : &empty;
}

static bool read_map(const struct field_input *input, enum id_map_keys keys, double most,
                     const struct node_map **slot)
{
    struct node_map *map = refcount_create(sizeof *map, finish_map);
    bool good = id_map_read(input->json, keys, most, &map->arena, &map->map, input->error);
    for (size_t i = 0; good && i < map->map.count; i++)
        map->sum += map->map.entries[i].value;
    if (good && (map->map.count || map->map.others != 0))
        *slot = map;
    else
        refcount_release(map);
    return good;
}

static bool read_demand(const struct field_input *input, void *slot)
{
    return read_map(input, ID_MAP_BY_CONTENT, JSON_VALUE_MAX_NUMBER, slot);
}

static bool read_neighbors(const struct field_input *input, void *slot)
{
    return read_map(input, ID_MAP_BY_NODE, 1, slot);
}

static void write_map(const void *slot, struct buffer *out)
{
    id_map_write(map_in(slot), out);
}

static bool equal_maps(const void *left, const void *right)
{
    return id_map_equal(map_in(left), map_in(right));
}

static bool read_holds(const struct field_input *input, void *slot)
{
    const struct inventory **holds = slot;
    *holds = inventory_read(input->json, input->error);
    return *holds != NULL;
}

static void write_holds(const void *slot, struct buffer *out)
{
    inventory_write(*(const struct inventory *const *)slot, out);
}

static bool equal_holds(const void *left, const void *right)
{
    return inventory_equal(*(const struct inventory *const *)left,
                           *(const struct inventory *const *)right);
}

static bool read_ttl(const struct field_input *input, void *slot)
{
    double *seconds = slot;
    const char *text = json_string_value(input->json);
    *seconds = json_number_value(input->json);
    const char *cause = text ? units_parse_duration(text, seconds) : NULL;
    if (cause)
        return error_set(input->error, ERROR_INVALID, "the time \"%.60s\" %s", text, cause);
    if (*seconds > 0 && *seconds <= MAX_TTL)
        return true;
    return json_value_refuse(input->json, input->error,
                             "seconds above 0 and up to %g, or text such as \"5m\"", MAX_TTL);
}

static bool read_fill(const struct field_input *input, void *slot)
{
    const char *text = json_string_value(input->json);
    if (!text)
        return json_value_refuse(input->json, input->error,
                                 "\"now\", \"on_demand\" or a window such as \"02:00-06:00\"");
    const char *cause = fill_mode_parse(text, slot);
    return !cause || error_set(input->error, ERROR_INVALID, "\"%.60s\" %s", text, cause);
}

static void write_fill(const void *slot, struct buffer *out)
{
    char text[FILL_MODE_TEXT_SIZE];
    json_write_text(out, fill_mode_format(slot, text));
}

static bool read_trust(const struct field_input *input, void *slot)
{
    bool trusted = false;
    if (!field_flag.read(input, &trusted))
        return false;
    *(enum node_trust *)slot = trusted ? NODE_TRUST_GRANTED : NODE_TRUST_DENIED;
    return true;
}

static void write_trust(const void *slot, struct buffer *out)
{
    bool trusted = *(const enum node_trust *)slot == NODE_TRUST_GRANTED;
    field_flag.write(&trusted, out);
}

static bool read_seq(const struct field_input *input, void *slot)
{
    return json_value_whole(input->json, 0, INT64_MAX, slot, input->error);
}

static const struct field_type id_type = FIELD_TEXT_TYPE(read_id);
static const struct field_type capacity_type = {sizeof(int64_t), FIELD_PLAIN, read_capacity,
                                                field_write_int64, NULL};
static const struct field_type kind_type = {sizeof(enum node_kind), FIELD_PLAIN, read_kind,
                                            write_kind, NULL};
static const struct field_type position_type = {sizeof(struct node_position), FIELD_PLAIN,
                                                read_position, write_position, equal_positions};
static const struct field_type demand_type = {sizeof(void *), FIELD_COUNTED, read_demand, write_map,
                                              equal_maps};
static const struct field_type neighbors_type = {sizeof(void *), FIELD_COUNTED, read_neighbors,
                                                 write_map, equal_maps};
static const struct field_type holds_type = {sizeof(void *), FIELD_COUNTED, read_holds, write_holds,
                                             equal_holds};
static const struct field_type ttl_type = {sizeof(double), FIELD_PLAIN, read_ttl,
                                           field_write_double, NULL};
static const struct field_type fill_type = {sizeof(struct fill_mode), FIELD_PLAIN, read_fill,
                                            write_fill, NULL};
static const struct field_type trust_type = {sizeof(enum node_trust), FIELD_PLAIN, read_trust,
                                             write_trust, NULL};
static const struct field_type seq_type = {sizeof(int64_t), FIELD_PLAIN, read_seq,
                                           field_write_int64, NULL};

static const struct field fields[] = {
    {"id", &id_type, offsetof(struct node, id), true},
    {"capacity", &capacity_type, offsetof(struct node, capacity), true},
    {"zone", &field_id, offsetof(struct node, zone), false},
    {"kind", &kind_type, offsetof(struct node, kind), false},
    {"position", &position_type, offsetof(struct node, position), false},
    {"demand", &demand_type, offsetof(struct node, demand), false},
    {"neighbors", &neighbors_type, offsetof(struct node, neighbors), false},
    {"holds", &holds_type, offsetof(struct node, holds), false},
    {"push_url", &field_url, offsetof(struct node, push_url), false},
    {"serve_url", &field_url, offsetof(struct node, serve_url), false},
    {"ttl", &ttl_type, offsetof(struct node, ttl), false},
    {"drain", &field_flag, offsetof(struct node, drain), false},
    {"fill", &fill_type, offsetof(struct node, fill), false},
    {"trusted", &trust_type, offsetof(struct node, trust), false},
    {"seq", &seq_type, offsetof(struct node, seq), false},
};

static const struct node defaults = {.zone = "default", .kind = NODE_SBS, .seq = NODE_NO_SEQ};

static void finish_node(void *object)
{
    schema_finish(&node_schema, object);
}

const struct schema node_schema = {
    .noun = "node",
    .fields = fields,
    .field_count = ARRAY_LENGTH(fields),
    .size = sizeof(struct node),
    .defaults = &defaults,
    .finish = finish_node,
};

const struct node *node_parse(const char *text, size_t length, struct error *error)
{
    return schema_parse(&node_schema, text, length, error);
}

void node_write(const struct node *node, struct buffer *out)
{
    schema_write(&node_schema, node, out);
}

bool node_equal(const struct node *left, const struct node *right)
{
    return schema_equal(&node_schema, left, right);
}

bool node_same_problem(const struct node *left, const struct node *right)
{
    return left->capacity == right->capacity && left->drain == right->drain &&
           strcmp(left->zone, right->zone) == 0 && equal_maps(&left->demand, &right->demand) &&
           equal_maps(&left->neighbors, &right->neighbors);
}

const struct id_map *node_demand(const struct node *node)
{
    return map_in(&node->demand);
}

const struct id_map *node_neighbors(const struct node *node)
{
    return map_in(&node->neighbors);
}

const char *node_kind_name(enum node_kind kind)
{
    return kind_names[kind];
}

bool node_is_trusted(const struct node *node)
{
    if (node->trust == NODE_TRUST_BY_KIND)
        return node->kind != NODE_D2D;
    return node->trust == NODE_TRUST_GRANTED;
}

bool node_pushes_to(const struct node *node, const char *url)
{
    return node && node->push_url && url && strcmp(node->push_url, url) == 0;
}
