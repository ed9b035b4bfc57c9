/* Creates and checks the store's tables in PostgreSQL. */
#include "store/tables.h"

#include <inttypes.h>
#include <string.h>

#include "base/memory.h"

#define DUPLICATE_TABLE "42P07"

static const char count_tables[] =
    "SELECT count(*) FILTER (WHERE relname = 'ggapd_head'), count(*)"
    " FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace"
    " WHERE nspname = current_schema() AND relname IN ('ggapd_head', 'ggapd_records')";

/* One transaction. Of several daemons that start at once, all but one find a duplicate table. */
static const char schema[] =
    "SELECT pg_advisory_xact_lock(x'47474150'::int, hashtext(current_schema()));"
    "CREATE TABLE ggapd_head (format integer NOT NULL, last_commit bigint NOT NULL,"
    " horizon bigint NOT NULL);"
    "INSERT INTO ggapd_head VALUES (%d, 0, 0);"
    "CREATE TABLE ggapd_records (kind text COLLATE \"C\", key text COLLATE \"C\","
    " written bigint NOT NULL, value text, checksum bigint, PRIMARY KEY (kind, key));"
    "CREATE INDEX ggapd_records_written ON ggapd_records (written);"
    "CREATE TABLE ggapd_members (id bigserial PRIMARY KEY, name text NOT NULL,"
    " application_name text NOT NULL, expires timestamptz NOT NULL, lease bigint);"
    /* Logical replication of the whole database would otherwise forbid updating it. */
    "ALTER TABLE ggapd_head REPLICA IDENTITY FULL";

static const char find_lease_column[] =
    "SELECT FROM pg_attribute WHERE attrelid = 'ggapd_members'::regclass AND attname = 'lease'";
static const char add_lease_column[] =
    "ALTER TABLE ggapd_members ADD COLUMN IF NOT EXISTS lease bigint";

static bool create_tables(struct session *session)
{
    char *script = memory_format(schema, STORE_FORMAT);
    bool made = session_run(session, script, NULL);
    free(script);
    return made || strcmp(session->code, DUPLICATE_TABLE) == 0;
}

static bool find_tables(struct session *session, bool create)
{
    PGresult *result = session_query(session, count_tables, NULL);
    if (!result)
        return false;
    bool has_head = session_integer(result, 0, 0) > 0;
    bool has_any = session_integer(result, 0, 1) > 0;
    PQclear(result);
    if (has_head)
        return true;
    if (has_any)
        return session_fail(session, "the store is damaged: the table ggapd_head is missing");
    return create ? create_tables(session) : session_fail(session, "there is no store there");
}

bool tables_connect(struct session *session, bool create)
{
    struct tables_head head;
    if (session_connect(session) && find_tables(session, create) &&
        tables_read_head(session, TABLES_READ_HEAD, &head))
        return true;
    session_drop(session);
    return false;
}

bool tables_extend_members(struct session *session)
{
    PGresult *column = session_query(session, find_lease_column, NULL);
    bool done = column && (PQntuples(column) > 0 || session_run(session, add_lease_column, NULL));
    PQclear(column);
    if (!done && strcmp(session->code, SESSION_NO_PRIVILEGE) == 0)
        session_fail(session, "the owner of the store's tables must run: %s", add_lease_column);
    return done;
}

bool tables_read_head(struct session *session, const char *statements, struct tables_head *head)
{
    PGresult *result = session_query(session, statements, NULL);
    if (!result)
        return false;
    bool readable = PQntuples(result) == 1 && session_integer(result, 0, 0) <= STORE_FORMAT;
    if (readable)
        *head = (struct tables_head){.format = (int)session_integer(result, 0, 0),
                                     .last_commit = (uint64_t)session_integer(result, 0, 1),
                                     .horizon = (uint64_t)session_integer(result, 0, 2),
                                     .is_replicated = *PQgetvalue(result, 0, 3) == 't'};
    else if (PQntuples(result) != 1)
        session_fail(session, "the store is damaged: ggapd_head must have one row");
    else
        session_fail(session,
                     "the store has format %" PRId64
                     ", from a newer ggapd; this one reads up to format %d",
                     session_integer(result, 0, 0), STORE_FORMAT);
    PQclear(result);
    return readable;
}
