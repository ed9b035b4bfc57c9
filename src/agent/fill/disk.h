/*
 * Every access to the agent's directory. Paths are walked a step at a time and no symbolic link is
 * followed, so nothing outside can be opened or changed. Failures set errno. Calls that take a path
 * need one thread at a time; those on partial files, one thread for each file.
 */
#ifndef GGAP_AGENT_FILL_DISK_H
#define GGAP_AGENT_FILL_DISK_H

#include <stdatomic.h>
#include <stdint.h>
#include <sys/types.h>

#include "base/error.h"
#include "base/tree.h"

#define DISK_NAME_LENGTH 64 /* of a partial file: hexadecimal digits */

struct disk {
    int root, state, partials; /* descriptors of folders; the lock is on `state` */
};

/* What tells a file from one that took its place, and from itself after a change. */
struct disk_stamp {
    int64_t size, modified, inode, born;
};

enum disk_finding {
    DISK_INTACT,
    DISK_ALTERED, /* the same file, with other bytes */
    DISK_GONE,    /* or another is in its place */
    DISK_UNKNOWN, /* it cannot be looked at just now */
};

/* Creates what is missing and takes the lock. Close it either way. */
bool disk_open(struct disk *disk, const char *directory, struct error *error);
void disk_close(struct disk *disk);

enum disk_finding disk_examine(const struct disk *disk, const char *path,
                               const struct disk_stamp *stamp);
/* Whether nothing is at `path`, and only folders are on the way to it. */
bool disk_is_free(const struct disk *disk, const char *path);
/* Deletes the file if it is the stamped one, and the folders that this empties. True if gone. */
bool disk_remove(const struct disk *disk, const char *path, const struct disk_stamp *stamp);
/* Never replaces anything. Creates folders with `mode`, and deletes those that it empties. */
bool disk_move(const struct disk *disk, const char *from, const char *to, mode_t mode);

/* For links.h. Any thread may read a link or open a file. */

/* `target` is empty if there is no link. */
void disk_read_link(const struct disk *disk, const char *path, char *target, size_t size);
bool disk_leads_to_file(const struct disk *disk, const char *path);
/* Both create folders. A link takes the place of one that is there in one step. */
bool disk_put_link(const struct disk *disk, const char *path, const char *target);
bool disk_touch(const struct disk *disk, const char *path);
/* Deletes a link or file of the agent's own state, and the folders that this empties. */
bool disk_unlink(const struct disk *disk, const char *path);
/* A descriptor for reading a regular file, or -1. */
int disk_open_file(const struct disk *disk, const char *path);

/* Adds their names to a set. */
void disk_list_partials(const struct disk *disk, struct tree *names);
/* A descriptor for reading and writing, or -1. Creates the file if need be. */
int disk_open_partial(const struct disk *disk, const char *name);
/* All zero if there is no such file. */
struct disk_stamp disk_stamp_partial(const struct disk *disk, const char *name);
void disk_remove_partial(const struct disk *disk, const char *name);
/* A partial file may have one note, which goes when it is removed or published. */
bool disk_put_note(const struct disk *disk, const char *name, const char *text);
/* `text` is empty if there is none. */
void disk_read_note(const struct disk *disk, const char *name, char *text, size_t size);
/* Also for good, should the power fail. */
bool disk_revoke_note(const struct disk *disk, const char *name);
/* Renames a partial file to `path`, creating folders. Never replaces anything. */
bool disk_publish(const struct disk *disk, const char *name, const char *path);
/* The reverse, which does replace. */
bool disk_unpublish(const struct disk *disk, const char *path, const char *name);

#define DISK_DIGEST_LENGTH 64

/* The SHA-256 of an open file. Fails with ECANCELED once `cancel`, which may be NULL, is true. */
bool disk_hash_file(int descriptor, const atomic_bool *cancel, char text[DISK_DIGEST_LENGTH + 1]);

/* How many more files fit, however small they are. With its link, each takes inodes and blocks. */
int64_t disk_count_free_files(const struct disk *disk);

/* Sets `error` from errno and returns false. The reason for a lack of space is "disk full". */
bool disk_fail(struct error *error, const char *action);
bool disk_is_full(const struct error *error);

#endif
