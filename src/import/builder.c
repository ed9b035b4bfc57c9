/* Collects and merges the imported nodes, contents and items, and writes them as an update. */
#include "import/builder.h"

#include <string.h>

#include "base/lookup.h"
#include "base/memory.h"
#include "model/update.h"
#include "json/write.h"

/* Objects in their order of arrival, each with the place of its first mention. */
struct collection {
    json_t *objects; /* by id */
    json_t *numbers; /* by id: an index of the builder's `places` */
};

struct builder {
    struct collection nodes, contents;
    struct lookup content_ids;
    struct collection *items; /* by number in `content_ids` */
    size_t reserved_contents;
    struct place *places;
    size_t place_count, reserved_places;
    struct arena arena;
};

static struct collection collection_create(void)
{
    return (struct collection){json_object(), json_object()};
}

static void collection_free(struct collection *collection)
{
    json_decref(collection->objects);
    json_decref(collection->numbers);
}

struct builder *builder_create(void)
{
    struct builder *builder = memory_allocate(1, sizeof *builder);
    builder->nodes = collection_create();
    builder->contents = collection_create();
    return builder;
}

void builder_free(struct builder *builder)
{
    collection_free(&builder->nodes);
    collection_free(&builder->contents);
    for (size_t i = 0; i < builder->content_ids.count; i++)
        collection_free(&builder->items[i]);
    lookup_free(&builder->content_ids);
    arena_free(&builder->arena);
    free(builder->items);
    free(builder->places);
    free(builder);
}

json_t *builder_nodes(struct builder *builder)
{
    return builder->nodes.objects;
}

static const char *id_of(const json_t *fields)
{
    const char *id = json_string_value(json_object_get(fields, "id"));
    return id ? id : "";
}

/*
 * Validates an object. An error names the field by its pointer, without `prefix`, which the user
 * never wrote.
 */
static bool check(enum object_kind kind, const json_t *object, const char *prefix,
                  struct place place, struct error *error)
{
    struct error cause = {0};
    const char *id = id_of(object);
    bool named = kind == OBJECT_NODE ? id_check_node(id, &cause) : id_check(id, &cause);
    struct update *update =
        named ? update_read_object(kind, id, UPDATE_MERGE, object, &cause) : NULL;
    if (update) {
        update_free(update);
        return true;
    }
    const char *field = cause.pointer;
    if (strncmp(field, prefix, strlen(prefix)) == 0)
        field += strlen(prefix);
    if (!named)
        field = kind == OBJECT_NODE ? "node id" : "content id";
    return error_set(error, ERROR_INVALID, "line %zu: %s%s%s", place.line, field,
                     *field ? ": " : "", cause.detail);
}

static bool same_value(const json_t *left, const json_t *right)
{
    return json_is_number(left) && json_is_number(right)
               ? json_number_value(left) == json_number_value(right)
               : json_equal(left, right);
}

/* Returns the first key that both have with different values, or NULL. */
static const char *merge(json_t *kept, json_t *given, const char **inner_key)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (given, key, value) {
        json_t *old = json_object_get(kept, key);
        if (!old) {
            json_object_set(kept, key, value);
        } else if (json_is_object(old) && json_is_object(value)) {
            if ((*inner_key = merge(old, value, inner_key)))
                return key;
        } else if (!same_value(old, value)) {
            return key;
        }
    }
    return NULL;
}

static bool collect(struct builder *builder, struct collection *collection, const char *noun,
                    json_t *fields, struct place place, struct error *error)
{
    const char *id = id_of(fields);
    json_t *kept = json_object_get(collection->objects, id);
    if (!kept) {
        builder->places = memory_reserve(builder->places, &builder->reserved_places,
                                         builder->place_count + 1, sizeof place);
        builder->places[builder->place_count] = place;
        json_object_set_new(collection->numbers, id,
                            json_integer((json_int_t)builder->place_count++));
        json_object_set(collection->objects, id, fields);
        return true;
    }
    const char *inner_key = NULL;
    const char *key = merge(kept, fields, &inner_key);
    if (!key)
        return true;
    struct place first =
        builder->places[json_integer_value(json_object_get(collection->numbers, id))];
    return error_set(error, ERROR_INVALID,
                     "line %zu: %s \"%s\" already has another value for %s%s%s; it first appears "
                     "in %s, line %zu",
                     place.line, noun, id, key, inner_key ? " of " : "", inner_key ? inner_key : "",
                     first.file, first.line);
}

