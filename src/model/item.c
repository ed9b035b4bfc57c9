/* The table of an item's fields, and the list of a content's items with its index by id. */
#include "model/item.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "base/lookup.h"
#include "base/memory.h"
#include "base/units.h"
#include "model/field_types.h"
#include "json/value.h"
#include "json/write.h"

#define DIGEST_LENGTH 64
#define MAX_WEIGHT 1e6

/* An item with its source in place, as the schema needs it. Stored items leave empty ones out. */
struct whole_item {
    struct item item;
    struct item_source source;
};

static bool read_size(const struct field_input *input, void *slot)
{
    return json_value_size(input->json, 1, slot, input->error);
}

static bool read_weight(const struct field_input *input, void *slot)
{
    return json_value_number(input->json, 0, MAX_WEIGHT, slot, input->error);
}

static bool read_utility(const struct field_input *input, void *slot)
{
    struct id_map *map = slot;
    if (json_is_number(input->json) || json_is_string(input->json))
        return json_value_number(input->json, 0, JSON_VALUE_MAX_NUMBER, &map->others, input->error);
    if (!json_is_object(input->json))
        return json_value_refuse(input->json, input->error,
                                 "a number, or an object of numbers by node id");
    return id_map_read(input->json, ID_MAP_BY_NODE, JSON_VALUE_MAX_NUMBER, input->arena, map,
                       input->error);
}

static void write_utility(const void *slot, struct buffer *out)
{
    const struct id_map *map = slot;
    if (map->count)
        id_map_write(map, out);
    else
        json_write_number(out, map->others);
}

static bool equal_utilities(const void *left, const void *right)
{
    return id_map_equal(left, right);
}

static bool read_digest(const struct field_input *input, void *slot)
{
    const char *text = json_string_value(input->json);
    if (!text || strspn(text, "0123456789abcdefABCDEF") != DIGEST_LENGTH || text[DIGEST_LENGTH])
        return json_value_refuse(input->json, input->error, "%d hexadecimal digits", DIGEST_LENGTH);
    char digest[DIGEST_LENGTH + 1];
    for (size_t i = 0; i < sizeof digest; i++)
        digest[i] = (char)tolower((unsigned char)text[i]);
    return field_keep_text(input, digest, slot);
}

static bool read_range(const struct field_input *input, void *slot)
{
    struct item_range *range = slot;
    const json_t *json = input->json;
    if (json_array_size(json) != 2)
        return json_value_refuse(json, input->error, "[first byte, last byte]");
    if (!json_value_whole(json_array_get(json, 0), 0, UNITS_MAX_SIZE, &range->first, input->error))
        return error_in_index(input->error, 0);
    if (!json_value_whole(json_array_get(json, 1), range->first, UNITS_MAX_SIZE, &range->last,
                          input->error))
        return error_in_index(input->error, 1);
    range->known = true;
    return true;
}

static void write_range(const void *slot, struct buffer *out)
{
    const struct item_range *range = slot;
    json_write_raw(out, "[");
    json_write_integer(out, range->first);
    json_write_integer(out, range->last);
    buffer_add_char(out, ']');
}

static bool equal_ranges(const void *left, const void *right)
{
    const struct item_range *one = left;
    const struct item_range *other = right;
    return one->known == other->known && one->first == other->first && one->last == other->last;
}

static const struct field_type digest_type = FIELD_TEXT_TYPE(read_digest);
static const struct field_type size_type = {sizeof(int64_t), FIELD_PLAIN, read_size,
                                            field_write_int64, NULL};
static const struct field_type weight_type = {sizeof(double), FIELD_PLAIN, read_weight,
                                              field_write_double, NULL};
static const struct field_type utility_type = {sizeof(struct id_map), FIELD_PLAIN, read_utility,
                                               write_utility, equal_utilities};
static const struct field_type range_type = {sizeof(struct item_range), FIELD_PLAIN, read_range,
                                             write_range, equal_ranges};

static const struct field fields[] = {
    {"id", &field_id, offsetof(struct whole_item, item.id), true},
    {"size", &size_type, offsetof(struct whole_item, item.size), true},
    {"utility", &utility_type, offsetof(struct whole_item, item.utility), false},
    {"weight", &weight_type, offsetof(struct whole_item, item.weight), false},
    {"url", &field_url_or_path, offsetof(struct whole_item, source.url), false},
    {"range", &range_type, offsetof(struct whole_item, source.range), false},
    {"sha256", &digest_type, offsetof(struct whole_item, source.sha256), false},
};

static const struct whole_item defaults = {.item.weight = 1};

static const struct schema schema = {
    .noun = "item",
    .fields = fields,
    .field_count = ARRAY_LENGTH(fields),
    .size = sizeof(struct whole_item),
    .defaults = &defaults,
};

static const struct item_source *source_of(const struct item *item)
{
    return item->source ? item->source : &defaults.source;
}

static bool read_item(const struct field_input *input, struct item *item)
{
    struct whole_item whole = defaults;
    uint32_t given = 0;
    if (!schema_read(&schema, input, &whole, &given) ||
        !schema_check_required(&schema, given, input->error))
        return false;
    const struct item_range *range = &whole.source.range;
    if (range->known && range->last - range->first + 1 != whole.item.size) {
        error_set(input->error, ERROR_INVALID,
                  "covers %" PRId64 " bytes, both ends included, but the size is %" PRId64,
                  range->last - range->first + 1, whole.item.size);
        return error_in_key(input->error, "range");
    }
    *item = whole.item;
    if (whole.source.url || whole.source.sha256 || range->known) {
        struct item_source *source = arena_allocate(input->arena, 1, sizeof *source);
        *source = whole.source;
        item->source = source;
    }
    return true;
}

