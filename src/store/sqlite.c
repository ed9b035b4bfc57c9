/*
 * The store's SQLite backend. A write-ahead log with full syncs costs one sync per commit. A new
 * database is built under another name and renamed, so a crash cannot leave one half made: an
 * incomplete one is damaged.
 */
#include "store/sqlite.h"

#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "store/sqlite_log.h"

#define APPLICATION_ID 0x47474150 /* "GGAP" */
#define SMALLEST_PAGE 512
#define LOG_FILE STORE_SQLITE_FILE "-wal"
#define NEW_FILE STORE_SQLITE_FILE ".new"

enum statement {
    BEGIN,
    COMMIT,
    GET_HEAD,
    SET_HEAD,
    READ,
    READ_RANGE,
    PUT,
    DELETE,
    STATEMENT_COUNT,
};

static const char *const statement_texts[STATEMENT_COUNT] = {
    [BEGIN] = "BEGIN IMMEDIATE",
    [COMMIT] = "COMMIT",
    [GET_HEAD] = "SELECT last_commit FROM head",
    [SET_HEAD] = "UPDATE head SET last_commit = ?1",
    [READ] = "SELECT key, value FROM records WHERE kind = ?1 AND written > ?2 ORDER BY key",
    [READ_RANGE] = ("SELECT key, value FROM records WHERE kind = ?1 AND key BETWEEN ?2 AND ?3 "
                    "ORDER BY key"),
    [PUT] = ("INSERT INTO records VALUES (?1, ?2, ?3, ?4) "
             "ON CONFLICT (kind, key) DO UPDATE SET written = ?3, value = ?4"),
    [DELETE] = "DELETE FROM records WHERE kind = ?1 AND key = ?2",
};

static const char schema[] =
    "PRAGMA journal_mode = OFF; BEGIN; PRAGMA application_id = %d; PRAGMA user_version = %d;"
    "CREATE TABLE head (last_commit INTEGER NOT NULL); INSERT INTO head VALUES (0);"
    "CREATE TABLE records (kind TEXT NOT NULL, key TEXT NOT NULL, written INTEGER NOT NULL,"
    " value TEXT NOT NULL, PRIMARY KEY (kind, key));"
    "COMMIT; PRAGMA journal_mode = WAL";

/*
 * Set before the first read, this keeps the log's index in memory, not in a mapped file: a full
 * disk could not hold that file, and it would change a store that we refuse. It also keeps out any
 * second connection, whose checkpoints could race with ours.
 */
static const char locking[] = "PRAGMA locking_mode = EXCLUSIVE; PRAGMA busy_timeout = 5000";

static const char settings[] = "PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;"
                               "PRAGMA journal_size_limit = 8388608; PRAGMA temp_store = MEMORY";

struct sqlite_store {
    struct store store;
    int directory; /* holds the lock */
    sqlite3 *database;
    sqlite3_stmt *statements[STATEMENT_COUNT];
};

static struct sqlite_store *sqlite_of(struct store *store)
{
    return (struct sqlite_store *)store;
}

static bool fail_with(struct sqlite_store *self, int cause)
{
    int code = sqlite3_errcode(self->database);
    const char *message = sqlite3_errmsg(self->database);
    /* The statements are fixed, so a plain error means that a table is not as it was made. */
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR)
        return store_fail(&self->store, "the store is damaged: %s", message);
    if (cause != 0 && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN))
        return store_fail(&self->store, "%s (%s)", message, strerror(cause));
    return store_fail(&self->store, "%s", message);
}

static bool fail(struct sqlite_store *self)
{
    return fail_with(self, sqlite3_system_errno(self->database));
}

static bool fail_system(struct sqlite_store *self, const char *action)
{
    return store_fail(&self->store, "cannot %s: %s", action, strerror(errno));
}

static bool run(struct sqlite_store *self, enum statement which)
{
    sqlite3_stmt *statement = self->statements[which];
    errno = 0; /* sqlite3_system_errno() misses a failed commit */
    bool done = sqlite3_step(statement) == SQLITE_DONE || fail_with(self, errno);
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
    return done;
}

