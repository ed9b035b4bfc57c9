/* What a node says that it holds. Reference-counted and immutable: any thread. */
#ifndef GGAP_MODEL_INVENTORY_H
#define GGAP_MODEL_INVENTORY_H

#include "base/tree.h"
#include "model/id.h"

struct inventory_content {
    const char *id;
    struct id_set items; /* never empty */
};

struct inventory {
    struct refcount refcount;
    struct arena arena;
    struct inventory_content *contents; /* sorted by id */
    size_t count;
};

/* Reads {content: [item, ...]}. NULL on error. */
const struct inventory *inventory_read(const json_t *json, struct error *error);
void inventory_write(const struct inventory *inventory, struct buffer *out);
/* NULL, the unknown inventory, equals only itself and has nothing. */
bool inventory_equal(const struct inventory *left, const struct inventory *right);
bool inventory_has_some(const struct inventory *inventory, const char *content);
bool inventory_has(const struct inventory *inventory, const char *content, const char *item);

/* A new reference to the inventory less a set of pair_join(content, item). NULL stays NULL. */
const struct inventory *inventory_without(const struct inventory *inventory,
                                          const struct tree *pairs);

#endif
