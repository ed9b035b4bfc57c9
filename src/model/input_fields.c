/* Tells the fields of nodes and contents apart by their offsets, and takes their fingerprints. */
#include "model/input_fields.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/fingerprint.h"
#include "json/write.h"

const struct field *input_fields_get(enum object_kind kind, size_t index)
{
    return &update_schema(kind)->fields[index];
}

static bool is_at(enum object_kind kind, size_t index, enum object_kind owner, size_t offset)
{
    return kind == owner && input_fields_get(kind, index)->offset == offset;
}

bool input_fields_is_items(enum object_kind kind, size_t index)
{
    return is_at(kind, index, OBJECT_CONTENT, offsetof(struct content, items));
}

const struct id_map *input_fields_find_map(enum object_kind kind, size_t index, const void *object)
{
    if (is_at(kind, index, OBJECT_NODE, offsetof(struct node, demand)))
        return node_demand(object);
    bool is_neighbors = is_at(kind, index, OBJECT_NODE, offsetof(struct node, neighbors));
    return is_neighbors ? node_neighbors(object) : NULL;
}

const struct item_list *input_fields_get_items(const void *content)
{
    return ((const struct content *)content)->items;
}

uint32_t input_fields_list(enum object_kind kind)
{
    uint32_t fields = 0;
    for (size_t i = 1; i < update_schema(kind)->field_count; i++)
        if (!is_at(kind, i, OBJECT_NODE, offsetof(struct node, holds)) &&
            !is_at(kind, i, OBJECT_NODE, offsetof(struct node, seq)))
            fields |= 1U << i;
    return fields;
}

uint32_t input_fields_list_stated(enum object_kind kind, const void *object)
{
    const struct schema *schema = update_schema(kind);
    uint32_t fields = schema_compare(schema, object, schema->defaults, input_fields_list(kind));
    for (size_t i = 1; i < schema->field_count; i++)
        fields |= (uint32_t)schema->fields[i].required << i;
    return fields;
}

void input_fields_write(enum object_kind kind, size_t index, const void *object, struct buffer *out)
{
    const struct schema *schema = update_schema(kind);
    const struct field *field = input_fields_get(kind, index);
    if (field->required || schema_compare(schema, object, schema->defaults, 1U << index))
        field->type->write((const char *)object + field->offset, out);
    else
        json_write_raw(out, "null");
}

static uint64_t add_real(uint64_t hash, double number)
{
    uint64_t bits = 0;
    if (number != 0) /* -0 is stored as 0 */
        memcpy(&bits, &number, sizeof bits);
    return fingerprint_add_number(hash, bits);
}

static uint64_t add_map(uint64_t hash, const struct id_map *map)
{
    for (size_t i = 0; i < map->count; i++)
        hash = add_real(fingerprint_add_text(hash, map->entries[i].id), map->entries[i].value);
    return add_real(hash, map->others);
}

/* A node's measurement of a guessed size is no later write, so it must not show. */
static uint64_t add_item(uint64_t hash, const struct item *item)
{
    struct item_source source = *item_source_of(item);
    source.estimated |= source.measured;
    struct item guess = {
        .id = item->id, .size = source.estimated ? 0 : item->size, .source = &source};
    hash = fingerprint_add_number(hash, item_fingerprint(&guess));
    return add_map(add_real(hash, item->weight), &item->utility);
}

struct field_fingerprint input_fields_fingerprint(enum object_kind kind, size_t index,
                                                  const void *object)
{
    uint64_t hash = FINGERPRINT_EMPTY;
    const struct id_map *map = input_fields_find_map(kind, index, object);
    if (map) {
        hash = add_map(hash, map);
    } else if (input_fields_is_items(kind, index)) {
        for (uint32_t i = 0; i < input_fields_get_items(object)->count; i++)
            hash = add_item(hash, &input_fields_get_items(object)->items[i]);
    } else {
        struct buffer text = {0};
        input_fields_write(kind, index, object, &text);
        hash = fingerprint_add(hash, text.data, text.length);
        buffer_free(&text);
    }
    struct field_fingerprint fingerprint;
    snprintf(fingerprint.text, sizeof fingerprint.text, "%016" PRIx64, hash);
    return fingerprint;
}
