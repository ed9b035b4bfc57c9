/* Parses a placement file for ggap verify. */
#include "cli/placement_file.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "json/reader.h"
#include "json/value.h"

struct placement_file_reading {
    struct placement_file *file;
    json_t *head; /* every member but the nodes */
    bool has_nodes;
};

static bool read_figure(const json_t *object, const char *key, double *value, struct error *error)
{
    const json_t *json = json_object_get(object, key);
    return json_value_number(json, 0, DBL_MAX, value, error) || error_in_key(error, key);
}

static bool read_node(const json_t *json, void *context, struct error *error)
{
    struct placement_file *file = context;
    struct placement_file_node node = {0};
    char id[ID_MAX_LENGTH + 1];
    if (!json_is_object(json))
        return json_value_refuse(json, error, "an object with id, used, price and items");
    if (!id_read(json_object_get(json, "id"), id, error))
        return error_in_key(error, "id");
    if (lookup_find(&file->node_ids, id) != LOOKUP_ABSENT)
        return error_set(error, ERROR_INVALID, "node \"%s\" is listed twice", id);
    if (!json_value_whole(json_object_get(json, "used"), 0, INT64_MAX, &node.used, error))
        return error_in_key(error, "used");
    if (!read_figure(json, "price", &node.price, error))
        return false;
    node.items = inventory_read(json_object_get(json, "items"), error);
    if (!node.items)
        return error_in_key(error, "items");
    uint32_t number = lookup_add(&file->node_ids, arena_copy_text(&file->arena, id));
    file->nodes =
        memory_reserve(file->nodes, &file->reserved_nodes, (size_t)number + 1, sizeof node);
    file->nodes[number] = node;
    return true;
}

static bool read_member(struct json_reader *reader, const char *key, void *context)
{
    struct placement_file_reading *reading = context;
    if (strcmp(key, "nodes") == 0) {
        reading->has_nodes = true;
        return json_reader_array(reader, read_node, reading->file);
    }
    json_t *json = json_reader_value(reader);
    if (json && json_object_set_new(reading->head, key, json) != 0)
        abort(); /* out of memory */
    return json != NULL;
}

static bool read_head(const json_t *head, struct placement_file *file, struct error *error)
{
    if (!read_figure(head, "utility", &file->utility, error) ||
        !read_figure(head, "bound", &file->bound, error) ||
        (json_object_get(head, "gap") && !read_figure(head, "gap", &file->gap, error)))
        return false;
    const json_t *guarantee = json_object_get(head, "guarantee");
    if (guarantee && !json_is_null(guarantee) &&
        !read_figure(head, "guarantee", &file->guarantee, error))
        return false;
    const json_t *proof = json_object_get(head, "proof");
    const char *name = json_is_string(proof) ? json_string_value(proof) : "";
    file->proved_by_prices = strcmp(name, "prices") == 0;
    if (!file->proved_by_prices && strcmp(name, "search") != 0)
        return json_value_refuse(proof, error, "\"prices\" or \"search\"") ||
               error_in_key(error, "proof");
    const json_t *pins = json_object_get(head, "unplaced_pins");
    return !pins || id_set_read(pins, &file->arena, &file->unplaced_pins, error) ||
           error_in_key(error, "unplaced_pins");
}

static bool read_document(struct json_reader *reader, void *context)
{
    struct placement_file_reading *reading = context;
    if (!json_reader_object(reader, read_member, reading))
        return false;
    if (!reading->has_nodes)
        return json_value_refuse(NULL, reader->error, "a list of nodes") ||
               error_in_key(reader->error, "nodes");
    return read_head(reading->head, reading->file, reader->error);
}

bool placement_file_parse(const char *bytes, size_t length, struct placement_file *file,
                          struct error *error)
{
    *file = (struct placement_file){.gap = NAN};
    struct placement_file_reading reading = {.file = file, .head = json_object()};
    bool good = json_reader_run(bytes, length, read_document, &reading, error);
    json_decref(reading.head);
    return good;
}

void placement_file_free(struct placement_file *file)
{
    for (uint32_t i = 0; i < file->node_ids.count; i++)
        refcount_release(file->nodes[i].items);
    free(file->nodes);
    lookup_free(&file->node_ids);
    arena_free(&file->arena);
}
