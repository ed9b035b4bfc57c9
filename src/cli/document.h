/* Members of the daemon's replies. A missing one reads as "", 0 or false. Any thread. */
#ifndef GGAP_CLI_DOCUMENT_H
#define GGAP_CLI_DOCUMENT_H

#include <jansson.h>
#include <stdbool.h>

#include "base/units.h"

static inline const char *document_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static inline double document_number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static inline long long document_integer(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static inline bool document_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static inline struct units_text document_size(const json_t *object, const char *key)
{
    return units_format_size(document_integer(object, key));
}

static inline size_t document_length(const json_t *object, const char *key)
{
    return json_array_size(json_object_get(object, key));
}

/* An element of the list under `key`, or NULL past its end. */
static inline json_t *document_at(const json_t *object, const char *key, size_t index)
{
    return json_array_get(json_object_get(object, key), index);
}

/* The sum of a member over the objects listed under `key`, up to INT64_MAX. */
int64_t document_sum(const json_t *object, const char *key, const char *member);

/* Adds to a member of the object that `tallies` keeps under `name`. */
void document_tally(json_t *tallies, const char *name, const char *key, long long amount);

/* A new list of the same objects: highest number under `key` first, and then by "id". */
json_t *document_sort(const json_t *list, const char *key);

#endif
