/* The items of one content. The list is reference-counted and immutable: any thread. */
#ifndef GGAP_MODEL_ITEM_H
#define GGAP_MODEL_ITEM_H

#include <stdint.h>

#include "model/id.h"

#define ITEM_ABSENT UINT32_MAX

struct item_source {
    const char *url, *sha256; /* or NULL; the digest is lower-case hexadecimal */
    struct item_range {
        bool known;
        int64_t first, last;
    } range;
};

struct item {
    const char *id;
    int64_t size;
    double weight;
    struct id_map utility;            /* by node */
    const struct item_source *source; /* NULL without url, range and sha256 */
};

struct item_list {
    struct refcount refcount;
    struct arena arena;
    struct item *items;        /* in the given order */
    uint32_t *by_id;           /* their indices, sorted by id */
    uint32_t count;            /* at least 1 */
    struct id_set named_nodes; /* listed in some item's utility */
    bool earns_anywhere;       /* some item has utility on nodes that it does not list */
};

/* NULL on error. `stored` is as in struct field_input. */
const struct item_list *item_list_read(const json_t *json, bool stored, struct error *error);
void item_list_write(const struct item_list *list, struct buffer *out);
bool item_list_equal(const struct item_list *left, const struct item_list *right);
/* The item's index, or ITEM_ABSENT. */
uint32_t item_list_find(const struct item_list *list, const char *id);

/* Same size and digest: a node that holds one holds the other. */
bool item_same_bytes(const struct item *left, const struct item *right);
/* Same id, size, url, range and digest: a plan shows no difference. */
bool item_same_delivery(const struct item *left, const struct item *right);
/* Adds the members size, url, range and sha256 to an open JSON object. */
void item_write_delivery(const struct item *item, struct buffer *out);

#endif