static bool execute(struct sqlite_store *self, const char *script)
{
    return sqlite3_exec(self->database, script, NULL, NULL, NULL) == SQLITE_OK || fail(self);
}

static bool sqlite_begin(struct store *store, uint64_t *last_commit)
{
    struct sqlite_store *self = sqlite_of(store);
    if (!run(self, BEGIN))
        return false;
    sqlite3_stmt *head = self->statements[GET_HEAD];
    int step = sqlite3_step(head);
    if (step == SQLITE_ROW)
        *last_commit = (uint64_t)sqlite3_column_int64(head, 0);
    else if (step == SQLITE_DONE)
        store_fail(store, "the store is damaged: the number of its last commit is missing");
    else
        fail(self);
    sqlite3_reset(head);
    return step == SQLITE_ROW;
}

static bool visit_rows(struct store *store, sqlite3_stmt *rows, const char *kind,
                       store_visitor *visit, void *argument)
{
    sqlite3_bind_text(rows, 1, kind, -1, SQLITE_STATIC);
    int step = SQLITE_DONE;
    while (!store->failed && (step = sqlite3_step(rows)) == SQLITE_ROW) {
        struct store_record record = {.kind = kind};
        record.key = (const char *)sqlite3_column_text(rows, 0);
        record.value = (const char *)sqlite3_column_text(rows, 1);
        record.size = (size_t)sqlite3_column_bytes(rows, 1);
        if (!record.key || !record.value || !visit(&record, argument))
            store_fail_record(store, kind, record.key ? record.key : "");
    }
    if (step != SQLITE_DONE)
        fail(sqlite_of(store));
    sqlite3_reset(rows);
    sqlite3_clear_bindings(rows);
    return !store->failed;
}

static bool sqlite_read(struct store *store, const char *kind, uint64_t after, store_visitor *visit,
                        void *argument)
{
    sqlite3_stmt *rows = sqlite_of(store)->statements[READ];
    sqlite3_bind_int64(rows, 2, (int64_t)after);
    return visit_rows(store, rows, kind, visit, argument);
}

static bool sqlite_read_range(struct store *store, const char *kind, const char *first,
                              const char *last, store_visitor *visit, void *argument)
{
    sqlite3_stmt *rows = sqlite_of(store)->statements[READ_RANGE];
    sqlite3_bind_text(rows, 2, first, -1, SQLITE_STATIC);
    sqlite3_bind_text(rows, 3, last, -1, SQLITE_STATIC);
    return visit_rows(store, rows, kind, visit, argument);
}

static bool sqlite_write(struct store *store, const struct store_record *record, uint64_t commit)
{
    struct sqlite_store *self = sqlite_of(store);
    enum statement which = record->value ? PUT : DELETE;
    sqlite3_stmt *statement = self->statements[which];
    sqlite3_bind_text(statement, 1, record->kind, -1, SQLITE_STATIC);
    sqlite3_bind_text(statement, 2, record->key, -1, SQLITE_STATIC);
    if (record->value) {
        sqlite3_bind_int64(statement, 3, (int64_t)commit);
        if (sqlite3_bind_text64(statement, 4, record->value, record->size, SQLITE_STATIC,
                                SQLITE_UTF8) != SQLITE_OK)
            return store_fail(store, "the %s record \"%s\" is too large to store", record->kind,
                              record->key);
    }
    return run(self, which);
}

static void checkpoint_on_close(struct sqlite_store *self, bool wanted)
{
    sqlite3_db_config(self->database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, !wanted, NULL);
}

static bool raise_format(struct sqlite_store *self)
{
    char pragma[sizeof "PRAGMA user_version = 2147483647"];
    snprintf(pragma, sizeof pragma, "PRAGMA user_version = %d", STORE_FORMAT);
    return self->store.format == STORE_FORMAT || execute(self, pragma);
}

