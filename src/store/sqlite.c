/*
 * The store's SQLite backend. A write-ahead log with full syncs costs one sync per commit. A new
 * database is built under another name and renamed, so a crash cannot leave one half made: an
 * incomplete one is damaged.
 *
 * When a sync fails SQLite rolls back, but the commit stays whole in the log, where the next start
 * would find it. So an empty commit is written over it, and only once that is synced is the failure
 * said to have had no effect.
 */
#include "store/sqlite.h"

#include <errno.h>
#include <sqlite3.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/memory.h"
#include "store/sqlite_files.h"
#include "store/sqlite_schema.h"

#define CHECKPOINT_FRAMES 1000 /* as SQLite would have it */

enum statement {
    BEGIN,
    COMMIT,
    GET_HEAD,
    SET_HEAD,
    READ,
    READ_RANGE,
    READ_ALL,
    DELETE,
    PUT, /* which format 1 has no column for */
    STATEMENT_COUNT,
};

static const char *const statement_texts[STATEMENT_COUNT] = {
    [BEGIN] = "BEGIN IMMEDIATE",
    [COMMIT] = "COMMIT",
    [GET_HEAD] = "SELECT last_commit FROM head",
    [SET_HEAD] = "UPDATE head SET last_commit = ?1",
    [READ] = "SELECT * FROM records WHERE kind = ?1 AND written > ?2 ORDER BY key",
    [READ_RANGE] = ("SELECT * FROM records WHERE kind = ?1 AND key BETWEEN ?2 AND ?3 "
                    "ORDER BY key"),
    [READ_ALL] = "SELECT * FROM records",
    [PUT] = ("INSERT INTO records VALUES (?1, ?2, ?3, ?4, ?5) "
             "ON CONFLICT (kind, key) DO UPDATE SET written = ?3, value = ?4, checksum = ?5"),
    [DELETE] = "DELETE FROM records WHERE kind = ?1 AND key = ?2",
};

enum records_column {
    KIND,
    KEY,
    WRITTEN,
    VALUE,
    CHECKSUM, /* which format 1 lacks */
};

/*
 * Set before the first read, this keeps the log's index in memory, not in a mapped file: a full
 * disk could not hold that file, and it would change a store that we refuse. It also keeps out any
 * second connection, whose checkpoints could race with ours.
 */
static const char locking[] = "PRAGMA locking_mode = EXCLUSIVE; PRAGMA busy_timeout = 5000";

static const char settings[] = "PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;"
                               "PRAGMA journal_size_limit = 8388608; PRAGMA temp_store = MEMORY";

/* Why a restart might find other commits than the connection has. */
enum log_doubt {
    NO_DOUBT,
    UNSYNCED_COMMIT, /* the last run ended without knowing that its last commit was synced */
    FAILED_COMMIT,
};

struct sqlite_store {
    struct store store;
    struct sqlite_files files;
    uint64_t frames; /* of commits in the log; 0 once a checkpoint has taken them all */
    enum log_doubt doubt;
    bool is_prepared, is_checkpoint_failing;
    sqlite3 *database;
    sqlite3_stmt *statements[STATEMENT_COUNT];
};

static struct sqlite_store *sqlite_of(struct store *store)
{
    return (struct sqlite_store *)store;
}

static bool fail(struct sqlite_store *self)
{
    return sqlite_schema_fail(&self->store, self->database, sqlite3_system_errno(self->database));
}

static bool run(struct sqlite_store *self, enum statement which)
{
    sqlite3_stmt *statement = self->statements[which];
    errno = 0; /* sqlite3_system_errno() misses a failed commit */
    bool done = sqlite3_step(statement) == SQLITE_DONE ||
                sqlite_schema_fail(&self->store, self->database, errno);
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
    return done;
}

static bool execute(struct sqlite_store *self, const char *script)
{
    return sqlite3_exec(self->database, script, NULL, NULL, NULL) == SQLITE_OK || fail(self);
}

static bool prepare(struct sqlite_store *self, enum statement which)
{
    return self->statements[which] ||
           sqlite3_prepare_v2(self->database, statement_texts[which], -1, &self->statements[which],
                              NULL) == SQLITE_OK ||
           fail(self);
}

