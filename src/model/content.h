/* A group of items, placed whole or not at all. Reference-counted and immutable: any thread. */
#ifndef GGAP_MODEL_CONTENT_H
#define GGAP_MODEL_CONTENT_H

#include "model/item.h"

#define CONTENT_UNLIMITED UINT32_MAX

struct content_nodes {
    struct refcount refcount;
    struct arena arena;
    struct id_set set;
};

struct content {
    struct refcount refcount;
    const char *id;
    const struct item_list *items;
    uint32_t max_copies, max_per_node;   /* at least 1, or CONTENT_UNLIMITED */
    const struct content_nodes *only_on; /* NULL allows every node */
    bool pinned;
};

/* How contents are read, merged, compared and written: see model/schema.h. */
extern const struct schema content_schema;

/* Reads a whole content, as content_write() gives it. NULL on error. */
const struct content *content_parse(const char *text, size_t length, struct error *error);
/* Canonical JSON, without the fields that have their default. */
void content_write(const struct content *content, struct buffer *out);

bool content_allows(const struct content *content, const char *node);

#endif
