/*
 * On the wire an item has one list, of files and of templates. A content's item cannot mix the two,
 * so the reader makes an item of each template, and of each row of files between them.
 */
#include "model/route_definition.h"

#include "base/fingerprint.h"
#include "base/memory.h"
#include "model/file_rows.h"
#include "json/write.h"

/* A longer text has a list of files in it, which takes far less memory packed. */
#define KEPT_BYTES_PER_ITEM 1024

static void finish_definition(void *object)
{
    struct route_definition *definition = object;
    refcount_release(definition->content);
    refcount_release(definition->all);
    free(definition->spans);
    free(definition->text);
    arena_free(&definition->arena);
}

const struct route_definition *route_definition_create(const struct content *content)
{
    struct route_definition *definition = refcount_create(sizeof *definition, finish_definition);
    definition->content = refcount_retain(content);
    definition->item_count = content->items->count;
    definition->all = route_items_create_all(definition->item_count);
    uint64_t hash = fingerprint_add_text(FINGERPRINT_EMPTY, content->id);
    for (uint32_t i = 0; i < definition->item_count; i++) {
        struct item item = content->items->items[i];
        struct item_source source = *item_source_of(&item);
        /* The size of many files together is not written, so measuring it is no change. */
        if (source.files) {
            item.size = 0;
            source.estimated = false;
            item.source = &source;
        }
        hash = fingerprint_add_number(hash, item_fingerprint(&item));
    }
    definition->fingerprint = hash;
    return definition;
}

struct route_span route_definition_get_span(const struct route_definition *definition,
                                            uint32_t index)
{
    if (definition->spans)
        return definition->spans[index];
    const struct item *item = &definition->content->items->items[index];
    return (struct route_span){
        .item_id = item->id, .version = item_source_of(item)->version, .item = index};
}

/* Writing. */

/* Returns whether every file has a digest. */
static bool write_span(const struct item *item, struct buffer *out)
{
    const struct item_source *source = item_source_of(item);
    if (source->files)
        return file_rows_write(source->files, out);
    if (source->url)
        file_rows_write_one(source->url, source->estimated ? 0 : item->size, &source->range, out);
    return source->sha256 != NULL;
}

static void write_definition(const struct route_definition *definition, struct buffer *out)
{
    const struct item_list *spans = definition->content->items;
    json_write_raw(out, "\n{\"content\":");
    json_write_text(out, definition->content->id);
    json_write_raw(out, "\"items\":[");
    for (uint32_t i = 0; i < spans->count;) {
        struct route_span span = route_definition_get_span(definition, i);
        json_write_raw(out, "{\"id\":");
        json_write_text(out, span.item_id);
        json_write_if_given(out, "version", span.version);
        json_write_raw(out, "\"files\":[");
        for (; i < spans->count && route_definition_get_span(definition, i).item == span.item; i++)
            span.has_digests |= write_span(&spans->items[i], out);
        buffer_add_text(out, span.has_digests ? "],\"digests\":true}" : "]}");
    }
    buffer_add_text(out, "]}");
}

/* Every node of a zone gets the same text, and finding its templates reads every file. */
void route_definition_write(const struct route_definition *definition, struct buffer *out)
{
    char *kept = definition->text;
    if (kept) {
        json_write_raw(out, kept);
        return;
    }
    struct buffer text = {0};
    write_definition(definition, &text);
    json_write_raw(out, text.data);
    if (!definition->spans && text.length <= (size_t)definition->item_count * KEPT_BYTES_PER_ITEM) {
        char *copy = memory_copy_text(text.data);
        if (!atomic_compare_exchange_strong(&((struct route_definition *)definition)->text, &kept,
                                            copy))
            free(copy);
    }
    buffer_free(&text);
}

/* Reading. */

struct definition_reading {
    struct route_definition *definition;
    json_t *items; /* one for each span */
    size_t reserved;
    struct route_span next;
};

/* Takes over `files`, which may be NULL. */
static void add_span(struct definition_reading *reading, json_t *files)
{
    struct route_definition *definition = reading->definition;
    size_t index = json_array_size(reading->items);
    definition->spans =
        memory_reserve(definition->spans, &reading->reserved, index + 1, sizeof *definition->spans);
    definition->spans[index] = reading->next;
    json_array_append_new(reading->items,
                          json_pack("{s:I, s:i, s:b, s:o*}", "id", (json_int_t)index, "size", 1,
                                    "estimated", true, "files", files));
}

/* Returns the list that a file after this one may join, or NULL. */
static json_t *add_row(struct definition_reading *reading, const json_t *row, json_t *list)
{
    json_t *url = json_object_get(row, "url"), *count = json_object_get(row, "count");
    if (count) {
        add_span(reading, json_pack("{s:O*, s:O*, s:O}", "url", url, "first",
                                    json_object_get(row, "first"), "count", count));
        /* A count that is wrong is refused later, so this sum may wrap. */
        reading->next.position =
            (int64_t)((uint64_t)reading->next.position + (uint64_t)json_integer_value(count));
        return NULL;
    }
    if (!list) {
        list = json_array();
        add_span(reading, list);
    }
    json_array_append_new(list, json_pack("{s:O*, s:O*, s:O*}", "url", url, "size",
                                          json_object_get(row, "size"), "range",
                                          json_object_get(row, "range")));
    reading->next.position = (int64_t)((uint64_t)reading->next.position + 1);
    return list;
}

static bool read_item(struct definition_reading *reading, const json_t *json, struct error *error)
{
    struct route_definition *definition = reading->definition;
    char id[ID_MAX_LENGTH + 1];
    if (!id_read(json_object_get(json, "id"), id, error))
        return error_in_key(error, "id");
    const char *version = json_string_value(json_object_get(json, "version"));
    reading->next = (struct route_span){
        .item_id = arena_copy_text(&definition->arena, id),
        .version = version ? arena_copy_text(&definition->arena, version) : NULL,
        .item = definition->item_count++,
        .has_digests = json_is_true(json_object_get(json, "digests")),
    };
    const json_t *rows = json_object_get(json, "files");
    if (!json_array_size(rows))
        add_span(reading, NULL);
    json_t *list = NULL;
    for (size_t i = 0; i < json_array_size(rows); i++)
        list = add_row(reading, json_array_get(rows, i), list);
    return true;
}

static bool read_content(struct definition_reading *reading, const json_t *json,
                         struct error *error)
{
    const json_t *items = json_object_get(json, "items");
    for (size_t i = 0; i < json_array_size(items); i++) {
        if (!read_item(reading, json_array_get(items, i), error)) {
            error_in_index(error, i);
            return error_in_key(error, "items");
        }
    }
    json_t *content =
        json_pack("{s:O*, s:O}", "id", json_object_get(json, "content"), "items", reading->items);
    reading->definition->content = schema_load(&content_schema, content, error);
    json_decref(content);
    return reading->definition->content != NULL;
}

const struct route_definition *route_definition_read(const json_t *json, struct error *error)
{
    struct route_definition *definition = refcount_create(sizeof *definition, finish_definition);
    struct definition_reading reading = {.definition = definition, .items = json_array()};
    bool good = read_content(&reading, json, error);
    json_decref(reading.items);
    if (!good) {
        refcount_release(definition);
        return NULL;
    }
    definition->all = route_items_create_all(definition->item_count);
    return definition;
}