static void sqlite_rollback(struct store *store)
{
    /* SQLite may have rolled back already, as it does on a full disk. */
    sqlite3 *database = sqlite_of(store)->database;
    if (!sqlite3_get_autocommit(database))
        sqlite3_exec(database, "ROLLBACK", NULL, NULL, NULL);
}

/* Outside a transaction. */
static bool settle_doubt(struct sqlite_store *self)
{
    bool settled =
        self->doubt == NO_DOUBT ||
        (self->doubt == UNSYNCED_COMMIT ? sqlite_files_rewrite_log(&self->files)
                                        : sqlite_schema_keep_format(&self->store, self->database));
    if (settled)
        self->doubt = NO_DOUBT;
    self->store.away = !settled;
    return settled;
}

static bool read_head(struct sqlite_store *self, uint64_t *last_commit)
{
    sqlite3_stmt *head = self->statements[GET_HEAD];
    int step = sqlite3_step(head);
    if (step == SQLITE_ROW)
        *last_commit = (uint64_t)sqlite3_column_int64(head, 0);
    else if (step == SQLITE_DONE)
        store_fail_damaged(&self->store, "the number of its last commit is missing");
    else
        fail(self);
    sqlite3_reset(head);
    return step == SQLITE_ROW;
}

static bool sqlite_begin_reading(struct store *store, uint64_t *last_commit)
{
    struct sqlite_store *self = sqlite_of(store);
    return run(self, BEGIN) && read_head(self, last_commit);
}

static struct sync_point find_log_end(const struct sqlite_store *self)
{
    return (struct sync_point){self->store.last_commit, self->frames};
}

/* Not on opening, as a store that is refused must not change. */
static bool prepare_for_writes(struct sqlite_store *self)
{
    /*
     * A copy that another program made may have no log. SQLite syncs the name of a new one, but
     * ignores a failure.
     */
    self->is_prepared = execute(self, "PRAGMA journal_mode = WAL; SELECT * FROM head") &&
                        sqlite_files_sync_directory(&self->files);
    if (self->is_prepared && self->frames > 0)
        sqlite_files_write_sync_point(&self->files, find_log_end(self));
    return self->is_prepared;
}

/* While there is doubt, even a write that changes nothing must not be acknowledged. */
static bool sqlite_begin(struct store *store, uint64_t *last_commit)
{
    struct sqlite_store *self = sqlite_of(store);
    return settle_doubt(self) && (self->is_prepared || prepare_for_writes(self)) &&
           sqlite_begin_reading(store, last_commit);
}

/* False if a column has another type than it was given, which a checksum might not show. */
static bool read_row(sqlite3_stmt *rows, struct store_row *row)
{
    static const int types[] = {[KIND] = SQLITE_TEXT,
                                [KEY] = SQLITE_TEXT,
                                [WRITTEN] = SQLITE_INTEGER,
                                [VALUE] = SQLITE_TEXT,
                                [CHECKSUM] = SQLITE_INTEGER};
    int count = sqlite3_column_count(rows);
    bool is_sound = count > VALUE && count <= CHECKSUM + 1;
    for (int i = 0; is_sound && i < count; i++)
        is_sound = sqlite3_column_type(rows, i) == types[i];
    struct store_record *record = &row->record;
    record->kind = (const char *)sqlite3_column_text(rows, KIND);
    record->key = (const char *)sqlite3_column_text(rows, KEY);
    record->value = (const char *)sqlite3_column_text(rows, VALUE);
    record->size = (size_t)sqlite3_column_bytes(rows, VALUE);
    row->written = (uint64_t)sqlite3_column_int64(rows, WRITTEN);
    row->checksum = count > CHECKSUM ? sqlite3_column_int64(rows, CHECKSUM) : 0;
    return is_sound && record->kind && record->key && record->value;
}

