/*
 * A set of items by content, such as what a node says that it holds. Reference-counted, and
 * immutable once built: any thread. Inventories made from one another share the contents that are
 * the same. NULL is the unknown inventory, which has nothing and equals only itself.
 */
#ifndef GGAP_MODEL_INVENTORY_H
#define GGAP_MODEL_INVENTORY_H

#include <stdint.h>

#include "base/tree.h"
#include "model/id.h"

struct inventory_content {
    const char *id;
    struct id_set items;  /* never empty */
    uint64_t fingerprint; /* the sum of inventory_item_fingerprint() */
    const struct inventory_storage *storage;
};

struct inventory {
    struct refcount refcount;
    struct inventory_content *contents; /* sorted by id */
    size_t count, reserved;
    uint64_t fingerprint; /* the sum of the contents' */
    size_t text_size;     /* about the bytes of its JSON */
};

/* Add contents in order of id. The first call copies the items, and ignores an empty set. */
struct inventory *inventory_create(void);
void inventory_add(struct inventory *inventory, const char *content, const struct id_set *items);
void inventory_share(struct inventory *inventory, const struct inventory_content *content);

/* From a set of pair_join(content, item). */
const struct inventory *inventory_from_pairs(const struct tree *pairs);

/* Reads {content: [item, ...]}. NULL on error. */
const struct inventory *inventory_read(const json_t *json, struct error *error);
void inventory_write(const struct inventory *inventory, struct buffer *out);

bool inventory_equal(const struct inventory *left, const struct inventory *right);
/* NULL if it has no item of the content. */
const struct inventory_content *inventory_find(const struct inventory *inventory,
                                               const char *content);
/* The same for contents in order of id: `next` starts at 0 and only rises. */
const struct inventory_content *inventory_seek(const struct inventory *inventory, size_t *next,
                                               const char *content);
bool inventory_has_some(const struct inventory *inventory, const char *content);
bool inventory_has(const struct inventory *inventory, const char *content, const char *item);

/* A set's fingerprint is the sum of these, so it does not depend on how the set came about. */
uint64_t inventory_item_fingerprint(const char *content, const char *item);

/* Each returns a new reference, or NULL if `left` is NULL. */
const struct inventory *inventory_unite(const struct inventory *left,
                                        const struct inventory *right);
const struct inventory *inventory_subtract(const struct inventory *left,
                                           const struct inventory *right);
const struct inventory *inventory_intersect(const struct inventory *left,
                                            const struct inventory *right);

/*
 * Visits, in order, the contents in which two inventories differ:
 * for (struct inventory_difference at = {.left = a, .right = b}; inventory_next_difference(&at);)
 */
struct inventory_difference {
    const struct inventory *left, *right;
    const struct inventory_content *in_left, *in_right; /* one may be NULL */
    size_t next_left, next_right;
};

bool inventory_next_difference(struct inventory_difference *at);

#endif
