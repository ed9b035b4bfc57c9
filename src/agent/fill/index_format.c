/* Formats are numbered by SQLite's user_version. Release 0.1.0 wrote format 0. */
#include "agent/fill/index_format.h"

#include "agent/fill/location.h"
#include "base/fingerprint.h"

#define FORMAT 2

static const char settings[] =
    "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 256;"
    "PRAGMA journal_size_limit = 2097152; PRAGMA cache_size = -8192; PRAGMA temp_store = MEMORY";

/*
 * A new index starts as an empty one of format 0, which had a row for each item and its one file.
 * An agent of that format stops at the new `items`, as it lacks the column `path`.
 */
static const char tables[] =
    "BEGIN;"
    "CREATE TABLE IF NOT EXISTS items (key, path, url, sha256, size, modified, inode, born);"
    "ALTER TABLE items RENAME TO old;"
    "CREATE TABLE items (key TEXT PRIMARY KEY, version TEXT, size INT, bytes INT,"
    " paths INT, digests INT, sizes INT, queries INT) WITHOUT ROWID;"
    "CREATE TABLE files (id INTEGER PRIMARY KEY, path TEXT, query TEXT, url TEXT, sha256 TEXT,"
    " version TEXT, size INT, modified INT, inode INT, born INT, UNIQUE (path, query));"
    "CREATE TABLE uses (item TEXT, position INT, file INT, PRIMARY KEY (item, position))"
    " WITHOUT ROWID;"
    "CREATE INDEX users ON uses (file);"
    "CREATE TABLE released (file INTEGER PRIMARY KEY)";

/* A lost removal could leave an old row for a path in use, so the newest file's rows count. */
static const char conversion[] =
    "INSERT INTO files SELECT NULL, path, '', url, sha256, '', size, max(modified), inode, born"
    " FROM old GROUP BY path;"
    "INSERT INTO uses SELECT key, 0, id FROM old JOIN files USING (path, size, modified);"
    "INSERT INTO items SELECT item, '', size, size, mark(path), mark(sha256), mark(NULL), 0"
    " FROM uses JOIN files ON id = file;"
    "DROP TABLE old; PRAGMA user_version = 1; COMMIT";

static const char heads[] =
    "BEGIN; ALTER TABLE files ADD COLUMN head TEXT;"
    "ALTER TABLE files ADD COLUMN withheld INT;"
    "CREATE INDEX pieces ON files (url) WHERE " INDEX_FORMAT_UNCHECKED_PIECE ";"
    "PRAGMA user_version = 2; COMMIT";

static const char kept[] =
    "BEGIN; CREATE TABLE IF NOT EXISTS kept_files (id INTEGER PRIMARY KEY, path TEXT, query TEXT,"
    " url TEXT, sha256 TEXT, version TEXT, head TEXT, size INT, modified INT, inode INT, born INT,"
    " withheld INT, time INT);"
    "CREATE TABLE IF NOT EXISTS kept_uses (item TEXT, position INT, file INT, time INT, url TEXT,"
    " version TEXT, size INT, paths INT, digests INT, sizes INT, queries INT, apart INT,"
    " PRIMARY KEY (item, position, file DESC)) WITHOUT ROWID;"
    "CREATE INDEX IF NOT EXISTS kept_files_by_time ON kept_files (time);"
    "CREATE INDEX IF NOT EXISTS kept_uses_by_time ON kept_uses (time); COMMIT";

/* One of the planned_marks of an item with one file, from its text or from nothing. */
static void compute_mark(sqlite3_context *context, int count, sqlite3_value **arguments)
{
    (void)count;
    const char *text = (const char *)sqlite3_value_text(arguments[0]);
    uint64_t mark = text ? fingerprint_add_text(FINGERPRINT_EMPTY, text) : FINGERPRINT_EMPTY;
    sqlite3_result_int64(context, (int64_t)mark);
}

static bool convert(struct database *database, struct error *error)
{
    sqlite3_create_function(database->connection, "mark", 1, SQLITE_UTF8, NULL, compute_mark, NULL,
                            NULL);
    return database_execute(database, tables, error) &&
           database_execute(database, conversion, error);
}

bool index_format_prepare(struct database *database, struct error *error)
{
    static const char ask_format[] = "PRAGMA user_version";
    if (!database_execute(database, ask_format, error))
        return false;
    sqlite3_stmt *row = database_read(database, ask_format, "");
    int format = row ? sqlite3_column_int(row, 0) : 0;
    if (format > FORMAT)
        return error_set(error, ERROR_SYSTEM,
                         LOCATION_STATE
                         "/index.db has format %d, from a newer ggap-agent; this one "
                         "reads up to format %d",
                         format, FORMAT);
    return database_execute(database, settings, error) &&
           (format >= 1 || convert(database, error)) &&
           (format >= 2 || database_execute(database, heads, error)) &&
           database_execute(database, kept, error);
}
