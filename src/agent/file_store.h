/* The finished files, and the items that they stand for. One thread at a time. */
#ifndef GGAP_AGENT_FILE_STORE_H
#define GGAP_AGENT_FILE_STORE_H

#include "agent/agent_plan.h"
#include "agent/index.h"
#include "base/buffer.h"

/*
 * Reference-counted. Several items share one file if they name the same bytes, as init segments do.
 */
struct file {
    struct refcount refcount;
    char *path, *url, *sha256;
    struct disk_stamp stamp;
    struct tree keys; /* empty once the file has been dropped */
    bool planned;     /* the plan keeps it; set by the caller */
};

struct file_store {
    struct disk disk;
    struct index *index;
    struct tree by_path, by_key; /* of files */
    int64_t used;
    uint64_t changes; /* rises whenever the set of keys changes */
    char *scanned;    /* the path at which the next scan goes on, or NULL */
};

/* Finds what earlier runs left. Start from {0}, and close it either way. */
bool file_store_open(struct file_store *store, const char *directory, struct error *error);
void file_store_close(struct file_store *store);

/* NULL if absent. */
struct file *file_store_at(const struct file_store *store, const char *path);
struct file *file_store_find(const struct file_store *store, const char *key);

/* Moves a complete partial file into place. NULL on error. */
struct file *file_store_add(struct file_store *store, const struct planned_item *planned,
                            const char *partial, struct error *error);
bool file_store_share(struct file_store *store, struct file *file, const char *key,
                      struct error *error);

/* Gives up an item, if held, and its file unless that is shared. */
void file_store_release(struct file_store *store, const char *key);
/* Deletes a file. One that cannot be deleted stays in the store, and the result is false. */
bool file_store_drop(struct file_store *store, struct file *file);
/* Drops the unplanned files whose paths rule out this one: "a" and "a/b/c" for "a/b". */
void file_store_clear_way(struct file_store *store, const char *path);

/* Looks at the next `count` files, and drops those that were changed. True if there was one. */
bool file_store_scan(struct file_store *store, size_t count);

/* Adds {content: [item, ...]} for a copy of `by_key`. Any thread. */
void file_store_write_holds(const struct tree *by_key, struct buffer *out);

#endif
