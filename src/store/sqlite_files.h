/*
 * What the SQLite backend does to its directory and files without SQLite. A function that returns
 * false has called store_fail(). The store's thread.
 */
#ifndef GGAP_STORE_SQLITE_FILES_H
#define GGAP_STORE_SQLITE_FILES_H

#include <sys/types.h>

#include "store/sqlite.h"
#include "store/sqlite_log.h"

#define SQLITE_FILES_LOG STORE_SQLITE_FILE "-wal"
#define SQLITE_FILES_NEW STORE_SQLITE_FILE ".new"
#define SQLITE_FILES_SYNCED STORE_SQLITE_FILE "-synced"

struct sqlite_files {
    struct store *store;
    int directory; /* holds the lock */
    int synced;    /* -1 until the first sync point is written */
};

/*
 * How far the log was when it was last synced. It is written after that sync and has none of its
 * own, so it may be behind after a power cut, but is never ahead. A log that ends before it has
 * lost a commit, where otherwise it would just look torn by a crash.
 */
struct sync_point {
    uint64_t commit, frames;
};

/* Creates the directory if need be, and locks it. Close the files even if it fails. */
bool sqlite_files_open(struct sqlite_files *files, struct store *store, const char *directory);
/* After the database has been closed. */
void sqlite_files_close(struct sqlite_files *files);

/* -1, with errno, if there is no such file. */
off_t sqlite_files_get_size(const struct sqlite_files *files, const char *name);

/* False if there is a database, or the store has failed. Else build SQLITE_FILES_NEW, and install.
 */
bool sqlite_files_prepare_new(struct sqlite_files *files);
bool sqlite_files_install(struct sqlite_files *files);
bool sqlite_files_sync_directory(struct sqlite_files *files);

/* A missing log is an empty one. */
bool sqlite_files_scan_log(struct sqlite_files *files, struct sqlite_log *log);
/* The same, but fails on the damage that SQLite would answer by discarding the log. */
bool sqlite_files_check(struct sqlite_files *files, struct sqlite_log *log);

/*
 * Writes the log's commits over themselves, and syncs them. A sync alone would not do: Linux keeps
 * pages that it failed to write in its cache, and takes them for written.
 */
bool sqlite_files_rewrite_log(struct sqlite_files *files);

/* Fails if the log ends before the sync point. Says whether it is known to be synced to its end. */
bool sqlite_files_check_end(struct sqlite_files *files, struct sync_point end, bool *is_synced);
/* A failure leaves an earlier one, or none. */
void sqlite_files_write_sync_point(struct sqlite_files *files, struct sync_point point);

#endif
