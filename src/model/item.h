/* The items of one content. The list is reference-counted and immutable: any thread. */
#ifndef GGAP_MODEL_ITEM_H
#define GGAP_MODEL_ITEM_H

#include <stdint.h>

#include "model/files.h"
#include "model/url_patterns.h"

#define ITEM_ABSENT UINT32_MAX

/* Where an item's bytes are, and what is known of them. Pointers are NULL for what is not given. */
struct item_source {
    const char *url, *sha256; /* the digest is lower-case hexadecimal */
    struct byte_range range;
    const struct files *files; /* in place of those three */
    const char *version;
    bool estimated; /* the size is a guess */
    bool measured;  /* the size is a node's, in place of a guess */
};

struct item {
    const char *id;
    int64_t size;
    double weight;
    struct id_map utility;            /* by node */
    const struct item_source *source; /* NULL if it would be empty: see item_source_of() */
};

struct item_list {
    struct refcount refcount;
    struct arena arena;
    struct item *items;        /* in the given order */
    uint32_t *by_id;           /* their indices, sorted by id */
    uint32_t count;            /* at least 1 */
    struct id_set named_nodes; /* listed in some item's utility */
    bool earns_anywhere;       /* some item has utility on nodes that it does not list */
    double request_bytes;      /* see content_request_bytes() */
    struct url_patterns patterns;
    const struct item_list *base; /* one reference, or NULL: the list whose arena has the texts */
};

/* NULL on error. `stored` is as in struct field_input. */
const struct item_list *item_list_read(const json_t *json, bool stored, struct error *error);
void item_list_write(const struct item_list *list, bool stored, struct buffer *out);
bool item_list_equal(const struct item_list *left, const struct item_list *right);
/* It can pass what an integer holds. */
double item_list_sum_sizes(const struct item_list *list);
/* The item's index, or ITEM_ABSENT. */
uint32_t item_list_find(const struct item_list *list, const char *id);

/*
 * A new list in which each item with an entry above 0 in `sizes` is measured at that size. Those
 * sizes must have passed item_can_measure().
 */
const struct item_list *item_list_measure(const struct item_list *list, const int64_t *sizes);

/* Never NULL. */
const struct item_source *item_source_of(const struct item *item);
/* In every field. */
bool item_equal(const struct item *left, const struct item *right);
/* As an element of item_list_write(). */
void item_write(const struct item *item, bool stored, struct buffer *out);
/* Whether its size is a guess, and its range or the sizes of its files allow this one. */
bool item_can_measure(const struct item *item, int64_t size);

/*
 * A node that holds one holds the other: they agree in digest, in their files but for the URLs, in
 * size unless either guesses it, and in version unless either has none.
 */
bool item_same_bytes(const struct item *left, const struct item *right);
/* They name the same bytes at the same URLs, whatever they say of the size. */
bool item_same_source(const struct item *left, const struct item *right);
/* A plan shows no difference. */
bool item_same_delivery(const struct item *left, const struct item *right);
/* Of all that item_same_delivery() compares. Its cost does not depend on the number of files. */
uint64_t item_fingerprint(const struct item *item);
/* Adds the members that a node needs, from size on, to an open JSON object. */
void item_write_delivery(const struct item *item, struct buffer *out);

#endif