static bool sqlite_commit(struct store *store, uint64_t commit)
{
    struct sqlite_store *self = sqlite_of(store);
    sqlite3_bind_int64(self->statements[SET_HEAD], 1, (int64_t)commit);
    checkpoint_on_close(self, true);
    return run(self, SET_HEAD) && raise_format(self) && run(self, COMMIT);
}

static void sqlite_rollback(struct store *store)
{
    /* SQLite may have rolled back already, as it does on a full disk. */
    sqlite3 *database = sqlite_of(store)->database;
    if (!sqlite3_get_autocommit(database))
        sqlite3_exec(database, "ROLLBACK", NULL, NULL, NULL);
}

static void sqlite_close(struct store *store)
{
    struct sqlite_store *self = sqlite_of(store);
    for (size_t i = 0; i < STATEMENT_COUNT; i++)
        sqlite3_finalize(self->statements[i]);
    sqlite3_close(self->database);
    if (self->directory >= 0)
        close(self->directory);
    free(self);
}

static const struct store_backend backend = {
    .begin = sqlite_begin,
    .read = sqlite_read,
    .write = sqlite_write,
    .commit = sqlite_commit,
    .rollback = sqlite_rollback,
    .close = sqlite_close,
    .read_range = sqlite_read_range,
};

/* Makes one directory, and makes its name durable. */
static bool make_directory(const char *path)
{
    if (mkdir(path, 0750) != 0)
        return errno == EEXIST;
    char *parent_path = memory_format("%s/..", path);
    int parent = open(parent_path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(parent_path);
    if (parent >= 0) {
        fsync(parent);
        close(parent);
    }
    return true;
}

static bool lock_directory(struct sqlite_store *self, const char *directory)
{
    char *path = memory_format("%s/", directory);
    bool made = true;
    for (char *end = strchr(path + 1, '/'); end && made; end = strchr(end + 1, '/')) {
        *end = '\0';
        made = make_directory(path) || fail_system(self, "create the directory");
        *end = '/';
    }
    free(path);
    if (!made)
        return false;
    self->directory = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (self->directory < 0)
        return fail_system(self, "open the directory");
    if (flock(self->directory, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno == EWOULDBLOCK)
        return store_fail(&self->store, "it is already in use by another ggapd");
    return fail_system(self, "lock the directory");
}

static bool open_file(struct sqlite_store *self, const char *directory, const char *name, int flags)
{
    /* The prefix keeps a directory named "file:..." from being read as a URI. */
    char *path = memory_format("%s%s/%s", directory[0] == '/' ? "" : "./", directory, name);
    int code = sqlite3_open_v2(path, &self->database, SQLITE_OPEN_READWRITE | flags, NULL);
    free(path);
    return code == SQLITE_OK || fail(self);
}

/* -1 if there is no such file. */
static off_t file_size(const struct sqlite_store *self, const char *name)
{
    struct stat status;
    return fstatat(self->directory, name, &status, 0) == 0 ? status.st_size : -1;
}

static bool create_if_missing(struct sqlite_store *self, const char *directory)
{
    if (file_size(self, STORE_SQLITE_FILE) >= 0)
        return true;
    if (errno != ENOENT)
        return fail_system(self, "read " STORE_SQLITE_FILE);
    if (file_size(self, LOG_FILE) > 0)
        return store_fail(&self->store, "the store is damaged: " LOG_FILE " has no database");
    unlinkat(self->directory, NEW_FILE, 0);
    char *script = memory_format(schema, APPLICATION_ID, STORE_FORMAT);
    bool made = open_file(self, directory, NEW_FILE, SQLITE_OPEN_CREATE) && execute(self, script);
    free(script);
    sqlite3_close(self->database);
    self->database = NULL;
    if (!made)
        return false;
    return (renameat(self->directory, NEW_FILE, self->directory, STORE_SQLITE_FILE) == 0 &&
            fsync(self->directory) == 0) ||
           fail_system(self, "create " STORE_SQLITE_FILE);
}

static bool check_format(struct sqlite_store *self)
{
    sqlite3_stmt *row = NULL;
    const char *query = "SELECT * FROM pragma_application_id, pragma_user_version";
    if (sqlite3_prepare_v2(self->database, query, -1, &row, NULL) != SQLITE_OK ||
        sqlite3_step(row) != SQLITE_ROW)
        fail(self);
    else if (sqlite3_column_int(row, 0) != APPLICATION_ID)
        store_fail(&self->store, STORE_SQLITE_FILE " is damaged, or is not a store of ggapd");
    else if (sqlite3_column_int(row, 1) > STORE_FORMAT)
        store_fail(&self->store,
                   "the store has format %d, from a newer ggapd; this one reads up to format %d",
                   sqlite3_column_int(row, 1), STORE_FORMAT);
    else
        self->store.format = sqlite3_column_int(row, 1);
    sqlite3_finalize(row);
    return !self->store.failed;
}

static bool check_integrity(struct sqlite_store *self)
{
    sqlite3_stmt *row = NULL;
    const char *result = NULL;
    const char *query = "PRAGMA integrity_check(1)";
    if (sqlite3_prepare_v2(self->database, query, -1, &row, NULL) == SQLITE_OK &&
        sqlite3_step(row) == SQLITE_ROW)
        result = (const char *)sqlite3_column_text(row, 0);
    if (!result)
        fail(self);
    else if (strcmp(result, "ok") != 0)
        store_fail(&self->store, "the store is damaged: %s", result);
    sqlite3_finalize(row);
    return !self->store.failed;
}

/* Finds the damage that SQLite would answer by discarding the log. */
static bool check_files(struct sqlite_store *self, const char *directory)
{
    if (file_size(self, STORE_SQLITE_FILE) < SMALLEST_PAGE)
        return store_fail(&self->store, "the store is damaged: " STORE_SQLITE_FILE " is cut short");
    char *path = memory_format("%s/" LOG_FILE, directory);
    FILE *log = fopen(path, "rbe");
    bool readable = log || errno == ENOENT || fail_system(self, "read " LOG_FILE);
    free(path);
    if (!log)
        return readable;
    if (sqlite_log_is_damaged(log))
        store_fail(&self->store, "the store is damaged: " LOG_FILE " has unreadable commits");
    fclose(log);
    return !self->store.failed;
}

static bool open_database(struct sqlite_store *self, const char *directory)
{
    bool has_log = file_size(self, LOG_FILE) >= 0;
    if (!check_files(self, directory) || !open_file(self, directory, STORE_SQLITE_FILE, 0))
        return false;
    /* Closing would fold a log into the database, and a store that is refused must not change. */
    checkpoint_on_close(self, !has_log);
    if (!execute(self, locking) || !check_format(self) || !check_integrity(self) ||
        !execute(self, settings))
        return false;
    for (size_t i = 0; i < STATEMENT_COUNT; i++)
        if (sqlite3_prepare_v2(self->database, statement_texts[i], -1, &self->statements[i],
                               NULL) != SQLITE_OK)
            return fail(self);
    return true;
}

struct store *store_sqlite_open(const char *directory, char error[STORE_ERROR_SIZE])
{
    struct sqlite_store *self = memory_allocate(1, sizeof *self);
    self->store.backend = &backend;
    self->directory = -1;
    if (lock_directory(self, directory) && create_if_missing(self, directory) &&
        open_database(self, directory))
        return &self->store;
    snprintf(error, STORE_ERROR_SIZE, "%s", self->store.error);
    sqlite_close(&self->store);
    return NULL;
}

struct store *store_sqlite_open_existing(const char *directory, char error[STORE_ERROR_SIZE])
{
    char *path = memory_format("%s/" STORE_SQLITE_FILE, directory);
    int cause = access(path, F_OK) == 0 ? 0 : errno;
    free(path);
    if (!cause)
        return store_sqlite_open(directory, error);
    snprintf(error, STORE_ERROR_SIZE, "%s",
             cause == ENOENT ? "there is no store there" : strerror(cause));
    return NULL;
}
