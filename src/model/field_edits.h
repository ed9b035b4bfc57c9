/*
 * An edit puts back the entries of a map or list that a write changed, so its size follows the
 * change and not the field. It is JSON, and is stored. Any thread.
 */
#ifndef GGAP_MODEL_FIELD_EDITS_H
#define GGAP_MODEL_FIELD_EDITS_H

#include "model/item.h"

/*
 * These write the edit that leads from `after` back to `before`. They write nothing, and return
 * false, if half or more of `before` has changed, or if items have changed their order.
 */
bool field_edits_write_map(const struct id_map *before, const struct id_map *after,
                           struct buffer *out);
bool field_edits_write_items(const struct item_list *before, const struct item_list *after,
                             struct buffer *out);

/*
 * These give the field's stored form after an edit, for the caller to release. The field may have
 * changed since the edit was made: entries that the edit does not name stay as they are.
 */
json_t *field_edits_apply_map(const struct id_map *map, const json_t *edit);
json_t *field_edits_apply_items(const struct item_list *items, const json_t *edit);

#endif
