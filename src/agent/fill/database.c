/* Prepares, binds and runs the index's statements, and repeats writes that were rolled back. */
#include "agent/fill/database.h"

#include <assert.h>
#include <errno.h>
#include <sys/stat.h>

#include "agent/fill/disk.h"
#include "agent/fill/location.h"
#include "base/log.h"
#include "base/memory.h"

#define FILE_NAME LOCATION_STATE "/index.db"
#define PENDING_BYTES ((size_t)1 << 20)

static bool fail(const struct database *database, struct error *error)
{
    int code = sqlite3_errcode(database->connection);
    errno = code == SQLITE_FULL ? ENOSPC : sqlite3_system_errno(database->connection);
    if (errno == ENOSPC || errno == EDQUOT)
        return disk_fail(error, "write " FILE_NAME);
    return error_set(error, ERROR_SYSTEM, "cannot use " FILE_NAME ": %s",
                     sqlite3_errmsg(database->connection));
}

static bool execute(struct database *database, const char *sql)
{
    sqlite3_reset(database->reading);
    database->reading = NULL;
    return sqlite3_exec(database->connection, sql, NULL, NULL, NULL) == SQLITE_OK;
}

bool database_execute(struct database *database, const char *sql, struct error *error)
{
    return execute(database, sql) || fail(database, error);
}

bool database_open(struct database *database, const char *directory, struct error *error)
{
    /* SQLite's NOFOLLOW covers the whole path, so links in the operator's part are resolved. */
    char *real = realpath(directory, NULL);
    char *path = memory_format("%s/" FILE_NAME, real ? real : directory);
    int code =
        sqlite3_open_v2(path, &database->connection,
                        SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOFOLLOW, NULL);
    free(path);
    free(real);
    database->commit_at = PENDING_BYTES;
    return code == SQLITE_OK ? database_execute(database, "PRAGMA locking_mode = EXCLUSIVE", error)
                             : fail(database, error);
}

static bool has_log(const struct database *database)
{
    const char *path = sqlite3_db_filename(database->connection, "main");
    struct stat status;
    return path && stat(sqlite3_filename_wal(path), &status) == 0 && status.st_size > 0;
}

void database_close(struct database *database, bool untouched)
{
    struct error error;
    if (!database->connection)
        return;
    if (!untouched)
        database_commit(database, &error);
    else if (has_log(database))
        sqlite3_db_config(database->connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    for (size_t i = 0; i < DATABASE_MAX_STATEMENTS; i++)
        sqlite3_finalize(database->statements[i].prepared);
    sqlite3_close(database->connection);
    buffer_free(&database->pending);
}

static void roll_back(struct database *database)
{
    if (!sqlite3_get_autocommit(database->connection))
        execute(database, "ROLLBACK");
}

/* Opens the transaction, with the pending writes in it. They need no disk until the commit. */
static bool resume(struct database *database, struct error *error)
{
    if (!sqlite3_get_autocommit(database->connection))
        return true;
    if (execute(database, "BEGIN") &&
        (!database->pending.length || execute(database, database->pending.data)))
        return true;
    fail(database, error);
    roll_back(database);
    return false;
}

static sqlite3_stmt *prepare(struct database *database, const char *sql, const char *types,
                             va_list values)
{
    sqlite3_reset(database->reading);
    database->reading = NULL;
    struct database_statement *known = database->statements;
    while (known->sql && known->sql != sql)
        known++;
    assert(known < database->statements + DATABASE_MAX_STATEMENTS - 1);
    known->sql = sql;
    if (!known->prepared)
        sqlite3_prepare_v2(database->connection, sql, -1, &known->prepared, NULL);
    for (int i = 0; known->prepared && types[i]; i++) {
        if (types[i] == 't')
            sqlite3_bind_text(known->prepared, i + 1, va_arg(values, const char *), -1,
                              SQLITE_STATIC);
        else
            sqlite3_bind_int64(known->prepared, i + 1, va_arg(values, int64_t));
    }
    return known->prepared;
}

static void log_failure(const struct database *database)
{
    struct error error;
    fail(database, &error);
    log_warning("%s", error.detail);
}

sqlite3_stmt *database_read(struct database *database, const char *sql, const char *types, ...)
{
    struct error error;
    if (database->pending.length)
        resume(database, &error);
    va_list values;
    va_start(values, types);
    database->reading = prepare(database, sql, types, values);
    va_end(values);
    int code = database->reading ? sqlite3_step(database->reading) : SQLITE_ERROR;
    if (code != SQLITE_ROW && code != SQLITE_DONE)
        log_failure(database);
    return code == SQLITE_ROW ? database->reading : NULL;
}

bool database_check_end(const struct database *database, struct error *error)
{
    return sqlite3_errcode(database->connection) == SQLITE_DONE || fail(database, error);
}

void database_write(struct database *database, const char *sql, const char *types, ...)
{
    struct error error;
    bool is_open = resume(database, &error);
    va_list values;
    va_start(values, types);
    sqlite3_stmt *statement = prepare(database, sql, types, values);
    va_end(values);
    char *text = statement ? sqlite3_expanded_sql(statement) : NULL;
    if (!text) {
        log_failure(database);
        return;
    }
    buffer_add_text(&database->pending, text);
    buffer_add_char(&database->pending, ';');
    sqlite3_free(text);
    bool has_failed = is_open && sqlite3_step(statement) != SQLITE_DONE;
    sqlite3_reset(statement);
    if (has_failed)
        roll_back(database);
}

void database_commit_if_long(struct database *database)
{
    struct error error;
    if (database->pending.length >= database->commit_at)
        database_commit(database, &error);
}

bool database_commit(struct database *database, struct error *error)
{
    if (!database->pending.length)
        return true;
    bool done = resume(database, error) && database_execute(database, "COMMIT", error);
    if (done)
        buffer_clear(&database->pending);
    else
        roll_back(database);
    /* Each failure repeats every pending write, so attempts grow rarer as those grow in number. */
    database->commit_at = 2 * database->pending.length + PENDING_BYTES;
    return done;
}
