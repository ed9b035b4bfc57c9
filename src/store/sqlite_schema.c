/* Makes, upgrades and checks the tables of a SQLite store. */
#include "store/sqlite_schema.h"

#include <errno.h>
#include <string.h>

#include "base/memory.h"
#include "store/integrity.h"
#include "store/sqlite.h"

#define APPLICATION_ID 0x47474150 /* "GGAP" */
#define SET_FORMAT "PRAGMA user_version = %d"

#define CREATE_RECORDS                                                                       \
    "CREATE TABLE records (kind TEXT NOT NULL, key TEXT NOT NULL, written INTEGER NOT NULL," \
    " value TEXT NOT NULL, checksum INTEGER NOT NULL, PRIMARY KEY (kind, key))"

static const char schema[] =
    "PRAGMA journal_mode = OFF; BEGIN; PRAGMA application_id = %d; PRAGMA user_version = %d;"
    "CREATE TABLE head (last_commit INTEGER NOT NULL); INSERT INTO head VALUES (0);" CREATE_RECORDS
    "; COMMIT; PRAGMA journal_mode = WAL";

bool sqlite_schema_fail(struct store *store, sqlite3 *database, int cause)
{
    int code = sqlite3_errcode(database);
    const char *message = sqlite3_errmsg(database);
    /* The statements are fixed, so a plain error means that a table is not as it was made. */
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR)
        return store_fail_damaged(store, "%s", message);
    if (cause != 0 && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN))
        return store_fail(store, "%s (%s)", message, strerror(cause));
    return store_fail(store, "%s", message);
}

static bool fail(struct store *store, sqlite3 *database)
{
    return sqlite_schema_fail(store, database, sqlite3_system_errno(database));
}

/* Frees the script. */
static bool execute(struct store *store, sqlite3 *database, char *script)
{
    errno = 0;
    bool done = sqlite3_exec(database, script, NULL, NULL, NULL) == SQLITE_OK ||
                sqlite_schema_fail(store, database, errno);
    free(script);
    return done;
}

bool sqlite_schema_create(struct store *store, sqlite3 *database)
{
    return execute(store, database, memory_format(schema, APPLICATION_ID, STORE_FORMAT));
}

bool sqlite_schema_upgrade(struct store *store, sqlite3 *database)
{
    return execute(
        store, database,
        memory_format("DROP TABLE records;" CREATE_RECORDS ";" SET_FORMAT, STORE_FORMAT));
}

bool sqlite_schema_keep_format(struct store *store, sqlite3 *database)
{
    return execute(store, database, memory_format(SET_FORMAT, store->format));
}

bool sqlite_schema_read_format(struct store *store, sqlite3 *database)
{
    sqlite3_stmt *row = NULL;
    const char *query = "SELECT * FROM pragma_application_id, pragma_user_version";
    if (sqlite3_prepare_v2(database, query, -1, &row, NULL) != SQLITE_OK ||
        sqlite3_step(row) != SQLITE_ROW)
        fail(store, database);
    else if (sqlite3_column_int(row, 0) != APPLICATION_ID)
        store_fail(store, STORE_SQLITE_FILE " is damaged, or is not a store of ggapd");
    else if (sqlite3_column_int(row, 1) > STORE_FORMAT)
        store_fail(store,
                   "the store has format %d, from a newer ggapd; this one reads up to format %d",
                   sqlite3_column_int(row, 1), STORE_FORMAT);
    else
        store->format = sqlite3_column_int(row, 1);
    sqlite3_finalize(row);
    return !store->failed;
}

/* The query gives "ok", or else the fault. */
static bool check_by_query(struct store *store, sqlite3 *database, const char *query)
{
    sqlite3_stmt *row = NULL;
    const char *result = NULL;
    if (sqlite3_prepare_v2(database, query, -1, &row, NULL) == SQLITE_OK &&
        sqlite3_step(row) == SQLITE_ROW)
        result = (const char *)sqlite3_column_text(row, 0);
    if (!result)
        fail(store, database);
    else if (strcmp(result, "ok") != 0 && integrity_check_each_row(store))
        store_fail_damaged(store, "%s", result); /* which names no record */
    sqlite3_finalize(row);
    return !store->failed;
}

bool sqlite_schema_check(struct store *store, sqlite3 *database)
{
    static const char compare_table[] =
        "SELECT iif(sql = '" CREATE_RECORDS "', 'ok', 'its table of records is not as it was made')"
        " FROM sqlite_schema WHERE name = 'records'";
    return check_by_query(store, database, "PRAGMA integrity_check(1)") &&
           (store->format < STORE_FORMAT || check_by_query(store, database, compare_table));
}
