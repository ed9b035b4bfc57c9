/*
 * The one update that all imported files add to. Each addition is checked as the daemon would
 * check it. Fields given twice are merged, as are the keys of a map such as `demand`; two
 * different values for one of them are an error that names where the object first appeared.
 * An error's detail starts with "line N: ". One thread.
 */
#ifndef GGAP_IMPORT_BUILDER_H
#define GGAP_IMPORT_BUILDER_H

#include <jansson.h>

#include "base/buffer.h"
#include "base/error.h"

struct place {
    const char *file; /* must outlive the builder */
    size_t line;
};

struct builder *builder_create(void);
void builder_free(struct builder *builder);

/* These take over `fields`, an object with an "id" as text. A content's has no "items". */
bool builder_add_node(struct builder *builder, json_t *fields, struct place place,
                      struct error *error);
bool builder_add_content(struct builder *builder, json_t *fields, struct place place,
                         struct error *error);
bool builder_add_item(struct builder *builder, const char *content, json_t *fields,
                      struct place place, struct error *error);

/* The nodes so far, as an object by id. Lent; a caller that changes them keeps them valid. */
json_t *builder_nodes(struct builder *builder);

/* Writes the update, an item or node on each line. */
void builder_write(const struct builder *builder, struct buffer *out);

#endif
