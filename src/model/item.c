/* The table of an item's fields, and the list of a content's items with its index by id. */
#include "model/item.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

#include "base/fingerprint.h"
#include "base/lookup.h"
#include "base/memory.h"
#include "json/value.h"
#include "json/write.h"

#define MAX_WEIGHT 1e6
#define LONGEST_VERSION 1024

/* An item with its source in place, as the schema needs it. Stored items leave empty ones out. */
struct whole_item {
    struct item item;
    struct item_source source;
};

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

static bool read_files(const struct field_input *input, void *slot)
{
    const struct files **files = slot;
    *files = files_read(input);
    return *files != NULL;
}

static void write_files(const void *slot, struct buffer *out)
{
    files_write(*(const struct files *const *)slot, out);
}

static void save_files(const void *slot, struct buffer *out)
{
    files_save(*(const struct files *const *)slot, out);
}

static bool equal_files(const void *left, const void *right)
{
    return files_equal(*(const struct files *const *)left, *(const struct files *const *)right);
}

static bool read_version(const struct field_input *input, void *slot)
{
    const char *text = json_string_value(input->json);
    int64_t number = 0;
    if (json_value_is_whole(input->json, &number))
        return field_id.read(input, slot);
    if (!text || strlen(text) > LONGEST_VERSION)
        return json_value_refuse(input->json, input->error, "text of at most %d bytes",
                                 LONGEST_VERSION);
    return !*text || field_keep_text(input, text, slot);
}

static const struct field_type version_type = FIELD_TEXT_TYPE(read_version);
static const struct field_type files_type = {sizeof(void *), FIELD_PLAIN, read_files, write_files,
                                             equal_files};
static const struct field_type weight_type = {sizeof(double), FIELD_PLAIN, read_weight,
                                              field_write_double, NULL};
static const struct field_type utility_type = {sizeof(struct id_map), FIELD_PLAIN, read_utility,
                                               write_utility, equal_utilities};

static const struct field fields[] = {
    {"id", &field_id, offsetof(struct whole_item, item.id), true},
    {"size", &field_size, offsetof(struct whole_item, item.size), true},
    {"utility", &utility_type, offsetof(struct whole_item, item.utility), false},
    {"weight", &weight_type, offsetof(struct whole_item, item.weight), false},
    {"url", &field_url_or_path, offsetof(struct whole_item, source.url), false},
    {"range", &field_range, offsetof(struct whole_item, source.range), false},
    {"sha256", &field_digest, offsetof(struct whole_item, source.sha256), false},
    {"files", &files_type, offsetof(struct whole_item, source.files), false},
    {"version", &version_type, offsetof(struct whole_item, source.version), false},
    {"estimated", &field_flag, offsetof(struct whole_item, source.estimated), false},
    {"measured", &field_flag, offsetof(struct whole_item, source.measured), false},
};

static const struct whole_item defaults = {.item.weight = 1};

static const struct schema schema = {
    .noun = "item",
    .fields = fields,
    .field_count = ARRAY_LENGTH(fields),
    .size = sizeof(struct whole_item),
    .defaults = &defaults,
};

const struct item_source *item_source_of(const struct item *item)
{
    return item->source ? item->source : &defaults.source;
}

/* Each file without a size has at least nothing, and a list with all its sizes has just their sum.
 */
static bool files_allow(const struct files *files, int64_t size)
{
    return files->sized == files->count ? size == files->known_bytes : size >= files->known_bytes;
}

static bool check_files(const struct whole_item *whole, struct error *error)
{
    const struct item_source *source = &whole->source;
    if (source->url || source->sha256 || source->range.known) {
        error_set(error, ERROR_INVALID, "cannot go with files; a list gives it for each file");
        return error_in_key(error, source->url ? "url" : source->sha256 ? "sha256" : "range");
    }
    if (source->estimated || files_allow(source->files, whole->item.size))
        return true;
    error_set(error, ERROR_INVALID,
              "must be the sum of the files' sizes, but is %" PRId64
              ", and those given make %" PRId64,
              whole->item.size, source->files->known_bytes);
    return error_in_key(error, "size");
}

static const struct item_source *keep_source(const struct item_source *source, struct arena *arena)
{
    if (!source->url && !source->sha256 && !source->range.known && !source->files &&
        !source->version && !source->estimated && !source->measured)
        return NULL;
    struct item_source *kept = arena_allocate(arena, 1, sizeof *kept);
    *kept = *source;
    return kept;
}

