/*
 * Keeps the table ggapd_members, and sends and receives the daemons' notifications. Each statement
 * is its own transaction with a small result, so a paused daemon holds no row lock. A renewal waits
 * for the standby like any commit: a primary that has been replaced must extend no lease.
 */
#include "store/roster.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "store/tables.h"
#include "store/text_array.h"

#define NOTICE_SIZE 7900 /* PostgreSQL takes under 8,000 bytes */

#define LEASE "$2::bigint * interval '1 millisecond'"
#define NOTIFY_REGROUPED "pg_notify(" TABLES_CHANNEL ", '" TABLES_REGROUPED "')"
#define IS_NO_MEMBER "application_name NOT IN (SELECT application_name FROM ggapd_members)"

static const char extend[] =
    "UPDATE ggapd_members SET expires = clock_timestamp() + " LEASE " WHERE id = $1 RETURNING id";
static const char next_id[] = "SELECT nextval(pg_get_serial_sequence('ggapd_members', 'id'))";
static const char enter[] =
    "INSERT INTO ggapd_members VALUES ($1, $3, $4, clock_timestamp() + " LEASE
    ") RETURNING " NOTIFY_REGROUPED;

/* If a failover undoes this, the row expires. */
static const char skip_standby[] = "SET synchronous_commit = local";
static const char leave[] = "DELETE FROM ggapd_members WHERE id = $1 RETURNING " NOTIFY_REGROUPED;

/*
 * Takes the lease of the other members, or the one given if none has any. Daemons do this in turn,
 * so all rows have the same. A released daemon's row has none.
 */
static const char agree[] =
    "SELECT pg_advisory_xact_lock(x'47474151'::int, hashtext(current_schema()));"
    "UPDATE ggapd_members SET lease = agreed,"
    " expires = greatest(expires, clock_timestamp() + agreed * interval '1 millisecond')"
    " FROM (SELECT coalesce(max(lease), %" PRId64 ") AS agreed FROM ggapd_members"
    "  WHERE id <> %" PRId64 ") AS others WHERE id = %" PRId64 " RETURNING lease";

/*
 * Deletes expired members and returns the sessions to end: all of theirs, and any of a non-member
 * that has held or awaited the write lock for longer than a lease.
 */
static const char reap[] =
    "WITH reaped AS (DELETE FROM ggapd_members WHERE id IN (SELECT id FROM ggapd_members"
    "  WHERE expires < clock_timestamp() AND id <> $1 FOR UPDATE SKIP LOCKED)"
    " RETURNING application_name, " NOTIFY_REGROUPED ")"
    "SELECT pid, application_name FROM pg_stat_activity"
    " WHERE datname = current_database() AND application_name ^@ '" SESSION_NAME_PREFIX "' AND"
    " (application_name IN (SELECT application_name FROM reaped) OR"
    "  xact_start < clock_timestamp() - " LEASE " AND " IS_NO_MEMBER " AND pid IN"
    "  (SELECT pid FROM pg_locks"
    "   WHERE relation = 'ggapd_head'::regclass AND mode = 'ExclusiveLock'))";
static const char end_session[] = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
                                  " WHERE pid = $1 AND application_name = $2 AND " IS_NO_MEMBER;

static const char tell[] =
    "SELECT count(pg_notify(" TABLES_CHANNEL ", notice)) FROM unnest($1::text[]) AS notice";

struct roster {
    char *url;
    char name[ROSTER_NAME_SIZE];
    int64_t lease, own_lease; /* milliseconds: in force, and configured */
    bool has_agreed;          /* its row is known to have `lease` */
    int64_t id;               /* 0 before joining */
    struct session session;
    bool has_connected, reconnected;
};

struct roster *roster_create(const char *location, const char *name, double lease)
{
    struct roster *roster = memory_allocate(1, sizeof *roster);
    roster->url = memory_copy_text(location);
    snprintf(roster->name, sizeof roster->name, "%s", name);
    text_make_printable(roster->name);
    roster->lease = roster->own_lease = (int64_t)ceil(lease * 1000);
    roster->session.url = roster->url;
    return roster;
}

void roster_free(struct roster *roster)
{
    if (!roster)
        return;
    if (roster->id && roster->session.connection &&
        session_run(&roster->session, skip_standby, NULL))
        session_run(&roster->session, leave, SESSION_PARAMETERS(SESSION_NUMBER(roster->id)));
    session_drop(&roster->session);
    free(roster->url);
    free(roster);
}

static bool fail(struct roster *roster)
{
    session_drop(&roster->session);
    return false;
}

static bool subscribe(struct session *session)
{
    PGresult *result =
        session_query(session, "SELECT 'LISTEN ' || quote_ident(" TABLES_CHANNEL ")", NULL);
    bool done = result && session_run(session, PQgetvalue(result, 0, 0), NULL);
    PQclear(result);
    return done;
}

/* Tables that vanish under a running daemon are not made again: that would hide the loss. */
static bool ensure_connection(struct roster *roster)
{
    if (roster->session.connection)
        return true;
    if (!tables_connect(&roster->session, !roster->has_connected) ||
        !tables_extend_members(&roster->session) || !subscribe(&roster->session))
        return false;
    roster->has_connected = roster->reconnected = true;
    return true;
}

static bool read_head(struct roster *roster, struct tables_head *head)
{
    return ensure_connection(roster) && tables_read_head(&roster->session, TABLES_READ_HEAD, head);
}

