/* The finished files, and the items that they stand for. One thread at a time. */
#ifndef GGAP_AGENT_SHELF_H
#define GGAP_AGENT_SHELF_H

#include "agent/index.h"
#include "agent/orders.h"
#include "base/buffer.h"

/* Counted. Several items share one file if they name the same bytes, as init segments do. */
struct file {
    struct counted counted;
    char *path, *url, *sha256;
    struct disk_stamp stamp;
    struct tree keys; /* empty once the file has been dropped */
    bool planned;     /* for the caller */
};

struct shelf {
    struct disk disk;
    struct index *index;
    struct tree by_path, by_key; /* of files */
    int64_t used;
    uint64_t changes; /* rises whenever the set of keys changes */
    char *scanned;    /* the path at which the next scan goes on, or NULL */
};

/* Finds what earlier runs left. Start from {0}, and close it either way. */
bool shelf_open(struct shelf *shelf, const char *directory, struct error *error);
void shelf_close(struct shelf *shelf);

/* NULL if absent. */
struct file *shelf_at(const struct shelf *shelf, const char *path);
struct file *shelf_find(const struct shelf *shelf, const char *key);

/* Moves a complete partial file into place. NULL on error. */
struct file *shelf_store(struct shelf *shelf, const struct order *order, const char *partial,
                         struct error *error);
bool shelf_share(struct shelf *shelf, struct file *file, const char *key, struct error *error);

/* Gives up an item, if held, and its file unless that is shared. */
void shelf_release(struct shelf *shelf, const char *key);
/* Deletes a file. One that cannot be deleted stays on the shelf, and the result is false. */
bool shelf_drop(struct shelf *shelf, struct file *file);
/* Drops the unplanned files whose paths rule out this one: "a" and "a/b/c" for "a/b". */
void shelf_clear_way(struct shelf *shelf, const char *path);

/* Looks at the next `count` files, and drops those that were changed. True if there was one. */
bool shelf_scan(struct shelf *shelf, size_t count);

/* Adds {content: [item, ...]} for a copy of `by_key`. Any thread. */
void shelf_write_holds(const struct tree *by_key, struct buffer *out);

#endif
