/*
 * What a node has reported about its plans. Reference-counted; its maker fills it in, and
 * after that any thread may read it.
 */
#ifndef GGAP_MODEL_PROGRESS_H
#define GGAP_MODEL_PROGRESS_H

#include "model/report.h"

/*
 * A copy that a node may have of an item whose bytes have since been replaced. Inventories name
 * only ids, so they cannot tell the old bytes from the new.
 */
struct old_copy {
    struct refcount refcount;
    bool listed;     /* an inventory has named it; otherwise it was only planned */
    int64_t version; /* the first plan that knows of the replacement; 0 until that is built */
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
void progress_put_old_copy(struct progress *progress, const char *key, bool listed,
                           int64_t version);
void progress_remove_old_copy(struct progress *progress, const char *key);
/* The listed old copies, for the caller to release. */
const struct inventory *progress_list_old_copies(const struct progress *progress);

/* The stored form. Loading gives NULL on error. */
void progress_save(const struct progress *progress, struct buffer *out);
const struct progress *progress_load(const json_t *json);

#endif
