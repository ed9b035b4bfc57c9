/*
 * What one change of a content took away: the items that it removed, replaced or barred from a
 * node, and where they were placed. If the change is taken back, this tells that the same bytes
 * have returned, and where they belong. Reference-counted; its maker fills it in, and after that
 * any thread may read it.
 */
#ifndef GGAP_MODEL_DISPLACEMENT_H
#define GGAP_MODEL_DISPLACEMENT_H

#include "model/content.h"
#include "model/item_identity.h"

struct displaced_item {
    const char *id;
    struct item_identity identity;
};

/* The copies that one node lost from its share. */
struct displaced_share {
    const char *node;
    const uint32_t *items; /* indices into the displacement's */
    uint32_t count;
};

struct displacement {
    struct refcount refcount;
    struct arena arena;
    const char *content;
    int64_t revision;             /* of the change */
    int64_t time;                 /* of the change, in seconds since 1970 */
    int64_t returned;             /* the last revision that brought some of the copies back, or 0 */
    struct displaced_item *items; /* sorted by id */
    struct displaced_share *shares; /* sorted by node */
    size_t item_count, share_count, reserved_items, reserved_shares;
    size_t size; /* about the bytes that it takes in memory */
};

struct displacement *displacement_create(const char *content, int64_t revision, int64_t time);
/* Add each in order of id. Both copy their arguments. */
void displacement_add_item(struct displacement *displacement, const struct displaced_item *item);
void displacement_add_share(struct displacement *displacement, const struct displaced_share *share);
/* Without its shares, the copy has not returned either. */
struct displacement *displacement_copy(const struct displacement *displacement, bool with_shares);

/* NULL if absent. */
const struct displaced_item *displacement_find_item(const struct displacement *displacement,
                                                    const char *id);
const struct displaced_share *displacement_find_share(const struct displacement *displacement,
                                                      const char *node);

/* The index of the same bytes in a version of the content, which may be NULL; or ITEM_ABSENT. */
uint32_t displacement_match_item(const struct displaced_item *item, const struct content *content);

/* The stored form. Loading gives NULL on error. */
void displacement_save(const struct displacement *displacement, struct buffer *out);
const struct displacement *displacement_load(const json_t *json);

#endif
