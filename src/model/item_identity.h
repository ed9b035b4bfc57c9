/*
 * What item_same_bytes() compares, in a few numbers that can outlast the item. Zeroed, it is
 * unknown and matches nothing. The store has them, so what goes into them is part of its format.
 * Any thread.
 */
#ifndef GGAP_MODEL_ITEM_IDENTITY_H
#define GGAP_MODEL_ITEM_IDENTITY_H

#include "model/item.h"

struct item_identity {
    uint64_t size;    /* 0 if it is a guess */
    uint64_t digests; /* a fingerprint of its digest and files; never 0 for an item */
    uint64_t version; /* a fingerprint, or 0 if it has none */
};

struct item_identity item_identity_of(const struct item *item);
/* As item_same_bytes() for the item that it was taken from. */
bool item_identity_matches(const struct item_identity *identity, const struct item *item);

/* The stored form, a JSON string. */
void item_identity_save(const struct item_identity *identity, struct buffer *out);
bool item_identity_load(const json_t *json, struct item_identity *identity);

#endif