bool builder_add_node(struct builder *builder, json_t *fields, struct place place,
                      struct error *error)
{
    bool added = check(OBJECT_NODE, fields, "/", place, error) &&
                 collect(builder, &builder->nodes, "node", fields, place, error);
    json_decref(fields);
    return added;
}

bool builder_add_content(struct builder *builder, json_t *fields, struct place place,
                         struct error *error)
{
    bool added = check(OBJECT_CONTENT, fields, "/", place, error) &&
                 collect(builder, &builder->contents, "content", fields, place, error);
    json_decref(fields);
    return added;
}

static struct collection *items_of(struct builder *builder, const char *content)
{
    uint32_t number = lookup_find(&builder->content_ids, content);
    if (number == LOOKUP_ABSENT) {
        number = lookup_add(&builder->content_ids, arena_copy_text(&builder->arena, content));
        builder->items = memory_reserve(builder->items, &builder->reserved_contents,
                                        (size_t)number + 1, sizeof *builder->items);
        builder->items[number] = collection_create();
    }
    return &builder->items[number];
}

static bool check_item(const char *content, json_t *fields, struct place place, struct error *error)
{
    json_t *wrapped = json_pack("{s:s?, s:[O]}", "id", content, "items", fields);
    bool valid = check(OBJECT_CONTENT, wrapped, "/items/0/", place, error);
    json_decref(wrapped);
    return valid;
}

bool builder_add_item(struct builder *builder, const char *content, json_t *fields,
                      struct place place, struct error *error)
{
    /* A later mention may leave out what is required, such as the size. */
    uint32_t number = lookup_find(&builder->content_ids, content);
    json_t *known = number == LOOKUP_ABSENT
                        ? NULL
                        : json_object_get(builder->items[number].objects, id_of(fields));
    bool added = (known || check_item(content, fields, place, error)) &&
                 (number != LOOKUP_ABSENT ||
                  builder_add_content(builder, json_pack("{s:s}", "id", content), place, error)) &&
                 collect(builder, items_of(builder, content), "item", fields, place, error) &&
                 (!known || check_item(content, known, place, error));
    json_decref(fields);
    return added;
}

static void write_value(json_t *value, struct buffer *out);

static void write_members(json_t *object, struct buffer *out)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (object, key, value) {
        json_write_key(out, key);
        write_value(value, out);
    }
}

/* Not json_dumps(), which would print 0.1 with seventeen digits. */
static void write_value(json_t *value, struct buffer *out)
{
    if (json_is_object(value)) {
        json_write_raw(out, "{");
        write_members(value, out);
        buffer_add_char(out, '}');
    } else if (json_is_array(value)) {
        json_write_raw(out, "[");
        for (size_t i = 0; i < json_array_size(value); i++)
            write_value(json_array_get(value, i), out);
        buffer_add_char(out, ']');
    } else if (json_is_integer(value)) {
        json_write_integer(out, json_integer_value(value));
    } else if (json_is_real(value)) {
        json_write_number(out, json_real_value(value));
    } else if (json_is_boolean(value)) {
        json_write_raw(out, json_is_true(value) ? "true" : "false");
    } else {
        json_write_text(out, json_string_value(value));
    }
}

/* With a builder, the objects are its contents and get their items. */
static void write_list(const char *name, json_t *objects, const struct builder *builder,
                       struct buffer *out)
{
    json_write_key(out, name);
    json_write_raw(out, "[");
    const char *id = NULL;
    const char *separator = "\n";
    json_t *object = NULL;
    json_object_foreach (objects, id, object) {
        buffer_add_format(out, "%s{", separator);
        separator = ",\n";
        write_members(object, out);
        uint32_t number = builder ? lookup_find(&builder->content_ids, id) : LOOKUP_ABSENT;
        if (number != LOOKUP_ABSENT)
            write_list("items", builder->items[number].objects, NULL, out);
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, ']');
}

void builder_write(const struct builder *builder, struct buffer *out)
{
    json_write_raw(out, "{");
    if (json_object_size(builder->nodes.objects))
        write_list("nodes", builder->nodes.objects, NULL, out);
    if (json_object_size(builder->contents.objects))
        write_list("contents", builder->contents.objects, builder, out);
    buffer_add_char(out, '}');
}
