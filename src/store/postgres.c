/*
 * The store's PostgreSQL backend. The write lock is on the table ggapd_head, not on its row:
 * waiters are served in order, readers are not blocked, and pg_locks shows who holds it. A deleted
 * record stays for a while as a row without a value.
 */
#include "store/postgres.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "store/tables.h"
#include "store/text_array.h"

#define BATCH_SIZE (4 << 20) /* bytes of values */
#define AT_ONCE 1.0          /* seconds */
#define LARGEST_VALUE 1000000000
#define PRUNING_STEP 1024 /* commits */

static const char begin_writing[] =
    "BEGIN; LOCK TABLE ggapd_head IN EXCLUSIVE MODE;" TABLES_READ_HEAD;
static const char begin_snapshot[] =
    "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;" TABLES_READ_HEAD;

/* The columns of ggapd_records. Format 1 lacks the last. */
enum record_column {
    KIND,
    KEY,
    WRITTEN,
    VALUE,
    CHECKSUM,
};

#define READ_KIND "SELECT * FROM ggapd_records WHERE kind = $1 AND value IS NOT NULL"

/* With a cursor, so that a start does not hold all of a catalogue's text at once. */
static const char open_kind[] = "DECLARE records NO SCROLL CURSOR FOR " READ_KIND " ORDER BY key";
static const char open_all[] = "DECLARE records NO SCROLL CURSOR FOR TABLE ggapd_records";
static const char fetch_some[] = "FETCH 1000 FROM records";
static const char close_cursor[] = "CLOSE records";

static const char read_range[] = READ_KIND " AND key BETWEEN $2 AND $3 ORDER BY key";

/* Materialised, or the order could make the query planner scan the whole primary key. */
static const char read_changes[] =
    "WITH changed AS MATERIALIZED (SELECT * FROM ggapd_records WHERE written > $1)"
    " SELECT * FROM changed ORDER BY kind, key";

/* The last write of a key wins, and deleting what is not there leaves no row. */
#define WRITE_BATCH                                                                              \
    "INSERT INTO ggapd_records SELECT kind, key, $4::bigint, value, checksum::bigint FROM"       \
    " (SELECT DISTINCT ON (1, 2) kind COLLATE \"C\", key COLLATE \"C\", value, checksum"         \
    "  FROM unnest($1::text[], $2::text[], $3::text[], $5::text[]) WITH ORDINALITY"              \
    "  AS given (kind, key, value, checksum, place) ORDER BY 1, 2, place DESC) AS batch"         \
    " WHERE value IS NOT NULL OR (SELECT kept.value IS NOT NULL FROM ggapd_records AS kept"      \
    "  WHERE kept.kind = batch.kind AND kept.key = batch.key)"                                   \
    " ON CONFLICT (kind, key) DO UPDATE SET written = excluded.written, value = excluded.value," \
    " checksum = excluded.checksum"

static const char write_last_batch[] =
    "WITH batch AS (" WRITE_BATCH ") UPDATE ggapd_head SET last_commit = $4"
    " RETURNING pg_notify(" TABLES_CHANNEL ", '" TABLES_COMMITTED "' || last_commit)";

static const char prune[] =
    "WITH pruned AS (DELETE FROM ggapd_records"
    " WHERE written > $1 AND written <= $2 AND value IS NULL) UPDATE ggapd_head SET horizon = $2";

/* Not TRUNCATE, which would empty the table for a daemon's earlier snapshot too. */
static const char upgrade[] =
    "ALTER TABLE ggapd_records ADD COLUMN checksum bigint; DELETE FROM ggapd_records";

/*
 * The primary shows a commit that no standby has if the wait was cancelled, or after a restart. The
 * write-ahead log is replicated in order, so a later commit that is confirmed vouches for all that
 * was visible before it. Only one that writes to the log waits; this one takes no lock, leaves no
 * row, and needs no grant.
 */
static const char confirm[] = "SELECT pg_logical_emit_message(true, 'ggapd', ''::text)";

struct postgres_store {
    struct store store;
    char *url;
    struct session session;
    struct text_array kinds, keys, values, checksums; /* written, and not yet sent */
    PGresult *changes; /* of all kinds, in this transaction; or NULL */
    uint64_t changes_after;
    bool is_replicated; /* as the last transaction began */
};

static struct postgres_store *postgres_of(struct store *store)
{
    return (struct postgres_store *)store;
}

static bool fail(struct postgres_store *self)
{
    if (!self->store.failed)
        self->store.away = self->session.away;
    return store_fail(&self->store, "%s", self->session.error);
}

static void forget_transaction(struct postgres_store *self)
{
    text_array_clear(&self->kinds);
    text_array_clear(&self->keys);
    text_array_clear(&self->values);
    text_array_clear(&self->checksums);
    PQclear(self->changes);
    self->changes = NULL;
}

