/* Reads and writes the agent's SQLite index of its files. */
#include "agent/index.h"

#include <errno.h>
#include <sqlite3.h>

#include "agent/location.h"
#include "base/memory.h"

#define FILE_NAME LOCATION_STATE "/index.db"

static const char setup[] =
    "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
    "PRAGMA wal_autocheckpoint = 64; PRAGMA journal_size_limit = 524288;"
    "CREATE TABLE IF NOT EXISTS items (key TEXT PRIMARY KEY, path TEXT NOT NULL,"
    " url TEXT NOT NULL, sha256 TEXT NOT NULL, size INT, modified INT, inode INT, born INT)"
    " WITHOUT ROWID";

struct index {
    sqlite3 *database;
    sqlite3_stmt *put, *remove;
};

static bool fail(const struct index *index, struct error *error)
{
    int code = sqlite3_errcode(index->database);
    errno = code == SQLITE_FULL ? ENOSPC : sqlite3_system_errno(index->database);
    if (errno == ENOSPC || errno == EDQUOT)
        return disk_fail(error, "write " FILE_NAME);
    return error_set(error, ERROR_SYSTEM, "cannot use " FILE_NAME ": %s",
                     sqlite3_errmsg(index->database));
}

static bool execute(const struct index *index, const char *sql)
{
    return sqlite3_exec(index->database, sql, NULL, NULL, NULL) == SQLITE_OK;
}

static bool prepare(const struct index *index, const char *sql, sqlite3_stmt **statement)
{
    return sqlite3_prepare_v2(index->database, sql, -1, statement, NULL) == SQLITE_OK;
}

static const char *column_text(sqlite3_stmt *statement, int column)
{
    const unsigned char *text = sqlite3_column_text(statement, column);
    return text ? (const char *)text : "";
}

static bool load(const struct index *index, index_visitor *visit, void *argument)
{
    sqlite3_stmt *all = NULL;
    if (!prepare(index, "SELECT key, path, url, sha256, size, modified, inode, born FROM items",
                 &all))
        return false;
    while (sqlite3_step(all) == SQLITE_ROW) {
        struct disk_stamp stamp = {sqlite3_column_int64(all, 4), sqlite3_column_int64(all, 5),
                                   sqlite3_column_int64(all, 6), sqlite3_column_int64(all, 7)};
        visit(&(struct index_row){column_text(all, 0), column_text(all, 1), column_text(all, 2),
                                  column_text(all, 3), stamp},
              argument);
    }
    return sqlite3_finalize(all) == SQLITE_OK;
}

static bool open_database(struct index *index, const char *directory)
{
    /*
     * SQLite's NOFOLLOW covers the whole path, so links in the operator's part are resolved first.
     */
    char *real = realpath(directory, NULL);
    char *path = memory_format("%s/" FILE_NAME, real ? real : directory);
    int code =
        sqlite3_open_v2(path, &index->database,
                        SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOFOLLOW, NULL);
    free(path);
    free(real);
    return code == SQLITE_OK;
}

struct index *index_open(const char *directory, index_visitor *visit, void *argument,
                         struct error *error)
{
    struct index *index = memory_allocate(1, sizeof *index);
    if (open_database(index, directory) && execute(index, setup) &&
        prepare(index, "REPLACE INTO items VALUES (?, ?, ?, ?, ?, ?, ?, ?)", &index->put) &&
        prepare(index, "DELETE FROM items WHERE key = ?", &index->remove) &&
        load(index, visit, argument))
        return index;
    fail(index, error);
    index_close(index);
    return NULL;
}

void index_close(struct index *index)
{
    if (!index)
        return;
    index_flush(index);
    sqlite3_finalize(index->put);
    sqlite3_finalize(index->remove);
    sqlite3_close(index->database);
    free(index);
}

static bool run(sqlite3_stmt *statement)
{
    sqlite3_step(statement);
    return sqlite3_reset(statement) == SQLITE_OK;
}

bool index_put(struct index *index, const struct index_row *row, struct error *error)
{
    const char *texts[] = {row->key, row->path, row->url, row->sha256};
    int64_t numbers[] = {row->stamp.size, row->stamp.modified, row->stamp.inode, row->stamp.born};
    for (int i = 0; i < 4; i++) {
        sqlite3_bind_text(index->put, 1 + i, texts[i], -1, SQLITE_STATIC);
        sqlite3_bind_int64(index->put, 5 + i, numbers[i]);
    }
    if (run(index->put) && (sqlite3_get_autocommit(index->database) || execute(index, "COMMIT")))
        return true;
    return fail(index, error);
}

void index_remove(struct index *index, const char *key)
{
    if (sqlite3_get_autocommit(index->database))
        execute(index, "BEGIN");
    sqlite3_bind_text(index->remove, 1, key, -1, SQLITE_STATIC);
    run(index->remove);
}

void index_flush(struct index *index)
{
    if (index->database && !sqlite3_get_autocommit(index->database))
        execute(index, "COMMIT");
}