/* The id is taken first, so that the row is renewed even if the reply to its insertion is lost. */
static bool join(struct roster *roster)
{
    PGresult *result = session_query(&roster->session, next_id, NULL);
    if (!result)
        return false;
    roster->id = session_integer(result, 0, 0);
    roster->has_agreed = false;
    PQclear(result);
    return session_run(&roster->session, enter,
                       SESSION_PARAMETERS(SESSION_NUMBER(roster->id), SESSION_NUMBER(roster->lease),
                                          SESSION_TEXT(roster->name),
                                          SESSION_TEXT(session_name())));
}

static PGresult *query_as_member(struct roster *roster, const char *statement)
{
    return session_query(
        &roster->session, statement,
        SESSION_PARAMETERS(SESSION_NUMBER(roster->id), SESSION_NUMBER(roster->lease)));
}

static bool stay_or_join(struct roster *roster)
{
    PGresult *result = query_as_member(roster, extend);
    bool done = result && (PQntuples(result) > 0 || join(roster));
    PQclear(result);
    return done;
}

/*
 * Ends sessions one at a time: ending one of another role may be refused, and that must not spare
 * the rest.
 */
static bool remove_expired(struct roster *roster)
{
    struct session *session = &roster->session;
    PGresult *expired = query_as_member(roster, reap);
    bool done = expired != NULL;
    for (int i = 0; done && i < PQntuples(expired); i++)
        done = session_run(session, end_session,
                           SESSION_PARAMETERS(SESSION_TEXT(PQgetvalue(expired, i, 0)),
                                              SESSION_TEXT(PQgetvalue(expired, i, 1)))) ||
               strcmp(session->code, SESSION_NO_PRIVILEGE) == 0;
    PQclear(expired);
    return done;
}

static bool list_members(struct roster *roster, struct roster_list *list)
{
    PGresult *rows =
        session_query(&roster->session, "SELECT id, name FROM ggapd_members ORDER BY id", NULL);
    if (!rows)
        return false;
    list->self = roster->id;
    list->count = (size_t)PQntuples(rows);
    list->members = memory_allocate(list->count, sizeof *list->members);
    for (int i = 0; i < PQntuples(rows); i++) {
        list->members[i].id = session_integer(rows, i, 0);
        snprintf(list->members[i].name, ROSTER_NAME_SIZE, "%s", PQgetvalue(rows, i, 1));
    }
    PQclear(rows);
    return true;
}

static bool agree_on_lease(struct roster *roster, struct roster_list *list)
{
    if (!roster->has_agreed || (roster->lease != roster->own_lease && list->count == 1)) {
        char *statements = memory_format(agree, roster->own_lease, roster->id, roster->id);
        PGresult *result = session_query(&roster->session, statements, NULL);
        roster->has_agreed = result && PQntuples(result) > 0;
        if (roster->has_agreed)
            roster->lease = session_integer(result, 0, 0);
        else if (result)
            session_fail(&roster->session, "this daemon's lease ran out as it joined");
        PQclear(result);
        free(statements);
    }
    list->lease = (double)roster->lease / 1000;
    return roster->has_agreed;
}

bool roster_renew(struct roster *roster, struct roster_list *list)
{
    struct tables_head head;
    *list = (struct roster_list){0};
    if (read_head(roster, &head) && stay_or_join(roster) && remove_expired(roster) &&
        list_members(roster, list) && agree_on_lease(roster, list))
        return true;
    free(list->members);
    *list = (struct roster_list){0};
    return fail(roster);
}

static void pack_notices(const struct tree *heard, struct text_array *notices)
{
    struct buffer notice = {0};
    for (struct tree_cursor at = tree_first(heard); at.key;) {
        buffer_clear(&notice);
        buffer_add_text(&notice, TABLES_HEARD);
        do {
            buffer_add_text(&notice, at.key);
            buffer_add_char(&notice, '\n');
            tree_next(&at);
        } while (at.key && notice.length + strlen(at.key) < NOTICE_SIZE);
        text_array_add(notices, notice.data, notice.length);
    }
    buffer_free(&notice);
}

bool roster_tell(struct roster *roster, const struct tree *heard)
{
    if (tree_count(heard) == 0)
        return true;
    struct text_array notices = {0};
    pack_notices(heard, &notices);
    bool told =
        ensure_connection(roster) &&
        session_run(&roster->session, tell, SESSION_PARAMETERS(text_array_parameter(&notices)));
    text_array_clear(&notices);
    return told || fail(roster);
}

static void take_notice(char *notice, struct roster_news *news)
{
    if (notice[0] == TABLES_COMMITTED[0]) {
        /* This commit may be later than the head that was read, and no other notice will come. */
        uint64_t commit = strtoull(notice + 1, NULL, 10);
        if (commit > news->commit)
            news->commit = commit;
    } else if (notice[0] == TABLES_REGROUPED[0]) {
        news->regrouped = true;
    } else if (notice[0] == TABLES_HEARD[0]) {
        for (char *rest = notice + 1; rest && *rest;)
            tree_put(&news->heard, strsep(&rest, "\n"), NULL);
    }
}

bool roster_ask(struct roster *roster, struct roster_news *news)
{
    struct tables_head head;
    if (!read_head(roster, &head))
        return fail(roster);
    news->commit = head.last_commit;
    news->reconnected = roster->reconnected;
    news->regrouped = roster->reconnected = false;
    for (PGnotify *notice; (notice = PQnotifies(roster->session.connection)); PQfreemem(notice))
        if (notice->be_pid != roster->session.backend)
            take_notice(notice->extra, news);
    return true;
}

int roster_descriptor(const struct roster *roster)
{
    return roster->session.connection ? PQsocket(roster->session.connection) : -1;
}

bool roster_has_timed_out(const struct roster *roster)
{
    return roster->session.timed_out;
}

const char *roster_error(const struct roster *roster)
{
    return roster->session.error;
}
