/*
 * Tables that describe a struct's fields once, for reading, merging, comparing and writing it.
 * Any thread.
 */
#ifndef GGAP_MODEL_SCHEMA_H
#define GGAP_MODEL_SCHEMA_H

#include <stdint.h>

#include "model/id.h"

struct field_input {
    const json_t *json;  /* never null */
    struct arena *arena; /* where the object keeps its parts; NULL if it is reference-counted */
    struct error *error;
    bool stored; /* it comes from a store or a backup, not from a user */
};

/* How a reference-counted object holds a field. */
enum field_storage {
    FIELD_PLAIN,
    FIELD_TEXT,    /* owns a string, or NULL */
    FIELD_COUNTED, /* has a reference, or NULL */
};

/* `slot` is the field's address. Reading finds it zeroed unless it is plain. */
struct field_type {
    size_t size;
    enum field_storage storage;
    bool (*read)(const struct field_input *input, void *slot);
    void (*write)(const void *slot, struct buffer *out); /* never called for the default */
    bool (*equal)(const void *left, const void *right);  /* NULL compares the bytes */
};

struct field {
    const char *name;
    const struct field_type *type;
    size_t offset;
    bool required;
};

/* Every schema's first field is the id. A `given` mask has bit i set for fields[i]. */
#define SCHEMA_GIVEN_ID 1U

struct schema {
    const char *noun;
    const struct field *fields;
    size_t field_count;
    size_t size;
    const void *defaults;
    void (*finish)(void *object); /* of a reference-counted object: calls schema_finish() */
};

/* Reads the members into an object that has its defaults. null gives a field as its default. */
bool schema_read(const struct schema *schema, const struct field_input *input, void *object,
                 uint32_t *given);
/* The same, and refuses an object that lacks a required field. */
bool schema_read_whole(const struct schema *schema, const struct field_input *input, void *object);
/* Whether a mask has the field at this offset. */
bool schema_is_given(const struct schema *schema, uint32_t given, size_t offset);
/* Refuses a mask that lacks a required field. */
bool schema_check_required(const struct schema *schema, uint32_t given, struct error *error);
void schema_write(const struct schema *schema, const void *object, struct buffer *out);
/* The same, but the field at this offset has another writer, as for its stored form. */
void schema_write_with(const struct schema *schema, const void *object, size_t offset,
                       void (*write)(const void *slot, struct buffer *out), struct buffer *out);
bool schema_equal(const struct schema *schema, const void *left, const void *right);
bool schema_field_equal(const struct field *field, const void *left, const void *right);
/* The mask of those fields of `among` in which two objects differ. */
uint32_t schema_compare(const struct schema *schema, const void *left, const void *right,
                        uint32_t among);

/* The rest is for reference-counted objects. */

/* A new object with the given fields of `patch` and the others of `base`. */
void *schema_merge(const struct schema *schema, const void *base, const void *patch,
                   uint32_t given);
/* A new object from JSON, perhaps without required fields. NULL on error. */
void *schema_read_partial(const struct schema *schema, const json_t *json, uint32_t *given,
                          struct error *error);
/* The same from the stored form. */
void *schema_load_partial(const struct schema *schema, const json_t *json, uint32_t *given,
                          struct error *error);
/* A new, whole object from its stored form, as a value or as text. NULL on error. */
void *schema_load(const struct schema *schema, const json_t *json, struct error *error);
void *schema_parse(const struct schema *schema, const char *text, size_t length,
                   struct error *error);
void schema_finish(const struct schema *schema, void *object);

#endif