static bool read_item(const struct field_input *input, struct item *item)
{
    struct whole_item whole = defaults;
    if (!schema_read_whole(&schema, input, &whole) ||
        (whole.source.files && !check_files(&whole, input->error)) ||
        !field_check_range(&whole.source.range, whole.item.size, input->error))
        return false;
    /* Someone who marks an exported item as a guess again wants it measured again. */
    whole.source.measured &= !whole.source.estimated;
    *item = whole.item;
    item->source = keep_source(&whole.source, input->arena);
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

static void summarize_sizes(struct item_list *list)
{
    double bytes = 0;
    for (uint32_t i = 0; i < list->count; i++)
        bytes += (double)list->items[i].size * list->items[i].weight;
    list->request_bytes = bytes >= 1 ? bytes : item_list_sum_sizes(list);
}

static void summarize_urls(struct item_list *list)
{
    struct url_source *sources = memory_allocate(list->count, sizeof *sources);
    for (uint32_t i = 0; i < list->count; i++) {
        const struct item_source *source = item_source_of(&list->items[i]);
        sources[i] = (struct url_source){source->url, source->files};
    }
    list->patterns = url_patterns_create(sources, list->count, &list->arena);
    free(sources);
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
    summarize_sizes(list);
    summarize_urls(list);
    return index_by_id(list, error);
}

static void finish_list(void *object)
{
    struct item_list *list = object;
    free(list->items);
    refcount_release(list->base);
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

void item_write(const struct item *item, bool stored, struct buffer *out)
{
    schema_write_with(&schema, &(struct whole_item){*item, *item_source_of(item)},
                      offsetof(struct whole_item, source.files), stored ? save_files : write_files,
                      out);
}

bool item_equal(const struct item *left, const struct item *right)
{
    return schema_equal(&schema, &(struct whole_item){*left, *item_source_of(left)},
                        &(struct whole_item){*right, *item_source_of(right)});
}

void item_list_write(const struct item_list *list, bool stored, struct buffer *out)
{
    json_write_raw(out, "[");
    for (const struct item *item = list->items; item < list->items + list->count; item++)
        item_write(item, stored, out);
    buffer_add_char(out, ']');
}

bool item_list_equal(const struct item_list *left, const struct item_list *right)
{
    if (left == right || !left || !right)
        return left == right;
    bool equal = left->count == right->count;
    for (uint32_t i = 0; equal && i < left->count; i++)
        equal = item_equal(&left->items[i], &right->items[i]);
    return equal;
}

double item_list_sum_sizes(const struct item_list *list)
{
    double size = 0;
    for (uint32_t i = 0; i < list->count; i++)
        size += (double)list->items[i].size;
    return size;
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

bool item_can_measure(const struct item *item, int64_t size)
{
    const struct item_source *source = item_source_of(item);
    return source->estimated && (!source->range.known || size == item->size) &&
           (!source->files || files_allow(source->files, size));
}

const struct item_list *item_list_measure(const struct item_list *list, const int64_t *sizes)
{
    struct item_list *made = refcount_create(sizeof *made, finish_list);
    made->base = refcount_retain(list->base ? list->base : list);
    made->count = list->count;
    made->by_id = list->by_id;
    made->patterns = list->patterns;
    made->named_nodes = list->named_nodes;
    made->earns_anywhere = list->earns_anywhere;
    made->items = memory_allocate(list->count, sizeof *made->items);
    for (uint32_t i = 0; i < list->count; i++) {
        struct item_source source = *item_source_of(&list->items[i]);
        made->items[i] = list->items[i];
        if (sizes[i]) {
            assert(item_can_measure(&list->items[i], sizes[i]));
            made->items[i].size = sizes[i];
            source.estimated = false;
            source.measured = true;
        }
        made->items[i].source = keep_source(&source, &made->arena);
    }
    summarize_sizes(made);
    return made;
}

static uint64_t identify_files(const struct item_source *source)
{
    return source->files ? source->files->identity : 0;
}

bool item_same_bytes(const struct item *left, const struct item *right)
{
    const struct item_source *one = item_source_of(left), *other = item_source_of(right);
    return (left->size == right->size || one->estimated || other->estimated) &&
           field_equal_text(&one->sha256, &other->sha256) &&
           identify_files(one) == identify_files(other) &&
           (!one->version || !other->version || strcmp(one->version, other->version) == 0);
}

bool item_same_source(const struct item *left, const struct item *right)
{
    const struct item_source *one = item_source_of(left), *other = item_source_of(right);
    return one == other || (field_equal_text(&one->url, &other->url) &&
                            field_range.equal(&one->range, &other->range) &&
                            field_equal_text(&one->sha256, &other->sha256) &&
                            files_equal(one->files, other->files) &&
                            field_equal_text(&one->version, &other->version));
}

bool item_same_delivery(const struct item *left, const struct item *right)
{
    return left == right || (strcmp(left->id, right->id) == 0 && left->size == right->size &&
                             item_source_of(left)->estimated == item_source_of(right)->estimated &&
                             item_same_source(left, right));
}

uint64_t item_fingerprint(const struct item *item)
{
    const struct item_source *source = item_source_of(item);
    uint64_t hash = fingerprint_add_text(FINGERPRINT_EMPTY, item->id);
    hash = fingerprint_add_number(hash, (uint64_t)item->size << 1 | source->estimated);
    hash = fingerprint_add_text(hash, source->url);
    hash = fingerprint_add_text(hash, source->sha256);
    hash = fingerprint_add_text(hash, source->version);
    if (source->range.known)
        hash = fingerprint_add_number(hash, (uint64_t)source->range.first);
    return source->files ? fingerprint_add_number(hash, source->files->fingerprint) : hash;
}

void item_write_delivery(const struct item *item, struct buffer *out)
{
    const struct item_source *source = item_source_of(item);
    json_write_key(out, "size");
    json_write_integer(out, item->size);
    json_write_if_given(out, "url", source->url);
    if (source->range.known) {
        json_write_key(out, "range");
        field_range.write(&source->range, out);
    }
    json_write_if_given(out, "sha256", source->sha256);
    if (source->files) {
        json_write_key(out, "files");
        files_write(source->files, out);
    }
    json_write_if_given(out, "version", source->version);
    if (source->estimated)
        json_write_raw(out, "\"estimated\":true");
}
