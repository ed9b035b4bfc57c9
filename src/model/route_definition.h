/*
 * What routing must know of a content: the URLs of its items' files. It leaves out the digests, and
 * writes a row of numbered files as a template, so that its size follows the items even where the
 * catalogue lists every file. Reference-counted and immutable: any thread.
 */
#ifndef GGAP_MODEL_ROUTE_DEFINITION_H
#define GGAP_MODEL_ROUTE_DEFINITION_H

#include "model/content.h"
#include "model/route_items.h"

/* Some files of one item, which follow each other. */
struct route_span {
    const char *item_id;
    const char *version; /* or NULL */
    uint32_t item;       /* the item's position in its content */
    int64_t position;    /* of the first file, in the item */
    bool has_digests;    /* every file of the item has one */
};

struct route_definition {
    struct refcount refcount;
    /* The catalogue's own; or, if the definition was read, one with an item for each span. */
    const struct content *content;
    uint32_t item_count;
    const struct route_items *all; /* for the nodes that have every item to share */
    uint64_t fingerprint;          /* 0 if it was read */

    /* Private. */
    struct route_span *spans; /* NULL unless it was read */
    struct arena arena;
    _Atomic(char *) text; /* kept by the first writer, if it is short */
};

/* Retains the content. */
const struct route_definition *route_definition_create(const struct content *content);
/* What an item of `definition->content` stands for. `has_digests` is known only if it was read. */
struct route_span route_definition_get_span(const struct route_definition *definition,
                                            uint32_t index);

void route_definition_write(const struct route_definition *definition, struct buffer *out);
/* Ignores members that it does not know. NULL on error. */
const struct route_definition *route_definition_read(const json_t *json, struct error *error);

#endif
