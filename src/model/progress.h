/*
 * What a node has reported about its plans. Reference-counted; its maker fills it in, and
 * after that any thread may read it.
 */
#ifndef GGAP_MODEL_PROGRESS_H
#define GGAP_MODEL_PROGRESS_H

#include "model/item_identity.h"
#include "model/report.h"

/*
 * A copy that a node may have of an item whose bytes have since been replaced. Inventories name
 * only ids, so they cannot tell the old bytes from the new.
 */
struct old_copy {
    struct refcount refcount;
    bool listed;     /* an inventory has named it, and it is left out of the node's `holds` */
    int64_t version; /* the first plan that knows of the replacement; 0 until that is built */
    struct item_identity bytes; /* that it has, unless the node has acted on plan `told` or later */
    int64_t told;               /* the first plan without those bytes, or 0 */
    /* The catalogue has those bytes again. It counts as held until the node shows otherwise. */
    bool is_restored;
};

struct progress {
    struct refcount refcount;
    int64_t stored;              /* a version, or 0 */
    struct tree failures;        /* pair_join(content, item) -> struct failure */
    struct tree old_copies;      /* pair_join(content, item) -> struct old_copy */
    uint64_t listed_fingerprint; /* of the listed old copies, as an inventory's */
};

/* For a node that has reported nothing. It is not reference-counted. */
extern const struct progress progress_none;

/* O(1). */
struct progress *progress_copy(const struct progress *progress);
bool progress_equal(const struct progress *left, const struct progress *right);
/* For a copy to change and put back. All zero if the key has none. */
struct old_copy progress_view_old_copy(const struct progress *progress, const char *key);
void progress_put_old_copy(struct progress *progress, const char *key, const struct old_copy *view);
void progress_remove_old_copy(struct progress *progress, const char *key);
/* The listed old copies, for the caller to release. */
const struct inventory *progress_list_old_copies(const struct progress *progress);

/* The stored form. Loading gives NULL on error. */
void progress_save(const struct progress *progress, struct buffer *out);
const struct progress *progress_load(const json_t *json);

#endif
