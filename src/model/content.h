/* A group of items, placed whole or not at all. Reference-counted and immutable: any thread. */
#ifndef GGAP_MODEL_CONTENT_H
#define GGAP_MODEL_CONTENT_H

#include "model/item.h"

#define CONTENT_UNLIMITED UINT32_MAX

struct content_ids {
    struct refcount refcount;
    struct arena arena;
    struct id_set set;
};

struct content {
    struct refcount refcount;
    const char *id;
    const struct item_list *items;
    uint32_t max_copies, max_per_node; /* at least 1, or CONTENT_UNLIMITED */
    const struct content_ids *only_on; /* NULL allows every node */
    bool pinned;
    const char *title;               /* or NULL */
    double share;                    /* of the title's demand */
    const struct content_ids *needs; /* or NULL: see content_needs() */
};

/* How contents are read, merged, compared and written: see model/schema.h. */
extern const struct schema content_schema;

/* Reads a whole content, as content_write() or content_save() gives it. NULL on error. */
const struct content *content_parse(const char *text, size_t length, struct error *error);
/* Canonical JSON, without the fields that have their default. */
void content_write(const struct content *content, struct buffer *out);
/* The stored form: the same, but with lists of files packed. */
void content_save(const struct content *content, struct buffer *out);

/* The contents that a zone must have in order to have this one. Never NULL. */
const struct id_set *content_needs(const struct content *content);

/* What one request reads, by the stated weights; all of it if they give nothing. At least 1. */
double content_request_bytes(const struct content *content);

bool content_allows(const struct content *content, const char *node);

#endif
