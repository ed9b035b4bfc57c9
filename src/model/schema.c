/* Walks a table of fields to read, merge, compare or write an object. */
#include "model/schema.h"

#include <string.h>

#include "base/memory.h"
#include "json/reader.h"
#include "json/value.h"
#include "json/write.h"

static void *slot_of(const struct field *field, const void *object)
{
    return (char *)object + field->offset;
}

static void clear_field(const struct field *field, void *object)
{
    void **slot = slot_of(field, object);
    if (field->type->storage == FIELD_PLAIN)
        return;
    if (field->type->storage == FIELD_TEXT)
        free(*slot);
    else
        refcount_release(*slot);
    *slot = NULL;
}

static void copy_field(const struct field *field, void *object, const void *source)
{
    void **slot = slot_of(field, object);
    void *const *from = slot_of(field, source);
    if (field->type->storage == FIELD_PLAIN)
        memcpy(slot_of(field, object), slot_of(field, source), field->type->size);
    else
        *slot =
            field->type->storage == FIELD_TEXT ? memory_copy_text(*from) : refcount_retain(*from);
}

bool schema_field_equal(const struct field *field, const void *left, const void *right)
{
    if (field->type->equal)
        return field->type->equal(slot_of(field, left), slot_of(field, right));
    return memcmp(slot_of(field, left), slot_of(field, right), field->type->size) == 0;
}

static bool refuse_unknown(const struct schema *schema, struct error *error)
{
    struct buffer names = {0};
    for (size_t i = 0; i < schema->field_count; i++)
        buffer_add_format(&names, "%s%s", i ? ", " : "", schema->fields[i].name);
    error_set(error, ERROR_INVALID, "unknown field; the %s fields are %s", schema->noun,
              names.data);
    buffer_free(&names);
    return false;
}

static bool read_member(const struct schema *schema, const char *name,
                        const struct field_input *input, void *object, uint32_t *given)
{
    for (size_t i = 0; i < schema->field_count; i++) {
        const struct field *field = &schema->fields[i];
        if (strcmp(field->name, name) != 0)
            continue;
        *given |= 1U << i;
        if (json_is_null(input->json))
            return !field->required ||
                   error_set(input->error, ERROR_INVALID, "cannot be null: every %s needs its %s",
                             schema->noun, name);
        clear_field(field, object);
        return field->type->read(input, slot_of(field, object));
    }
    return refuse_unknown(schema, input->error);
}

bool schema_read(const struct schema *schema, const struct field_input *input, void *object,
                 uint32_t *given)
{
    *given = 0;
    if (!json_is_object(input->json))
        return json_value_refuse(input->json, input->error, "an object with the %s's fields",
                                 schema->noun);
    const char *name = NULL;
    json_t *json = NULL;
    json_object_foreach ((json_t *)input->json, name, json) {
        struct field_input member = {json, input->arena, input->error, input->stored};
        if (!read_member(schema, name, &member, object, given))
            return error_in_key(input->error, name);
    }
    return true;
}

bool schema_read_whole(const struct schema *schema, const struct field_input *input, void *object)
{
    uint32_t given = 0;
    return schema_read(schema, input, object, &given) &&
           schema_check_required(schema, given, input->error);
}

bool schema_is_given(const struct schema *schema, uint32_t given, size_t offset)
{
    for (size_t i = 0; i < schema->field_count; i++)
        if (schema->fields[i].offset == offset)
            return given & 1U << i;
    return false;
}

bool schema_check_required(const struct schema *schema, uint32_t given, struct error *error)
{
    for (size_t i = 0; i < schema->field_count; i++) {
        const char *name = schema->fields[i].name;
        if (schema->fields[i].required && !(given & 1U << i)) {
            error_set(error, ERROR_INVALID, "is missing: every %s needs its %s", schema->noun,
                      name);
            return error_in_key(error, name);
        }
    }
    return true;
}

void schema_write(const struct schema *schema, const void *object, struct buffer *out)
{
    schema_write_with(schema, object, SIZE_MAX, NULL, out);
}

void schema_write_with(const struct schema *schema, const void *object, size_t offset,
                       void (*write)(const void *slot, struct buffer *out), struct buffer *out)
{
    json_write_raw(out, "{");
    for (size_t i = 0; i < schema->field_count; i++) {
        const struct field *field = &schema->fields[i];
        if (field->required || !schema_field_equal(field, object, schema->defaults)) {
            json_write_key(out, field->name);
            (write && field->offset == offset ? write : field->type->write)(slot_of(field, object),
                                                                            out);
        }
    }
    buffer_add_char(out, '}');
}

bool schema_equal(const struct schema *schema, const void *left, const void *right)
{
    for (size_t i = 0; left != right && i < schema->field_count; i++)
        if (!schema_field_equal(&schema->fields[i], left, right))
            return false;
    return true;
}

uint32_t schema_compare(const struct schema *schema, const void *left, const void *right,
                        uint32_t among)
{
    uint32_t differing = 0;
    for (size_t i = 0; i < schema->field_count; i++)
        if ((among & 1U << i) && !schema_field_equal(&schema->fields[i], left, right))
            differing |= 1U << i;
    return differing;
}

void *schema_merge(const struct schema *schema, const void *base, const void *patch, uint32_t given)
{
    void *object = refcount_create(schema->size, schema->finish);
    for (size_t i = 0; i < schema->field_count; i++) {
        const struct field *field = &schema->fields[i];
        /* Keeping an equal part of the base lets its holders share it, and compare it at once. */
        bool differs = (given & 1U << i) && !schema_field_equal(field, base, patch);
        copy_field(field, object, differs ? patch : base);
    }
    return object;
}

static void *read_new(const struct schema *schema, const struct field_input *input, uint32_t *given)
{
    void *object = schema_merge(schema, schema->defaults, schema->defaults, 0);
    if (schema_read(schema, input, object, given))
        return object;
    refcount_release(object);
    return NULL;
}

void *schema_read_partial(const struct schema *schema, const json_t *json, uint32_t *given,
                          struct error *error)
{
    return read_new(schema, &(struct field_input){.json = json, .error = error}, given);
}

void *schema_load_partial(const struct schema *schema, const json_t *json, uint32_t *given,
                          struct error *error)
{
    struct field_input input = {.json = json, .error = error, .stored = true};
    return read_new(schema, &input, given);
}

void *schema_load(const struct schema *schema, const json_t *json, struct error *error)
{
    uint32_t given = 0;
    void *object = schema_load_partial(schema, json, &given, error);
    if (!object || schema_check_required(schema, given, error))
        return object;
    refcount_release(object);
    return NULL;
}

void *schema_parse(const struct schema *schema, const char *text, size_t length,
                   struct error *error)
{
    json_t *json = json_reader_load(text, length, error);
    void *object = json ? schema_load(schema, json, error) : NULL;
    json_decref(json);
    return object;
}

void schema_finish(const struct schema *schema, void *object)
{
    for (size_t i = 0; i < schema->field_count; i++)
        clear_field(&schema->fields[i], object);
}
