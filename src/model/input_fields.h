/*
 * The fields of a node or content that an undo can put back, by their index in its schema. A node's
 * `holds` and `seq` are facts that its sender states, and are not among them. Any thread.
 */
#ifndef GGAP_MODEL_INPUT_FIELDS_H
#define GGAP_MODEL_INPUT_FIELDS_H

#include "model/content.h"
#include "model/node.h"
#include "model/schema.h"
#include "model/update.h"

/* Their mask. */
uint32_t input_fields_list(enum object_kind kind);
/* Of those that an object must have, or has with another value than the default. */
uint32_t input_fields_list_stated(enum object_kind kind, const void *object);

const struct field *input_fields_get(enum object_kind kind, size_t index);
bool input_fields_is_items(enum object_kind kind, size_t index);
const struct item_list *input_fields_get_items(const void *content);
/* NULL if the field is no map. */
const struct id_map *input_fields_find_map(enum object_kind kind, size_t index, const void *object);

/* The value, or null for the default. Not for items. */
void input_fields_write(enum object_kind kind, size_t index, const void *object,
                        struct buffer *out);

struct field_fingerprint {
    char text[17];
};

/* These are stored, so they must stay the same. A guessed or measured size has no part in them. */
struct field_fingerprint input_fields_fingerprint(enum object_kind kind, size_t index,
                                                  const void *object);

#endif