/*
 * Reconnects once: a connection that broke while idle shows only now, and is no reason to fail. One
 * that broke after a wait is, or the waits would add up.
 */
static bool begin_with(struct postgres_store *self, const char *statements, uint64_t *last_commit)
{
    struct session *session = &self->session;
    struct tables_head head = {0};
    bool was_connected = session->connection != NULL;
    double start = clock_monotonic();
    bool begun = was_connected && tables_read_head(session, statements, &head);
    if (!begun && (!was_connected || (session->away && clock_monotonic() - start < AT_ONCE)))
        begun = tables_connect(session, false) && tables_read_head(session, statements, &head);
    if (!begun)
        return fail(self);
    *last_commit = head.last_commit;
    self->store.format = head.format;
    self->store.horizon = head.horizon;
    self->is_replicated = head.is_replicated;
    return true;
}

static bool postgres_begin(struct store *store, uint64_t *last_commit)
{
    return begin_with(postgres_of(store), begin_writing, last_commit);
}

static bool postgres_begin_reading(struct store *store, uint64_t *last_commit)
{
    return begin_with(postgres_of(store), begin_snapshot, last_commit);
}

static bool send_batch(struct postgres_store *self, const char *statement, uint64_t commit)
{
    assert(self->kinds.count == self->keys.count && self->keys.count == self->values.count);
    bool sent = session_run(
        &self->session, statement,
        SESSION_PARAMETERS(text_array_parameter(&self->kinds), text_array_parameter(&self->keys),
                           text_array_parameter(&self->values), SESSION_NUMBER(commit),
                           text_array_parameter(&self->checksums)));
    forget_transaction(self);
    return sent || fail(self);
}

/* Those of one kind, or with NULL all. */
static bool visit_rows(struct store *store, const PGresult *rows, const char *kind,
                       store_row_visitor *visit, void *argument)
{
    if (PQnfields(rows) <= VALUE)
        return store_fail_damaged(store, "ggapd_records lacks a column");
    for (int i = 0; i < PQntuples(rows); i++) {
        if (kind && strcmp(PQgetvalue(rows, i, KIND), kind) != 0)
            continue;
        struct store_row row = {
            .record.kind = PQgetvalue(rows, i, KIND),
            .record.key = PQgetvalue(rows, i, KEY),
            .record.value = PQgetisnull(rows, i, VALUE) ? NULL : PQgetvalue(rows, i, VALUE),
            .record.size = (size_t)PQgetlength(rows, i, VALUE),
            .written = (uint64_t)session_integer(rows, i, WRITTEN),
            .checksum = PQnfields(rows) > CHECKSUM ? session_integer(rows, i, CHECKSUM) : 0,
        };
        if (!visit(store, &row, argument))
            return false;
    }
    return !store->failed;
}

static bool fetch_changes(struct postgres_store *self, uint64_t after)
{
    if (self->changes && self->changes_after == after)
        return true;
    PQclear(self->changes);
    self->changes_after = after;
    self->changes =
        session_query(&self->session, read_changes, SESSION_PARAMETERS(SESSION_NUMBER(after)));
    return self->changes || fail(self);
}

static bool read_cursor(struct postgres_store *self, const char *declaration,
                        const struct session_parameter *parameters, store_row_visitor *visit,
                        void *argument)
{
    struct session *session = &self->session;
    if (!session_run(session, declaration, parameters))
        return fail(self);
    for (bool more = true; more;) {
        PGresult *rows = session_query(session, fetch_some, NULL);
        more = rows ? PQntuples(rows) > 0 && visit_rows(&self->store, rows, NULL, visit, argument)
                    : fail(self);
        PQclear(rows);
    }
    /* After damage too, as the search for its cause declares the cursor again. */
    return (session_run(session, close_cursor, NULL) || fail(self)) && !self->store.failed;
}

/* A transaction reads its own writes. */
static bool send_unsent(struct postgres_store *self)
{
    return self->keys.count == 0 || send_batch(self, WRITE_BATCH, self->store.last_commit + 1);
}

static bool postgres_read(struct store *store, const char *kind, uint64_t after,
                          store_row_visitor *visit, void *argument)
{
    struct postgres_store *self = postgres_of(store);
    if (!send_unsent(self))
        return false;
    if (after == 0)
        return read_cursor(self, open_kind, SESSION_PARAMETERS(SESSION_TEXT(kind)), visit,
                           argument);
    return fetch_changes(self, after) && visit_rows(store, self->changes, kind, visit, argument);
}

static bool postgres_read_range(struct store *store, const char *kind, const char *first,
                                const char *last, store_row_visitor *visit, void *argument)
{
    struct postgres_store *self = postgres_of(store);
    if (!send_unsent(self))
        return false;
    PGresult *rows = session_query(
        &self->session, read_range,
        SESSION_PARAMETERS(SESSION_TEXT(kind), SESSION_TEXT(first), SESSION_TEXT(last)));
    bool done = rows ? visit_rows(store, rows, kind, visit, argument) : fail(self);
    PQclear(rows);
    return done;
}