static bool visit_rows(struct store *store, sqlite3_stmt *rows, store_row_visitor *visit,
                       void *argument)
{
    int step = SQLITE_DONE;
    while (!store->failed && (step = sqlite3_step(rows)) == SQLITE_ROW) {
        struct store_row row;
        if (read_row(rows, &row))
            visit(store, &row, argument);
        else
            store_fail_record(store, row.record.kind ? row.record.kind : "?",
                              row.record.key ? row.record.key : "");
    }
    if (step != SQLITE_DONE)
        fail(sqlite_of(store));
    sqlite3_reset(rows);
    sqlite3_clear_bindings(rows);
    return !store->failed;
}

static bool sqlite_read(struct store *store, const char *kind, uint64_t after,
                        store_row_visitor *visit, void *argument)
{
    sqlite3_stmt *rows = sqlite_of(store)->statements[READ];
    sqlite3_bind_int64(rows, 2, (int64_t)after);
    sqlite3_bind_text(rows, 1, kind, -1, SQLITE_STATIC);
    return visit_rows(store, rows, visit, argument);
}

static bool sqlite_read_range(struct store *store, const char *kind, const char *first,
                              const char *last, store_row_visitor *visit, void *argument)
{
    sqlite3_stmt *rows = sqlite_of(store)->statements[READ_RANGE];
    sqlite3_bind_text(rows, 2, first, -1, SQLITE_STATIC);
    sqlite3_bind_text(rows, 3, last, -1, SQLITE_STATIC);
    sqlite3_bind_text(rows, 1, kind, -1, SQLITE_STATIC);
    return visit_rows(store, rows, visit, argument);
}

static bool sqlite_read_all(struct store *store, store_row_visitor *visit, void *argument)
{
    return visit_rows(store, sqlite_of(store)->statements[READ_ALL], visit, argument);
}

static bool sqlite_upgrade(struct store *store)
{
    struct sqlite_store *self = sqlite_of(store);
    return sqlite_schema_upgrade(store, self->database) && prepare(self, PUT);
}