static int compare_indices(const void *left, const void *right, void *context)
{
    const struct item *items = context;
    uint32_t first = *(const uint32_t *)left;
    uint32_t second = *(const uint32_t *)right;
    int order = strcmp(items[first].id, items[second].id);
    return order ? order : (first > second) - (first < second);
}

static bool index_by_id(struct item_list *list, struct error *error)
{
    list->by_id = arena_allocate(&list->arena, list->count, sizeof *list->by_id);
    for (uint32_t i = 0; i < list->count; i++)
        list->by_id[i] = i;
    qsort_r(list->by_id, list->count, sizeof *list->by_id, compare_indices, list->items);
    for (uint32_t i = 1; i < list->count; i++) {
        const char *id = list->items[list->by_id[i]].id;
        if (strcmp(list->items[list->by_id[i - 1]].id, id) == 0) {
            error_set(error, ERROR_INVALID,
                      "\"%s\" is also the id of item %" PRIu32 "; ids are unique in a content", id,
                      list->by_id[i - 1]);
            error_in_key(error, "id");
            return error_in_index(error, list->by_id[i]);
        }
    }
    return true;
}

static void summarize_utilities(struct item_list *list)
{
    struct lookup nodes = {0};
    for (uint32_t i = 0; i < list->count; i++) {
        const struct id_map *utility = &list->items[i].utility;
        list->earns_anywhere |= utility->others > 0;
        for (size_t k = 0; k < utility->count; k++)
            lookup_add(&nodes, utility->entries[k].id);
    }
    struct id_set *named = &list->named_nodes;
    named->ids = arena_allocate(&list->arena, nodes.count, sizeof *named->ids);
    for (; named->count < nodes.count; named->count++)
        named->ids[named->count] = nodes.keys[named->count];
    qsort(named->ids, named->count, sizeof *named->ids, id_compare);
    lookup_free(&nodes);
}

static bool read_items(const json_t *json, bool stored, struct item_list *list, struct error *error)
{
    if (json_array_size(json) == 0)
        return json_value_refuse(json, error, "a list of at least one item");
    list->count = (uint32_t)json_array_size(json);
    list->items = memory_allocate(list->count, sizeof *list->items);
    for (uint32_t i = 0; i < list->count; i++) {
        struct field_input input = {json_array_get(json, i), &list->arena, error, stored};
        if (!read_item(&input, &list->items[i]))
            return error_in_index(error, i);
    }
    summarize_utilities(list);
    return index_by_id(list, error);
}

static void finish_list(void *object)
{
    struct item_list *list = object;
    free(list->items);
    arena_free(&list->arena);
}

const struct item_list *item_list_read(const json_t *json, bool stored, struct error *error)
{
    struct item_list *list = refcount_create(sizeof *list, finish_list);
    if (read_items(json, stored, list, error))
        return list;
    refcount_release(list);
    return NULL;
}

void item_list_write(const struct item_list *list, struct buffer *out)
{
    json_write_raw(out, "[");
    for (const struct item *item = list->items; item < list->items + list->count; item++)
        schema_write(&schema, &(struct whole_item){*item, *source_of(item)}, out);
    buffer_add_char(out, ']');
}

bool item_list_equal(const struct item_list *left, const struct item_list *right)
{
    if (left == right || !left || !right)
        return left == right;
    bool equal = left->count == right->count;
    for (uint32_t i = 0; equal && i < left->count; i++) {
        struct whole_item first = {left->items[i], *source_of(&left->items[i])};
        struct whole_item second = {right->items[i], *source_of(&right->items[i])};
        equal = schema_equal(&schema, &first, &second);
    }
    return equal;
}

uint32_t item_list_find(const struct item_list *list, const char *id)
{
    for (uint32_t low = 0, high = list->count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        int order = strcmp(id, list->items[list->by_id[middle]].id);
        if (order == 0)
            return list->by_id[middle];
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    return ITEM_ABSENT;
}

bool item_same_bytes(const struct item *left, const struct item *right)
{
    return left->size == right->size &&
           field_equal_text(&source_of(left)->sha256, &source_of(right)->sha256);
}

bool item_same_delivery(const struct item *left, const struct item *right)
{
    return left == right || (strcmp(left->id, right->id) == 0 && item_same_bytes(left, right) &&
                             field_equal_text(&source_of(left)->url, &source_of(right)->url) &&
                             equal_ranges(&source_of(left)->range, &source_of(right)->range));
}

void item_write_delivery(const struct item *item, struct buffer *out)
{
    const struct item_source *source = source_of(item);
    json_write_key(out, "size");
    json_write_integer(out, item->size);
    if (source->url) {
        json_write_key(out, "url");
        json_write_text(out, source->url);
    }
    if (source->range.known) {
        json_write_key(out, "range");
        write_range(&source->range, out);
    }
    if (source->sha256) {
        json_write_key(out, "sha256");
        json_write_text(out, source->sha256);
    }
}
