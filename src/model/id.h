/* Ids, and the sorted sets and maps that are keyed by them. Any thread. */
#ifndef GGAP_MODEL_ID_H
#define GGAP_MODEL_ID_H

#include <jansson.h>

#include "base/arena.h"
#include "base/buffer.h"
#include "base/error.h"
#include "base/refcount.h"

#define ID_MAX_LENGTH 255
#define ID_OTHERS "*"

/* UTF-8 of 1 to 255 bytes without control characters. A node's id is not "*" either. */
bool id_check(const char *id, struct error *error);
bool id_check_node(const char *id, struct error *error);

/* Reads text, or a whole number as its decimal text. */
bool id_read(const json_t *json, char id[ID_MAX_LENGTH + 1], struct error *error);

/* A key, to free(), that is the same for ids that differ only in case or spacing. */
char *id_fold(const char *id);

/* For qsort() and bsearch() over structs that start with their id, and over arrays of ids. */
int id_compare(const void *left, const void *right);

struct id_set {
    const char **ids; /* sorted */
    size_t count;
};

/* Reads a list of distinct ids into memory of `arena`. */
bool id_set_read(const json_t *json, struct arena *arena, struct id_set *set, struct error *error);
void id_set_write(const struct id_set *set, struct buffer *out);
bool id_set_equal(const struct id_set *left, const struct id_set *right);
bool id_set_has(const struct id_set *set, const char *id);

struct id_value {
    const char *id;
    double value;
};

struct id_map {
    struct id_value *entries; /* sorted */
    size_t count;
    double others; /* the value of "*" in a map by node; otherwise 0 */
};

enum id_map_keys {
    ID_MAP_BY_NODE,
    ID_MAP_BY_CONTENT,
};

/* Reads an object of numbers from 0 to `most` into memory of `arena`. */
bool id_map_read(const json_t *json, enum id_map_keys keys, double most, struct arena *arena,
                 struct id_map *map, struct error *error);
void id_map_write(const struct id_map *map, struct buffer *out);
bool id_map_equal(const struct id_map *left, const struct id_map *right);
/* The id's value, or `others`. */
double id_map_get(const struct id_map *map, const char *id);

#endif