static bool postgres_read_all(struct store *store, store_row_visitor *visit, void *argument)
{
    struct postgres_store *self = postgres_of(store);
    return send_unsent(self) && read_cursor(self, open_all, NULL, visit, argument);
}

static bool postgres_upgrade(struct store *store)
{
    struct postgres_store *self = postgres_of(store);
    return session_run(&self->session, upgrade, NULL) || fail(self);
}

static bool postgres_write(struct store *store, const struct store_row *row)
{
    struct postgres_store *self = postgres_of(store);
    const struct store_record *record = &row->record;
    if (record->size > LARGEST_VALUE)
        return store_fail(store, "the %s record \"%s\" is too large to store", record->kind,
                          record->key);
    text_array_add(&self->kinds, record->kind, strlen(record->kind));
    text_array_add(&self->keys, record->key, strlen(record->key));
    text_array_add(&self->values, record->value, record->size);
    const char *checksum = session_digits((char[24]){0}, row->checksum);
    text_array_add(&self->checksums, checksum, strlen(checksum));
    return self->values.bytes.length < BATCH_SIZE || send_batch(self, WRITE_BATCH, row->written);
}

static bool prune_if_due(struct postgres_store *self, uint64_t commit)
{
    uint64_t horizon = self->store.horizon;
    if (commit < horizon + STORE_POSTGRES_MEMORY + PRUNING_STEP)
        return true;
    return session_run(&self->session, prune,
                       SESSION_PARAMETERS(SESSION_NUMBER(horizon),
                                          SESSION_NUMBER(commit - STORE_POSTGRES_MEMORY))) ||
           fail(self);
}

/* Every daemon reads the format as it begins a transaction, so older ones stop at this commit. */
static bool raise_format(struct postgres_store *self)
{
    return self->store.format == STORE_FORMAT ||
           session_run(&self->session, "UPDATE ggapd_head SET format = $1",
                       SESSION_PARAMETERS(SESSION_NUMBER(STORE_FORMAT))) ||
           fail(self);
}

static bool finish_with(struct postgres_store *self, const char *statement)
{
    if (statement && !session_run(&self->session, statement, NULL))
        return fail(self);
    self->session.stalls = 0;
    return true;
}

static bool postgres_confirm(struct store *store)
{
    struct postgres_store *self = postgres_of(store);
    return finish_with(self, self->is_replicated ? confirm : NULL);
}

static void postgres_change_server(struct store *store)
{
    session_leave_host(&postgres_of(store)->session);
}

static bool postgres_commit(struct store *store, uint64_t commit)
{
    struct postgres_store *self = postgres_of(store);
    return send_batch(self, write_last_batch, commit) && prune_if_due(self, commit) &&
           raise_format(self) && finish_with(self, "COMMIT");
}

static void postgres_rollback(struct store *store)
{
    struct postgres_store *self = postgres_of(store);
    struct session *session = &self->session;
    forget_transaction(self);
    if (session->connection && PQtransactionStatus(session->connection) != PQTRANS_IDLE &&
        !session_run(session, "ROLLBACK", NULL))
        session_drop(session);
}

static void postgres_close(struct store *store)
{
    struct postgres_store *self = postgres_of(store);
    forget_transaction(self);
    session_drop(&self->session);
    free(self->url);
    free(self);
}

static bool postgres_check_unused(struct store *store)
{
    struct postgres_store *self = postgres_of(store);
    PGresult *members = session_query(
        &self->session, "SELECT name FROM ggapd_members WHERE expires > clock_timestamp()", NULL);
    if (!members)
        return fail(self);
    if (PQntuples(members) > 0)
        store_fail(store, "it is in use by the ggapd \"%s\"", PQgetvalue(members, 0, 0));
    PQclear(members);
    return !store->failed;
}

static const struct store_backend backend = {
    .begin = postgres_begin,
    .read = postgres_read,
    .write = postgres_write,
    .commit = postgres_commit,
    .rollback = postgres_rollback,
    .close = postgres_close,
    .begin_reading = postgres_begin_reading,
    .check_unused = postgres_check_unused,
    .confirm = postgres_confirm,
    .change_server = postgres_change_server,
    .read_range = postgres_read_range,
    .read_all = postgres_read_all,
    .upgrade = postgres_upgrade,
};

struct store *store_postgres_open(const char *url, bool create, char error[STORE_ERROR_SIZE])
{
    struct postgres_store *self = memory_allocate(1, sizeof *self);
    self->store.backend = &backend;
    self->url = memory_copy_text(url);
    self->session = (struct session){.url = self->url, .patient = true};
    if (tables_connect(&self->session, create))
        return &self->store;
    snprintf(error, STORE_ERROR_SIZE, "%s", self->session.error);
    postgres_close(&self->store);
    return NULL;
}
