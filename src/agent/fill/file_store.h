/*
 * The finished files: keeps the directory, the links and the index in step, and counts their room.
 * One thread at a time.
 */
#ifndef GGAP_AGENT_FILL_FILE_STORE_H
#define GGAP_AGENT_FILL_FILE_STORE_H

#include "agent/fill/index.h"

struct file_store {
    struct disk disk;
    struct index *index;
    int64_t used, count;      /* bytes and files */
    struct index_totals kept; /* beside those: purged, and set aside for a grace period */
    int64_t last_id;
    struct tree damaged;    /* the keys of items that have lost a file, for the caller to take */
    struct buffer unlinked; /* the ids of files that get a link at the next commit */
    int64_t scanned;        /* the id after which the next scan goes on */
    size_t losses;          /* in this pass of the scan */
    bool suspect;      /* files may be lost: no pass has ended since the start or since a loss */
    atomic_uint steps; /* rises as it works; any thread may read this */
    atomic_bool
        stopping; /* any thread may set this, to leave the rest of a sweep to the next run */
};

/* Start from {0}, and close it either way. It looks only at files that were being moved. */
bool file_store_open(struct file_store *store, const char *directory, struct error *error);
void file_store_close(struct file_store *store);

/*
 * Moves a complete partial file into place for `use`, and fills in the id and stamp of `file`. It
 * supersedes a file that is there, and gets that one's users if the size is the same.
 */
bool file_store_add(struct file_store *store, struct index_file *file, const char *partial,
                    const struct index_use *use, struct error *error);
bool file_store_commit(struct file_store *store, struct error *error);
/* Writes `renewed`, which is `file` with another url, version or head. A new url needs a commit. */
void file_store_renew(struct file_store *store, const struct index_file *file,
                      const struct index_file *renewed);
/* Forgets the urls of an item's files, but for those with a digest that other items use. */
void file_store_outdate(struct file_store *store, const char *key);
/* Deletes a file. One that cannot be deleted stays in the store, and the result is false. */
bool file_store_drop(struct file_store *store, const struct index_file *file);
/* Moves a file from its path to the place for its url, or else drops it. */
void file_store_set_apart(struct file_store *store, const struct index_file *file);
/* Notes that the writes so far belong together, and that the work goes on. */
void file_store_step(struct file_store *store);

/* Drops the released files that no item uses, or that are outdated. Sets kept ones aside. */
void file_store_sweep(struct file_store *store);

/* As kept_index_keep_noted(). False, with no more kept, if the index cannot be written. */
bool file_store_keep_noted(struct file_store *store, int64_t time);
/*
 * Whether the file with this id is stored, or is kept and can be stored again, as that of `url`. It
 * is then not in its place before file_store_bring_back().
 */
bool file_store_recall(struct file_store *store, int64_t id, const char *url);
void file_store_bring_back(struct file_store *store);
/* Deletes the file that has been kept longest, if any. `reason` is for the log. */
bool file_store_drop_kept(struct file_store *store, const char *reason);

/* False if something else has changed or deleted the file, which is then dropped. */
bool file_store_check(struct file_store *store, const struct index_file *file);
/* Checks the next `count` files, or fewer at the end of a pass. */
void file_store_scan(struct file_store *store, size_t count);

#endif
