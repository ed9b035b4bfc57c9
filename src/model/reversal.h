/*
 * A reversal takes back what one write did to one node or content. It is JSON, and is stored;
 * model/reversing.h applies it. Any thread.
 */
#ifndef GGAP_MODEL_REVERSAL_H
#define GGAP_MODEL_REVERSAL_H

#include "model/change.h"

/* What a write did to one object of either kind. */
struct object_change {
    enum object_kind kind;
    const char *id;
    const void *before, *after; /* as in struct node_change */
    uint32_t fields;            /* the mask of those that differ, if there are both */
};

/* Those of a change's objects that have a reversal, nodes first. The caller frees the array. */
struct object_change *reversal_list_changes(const struct change *change, size_t *count);

/* A long list of items that is to be put back whole. It is shared, so its text is never kept. */
struct shared_items {
    const struct item_list *list; /* lent by the change, or NULL */
    size_t size;                  /* of its stored form */
};

/* Writes the reversal, but for the items that it returns. */
struct shared_items reversal_write(const struct object_change *change, struct buffer *out);

/* Adds the text with which the reversals of one object start, by which to find them unparsed. */
void reversal_write_start(enum object_kind kind, const char *id, struct buffer *out);

#endif