static bool sqlite_write(struct store *store, const struct store_row *row)
{
    struct sqlite_store *self = sqlite_of(store);
    const struct store_record *record = &row->record;
    enum statement which = record->value ? PUT : DELETE;
    sqlite3_stmt *statement = self->statements[which];
    sqlite3_bind_text(statement, 1, record->kind, -1, SQLITE_STATIC);
    sqlite3_bind_text(statement, 2, record->key, -1, SQLITE_STATIC);
    if (record->value) {
        sqlite3_bind_int64(statement, 3, (int64_t)row->written);
        sqlite3_bind_int64(statement, 5, row->checksum);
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

/* SQLite calls it after each commit, in place of its own checkpoints, whose failure it ignores. */
static int note_frames(void *argument, sqlite3 *database, const char *name, int frames)
{
    (void)database, (void)name;
    ((struct sqlite_store *)argument)->frames = (uint64_t)frames;
    return SQLITE_OK;
}

/* A failure loses nothing: the log is kept, and the next attempt writes all its pages again. */
static void checkpoint(struct sqlite_store *self)
{
    int logged = 0, copied = 0;
    bool done = sqlite3_wal_checkpoint_v2(self->database, NULL, SQLITE_CHECKPOINT_PASSIVE, &logged,
                                          &copied) == SQLITE_OK;
    if (done && copied == logged)
        self->frames = 0;
    if (!done && !self->is_checkpoint_failing)
        log_warning("cannot write to " STORE_SQLITE_FILE ", so " SQLITE_FILES_LOG " will grow: %s",
                    sqlite3_errmsg(self->database));
    self->is_checkpoint_failing = !done;
}

/* A full disk has no room for an empty commit, but seldom needs one: the log lacks a last frame. */
static bool may_be_in_log(struct sqlite_store *self)
{
    int code = sqlite3_extended_errcode(self->database);
    struct sqlite_log log;
    return (code != SQLITE_FULL && code != SQLITE_IOERR_WRITE) ||
           !sqlite_files_scan_log(&self->files, &log) ||
           (log.frames != 0 && log.frames != self->frames);
}

static bool sqlite_commit(struct store *store, uint64_t commit)
{
    struct sqlite_store *self = sqlite_of(store);
    sqlite3_bind_int64(self->statements[SET_HEAD], 1, (int64_t)commit);
    checkpoint_on_close(self, true);
    if (!run(self, SET_HEAD))
        return false;
    if (!run(self, COMMIT)) {
        self->doubt = may_be_in_log(self) ? FAILED_COMMIT : NO_DOUBT;
        sqlite_rollback(store);
        settle_doubt(self);
        return false;
    }
    sqlite_files_write_sync_point(&self->files, (struct sync_point){commit, self->frames});
    if (self->frames >= CHECKPOINT_FRAMES)
        checkpoint(self);
    return true;
}

static void sqlite_close(struct store *store)
{
    struct sqlite_store *self = sqlite_of(store);
    for (size_t i = 0; i < STATEMENT_COUNT; i++)
        sqlite3_finalize(self->statements[i]);
    sqlite3_close(self->database);
    sqlite_files_close(&self->files);
    free(self);
}

static const struct store_backend backend = {
    .begin = sqlite_begin,
    .read = sqlite_read,
    .write = sqlite_write,
    .commit = sqlite_commit,
    .rollback = sqlite_rollback,
    .close = sqlite_close,
    .begin_reading = sqlite_begin_reading,
    .read_range = sqlite_read_range,
    .read_all = sqlite_read_all,
    .upgrade = sqlite_upgrade,
};

static bool open_file(struct sqlite_store *self, const char *directory, const char *name, int flags)
{
    /* The prefix keeps a directory named "file:..." from being read as a URI. */
    char *path = memory_format("%s%s/%s", directory[0] == '/' ? "" : "./", directory, name);
    int code = sqlite3_open_v2(path, &self->database, SQLITE_OPEN_READWRITE | flags, NULL);
    free(path);
    return code == SQLITE_OK || fail(self);
}

static bool create_if_missing(struct sqlite_store *self, const char *directory)
{
    if (!sqlite_files_prepare_new(&self->files))
        return !self->store.failed;
    bool made = open_file(self, directory, SQLITE_FILES_NEW, SQLITE_OPEN_CREATE) &&
                sqlite_schema_create(&self->store, self->database);
    sqlite3_close(self->database);
    self->database = NULL;
    return made && sqlite_files_install(&self->files);
}

static bool prepare_statements(struct sqlite_store *self)
{
    enum statement end = self->store.format == STORE_FORMAT ? STATEMENT_COUNT : PUT;
    for (enum statement which = 0; which < end; which++)
        if (!prepare(self, which))
            return false;
    return true;
}

static bool open_database(struct sqlite_store *self, const char *directory)
{
    bool has_log = sqlite_files_get_size(&self->files, SQLITE_FILES_LOG) >= 0;
    struct sqlite_log log;
    if (!sqlite_files_check(&self->files, &log) ||
        !open_file(self, directory, STORE_SQLITE_FILE, 0))
        return false;
    /* Closing would fold a log into the database, and a store that is refused must not change. */
    checkpoint_on_close(self, !has_log);
    self->frames = log.frames;
    sqlite3_wal_hook(self->database, note_frames, self);
    if (!execute(self, locking) || !sqlite_schema_read_format(&self->store, self->database) ||
        !execute(self, settings))
        return false;
    bool is_synced = false;
    if (!prepare_statements(self) || !read_head(self, &self->store.last_commit) ||
        !sqlite_schema_check(&self->store, self->database) ||
        !sqlite_files_check_end(&self->files, find_log_end(self), &is_synced))
        return false;
    self->doubt = is_synced ? NO_DOUBT : UNSYNCED_COMMIT;
    settle_doubt(self); /* if the disk still fails, reads are served and each write tries again */
    return true;
}

struct store *store_sqlite_open(const char *directory, char error[STORE_ERROR_SIZE])
{
    struct sqlite_store *self = memory_allocate(1, sizeof *self);
    self->store.backend = &backend;
    if (sqlite_files_open(&self->files, &self->store, directory) &&
        create_if_missing(self, directory) && open_database(self, directory))
        return &self->store;
    snprintf(error, STORE_ERROR_SIZE, "%s", self->store.error);
    store_close(&self->store);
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
