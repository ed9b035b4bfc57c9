/*
 * Runs statements on a non-blocking libpq connection, and detects a dead or frozen server.
 *
 * A commit waits for a synchronous standby without end: no timeout of the server's applies, and its
 * backend outlives the socket. So a session that gives up ends that backend itself.
 */
#include "store/session.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "store/database_hosts.h"
#include "store/database_url.h"

#define SILENCE 3.0        /* seconds without a byte, before the server counts as silent */
#define LONGEST_WAIT 600.0 /* even for a statement that is said to be running */
#define LONGEST_SEARCH 5.0 /* after which reconnecting tries no further host */
#define MOST_STALLS 2      /* for a patient session */
#define OLDEST_SERVER 120000
#define READ_ONLY "25006"

#define NO_ANSWER "it does not answer"
#define NO_STANDBY "no synchronous standby confirms its commits"

/*
 * Setting synchronous_commit, even to the value it has, keeps a reload of the server from lowering
 * it. Only a warning tells of a commit that no standby has. The keepalives let the server free the
 * backend and the locks of a daemon that is cut off. Sequential scans are off because every
 * statement has an index, which the query planner might pass over on stale statistics.
 */
static const char setup[] =
    "SET enable_seqscan = off; SET jit = off; SET statement_timeout = 0; SET lock_timeout = 0;"
    "SET default_transaction_isolation = 'read committed'; SET client_min_messages = warning;"
    "SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 1; SET tcp_keepalives_count = 5;"
    "SET tcp_user_timeout = 10000;"
    "SELECT pg_backend_pid(), set_config('synchronous_commit',"
    " CASE current_setting('synchronous_commit') WHEN 'remote_apply' THEN 'remote_apply'"
    " ELSE 'on' END, false)";

/* It takes the role that logged in to see or end a backend, and no grant. */
#define AS_LOGIN "SET LOCAL ROLE NONE;"
#define OWN_BACKEND                                                     \
    " FROM pg_stat_activity WHERE pid = %d AND pid <> pg_backend_pid()" \
    " AND application_name = current_setting('application_name')"

/* No row if it is idle. Otherwise, whether it waits for a standby, or behind a commit that does. */
static const char find_wait[] =
    AS_LOGIN "SELECT (wait_event = 'SyncRep' OR wait_event_type = 'Lock' AND EXISTS"
             " (SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep'"
             "  AND query_start < clock_timestamp() - interval '0.5 s')) IS TRUE" OWN_BACKEND
             " AND state !~ '^idle'";
static const char end_backend[] = AS_LOGIN "SELECT pg_terminate_backend(pid)" OWN_BACKEND;

enum statement_progress {
    STATEMENT_LOST,
    STATEMENT_RUNNING,
    STATEMENT_AWAITS_STANDBY,
    STATEMENT_UNKNOWN,
};

static char process_name[64];

static void choose_name(void)
{
    uint64_t token = 0;
    if (getrandom(&token, sizeof token, 0) != sizeof token)
        token = (uint64_t)(clock_wall() * 1e6) * (uint64_t)getpid();
    snprintf(process_name, sizeof process_name, SESSION_NAME_PREFIX "%016" PRIx64, token);
}

const char *session_name(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, choose_name);
    return process_name;
}

const char *session_digits(char digits[24], int64_t number)
{
    snprintf(digits, 24, "%" PRId64, number);
    return digits;
}

int64_t session_integer(const PGresult *result, int row, int column)
{
    return strtoll(PQgetvalue(result, row, column), NULL, 10);
}

bool session_fail(struct session *session, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(session->error, sizeof session->error, format, arguments);
    va_end(arguments);
    session->error[strcspn(session->error, "\n")] = '\0'; /* libpq's further lines are hints */
    text_make_printable(session->error);
    session->away = session->timed_out = false;
    session->code[0] = '\0';
    return false;
}

void session_drop(struct session *session)
{
    PQfinish(session->connection);
    session->connection = NULL;
}

void session_leave_host(struct session *session)
{
    session_drop(session);
    session->host = (session->host + 1) % database_hosts_count(session->url);
}

static bool lose(struct session *session, const char *cause)
{
    session_fail(session, "the database is unavailable: %s", cause);
    session->away = true;
    session_drop(session);
    return false;
}

static bool lose_connection(struct session *session)
{
    return lose(session, PQerrorMessage(session->connection));
}

static bool time_out(struct session *session, const char *cause)
{
    lose(session, cause);
    session_leave_host(session);
    session->timed_out = true;
    return false;
}

/* A broken connection, a shutdown or cancellation, a standby, and two timeouts. */
static bool means_away(const char *code)
{
    static const char *const prefixes[] = {"08", "57", READ_ONLY, "25P03", "55P03"};
    for (size_t i = 0; i < ARRAY_LENGTH(prefixes); i++)
        if (strncmp(code, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    return false;
}

static void fail_with(struct session *session, const PGresult *result)
{
    const char *code = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    const char *message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
    if (!message)
        message = PQresultErrorMessage(result);
    if (!code || means_away(code) || PQstatus(session->connection) != CONNECTION_OK) {
        lose(session, message);
        if (code && strcmp(code, READ_ONLY) == 0)
            session_leave_host(session);
        return;
    }
    session_fail(session, "%s", message);
    snprintf(session->code, sizeof session->code, "%s", code);
}

/* The warning has no code of its own, and its text is in the server's language. */
static void take_notice(void *argument, const PGresult *notice)
{
    struct session *session = argument;
    const char *source = PQresultErrorField(notice, PG_DIAG_SOURCE_FILE);
    if (source && strcmp(source, "syncrep.c") == 0)
        session->wait_ended = true;
}

/* Takes over the connection, even one that failed. */
static bool adopt(struct session *session, PGconn *connection)
{
    session->connection = connection;
    if (PQstatus(connection) != CONNECTION_OK || PQsetnonblocking(connection, true) != 0)
        return false;
    PQsetNoticeReceiver(connection, take_notice, session);
    return true;
}

/* Writers wait for a reconnection, so that leaves the remaining hosts to the next attempt. */
static bool open_connection(struct session *session, bool reconnects)
{
    struct buffer causes = {0};
    double deadline = reconnects ? clock_monotonic() + LONGEST_SEARCH : INFINITY;
    size_t left = database_hosts_count(session->url);
    while (!adopt(session, database_hosts_connect(session->url, session->host, session_name()))) {
        const char *cause = PQerrorMessage(session->connection);
        buffer_add_format(&causes, "%s%.*s", causes.length ? "; " : "", (int)strcspn(cause, "\n"),
                          cause);
        session_leave_host(session);
        if (--left == 0 || clock_monotonic() > deadline) {
            lose(session, causes.data);
            break;
        }
    }
    buffer_free(&causes);
    return session->connection != NULL;
}

/* Polls at least once after the time is up, since this process may be the one that was paused. */
static bool await_socket(const struct session *session, short events, double seconds)
{
    struct pollfd socket = {.fd = PQsocket(session->connection), .events = events};
    double deadline = clock_monotonic() + seconds;
    int ready = 0;
    do
        ready = poll(&socket, 1, (int)ceil(fmax(deadline - clock_monotonic(), 0) * 1000));
    while (ready < 0 && errno == EINTR);
    return ready > 0;
}

/* NOLINTBEGIN(misc-no-recursion): a probe has no `backend`, and so starts no probe of its own */

static PGresult *query_backend(struct session *session, const char *format, int backend)
{
    char *statements = memory_format(format, backend);
    PGresult *result = session_query(session, statements, NULL);
    free(statements);
    return result;
}

/* Asks on a second connection. A server that refuses that at once is full, not frozen. */
static enum statement_progress ask_progress(const struct session *session, struct session *probe)
{
    double start = clock_monotonic();
    if (!probe->connection &&
        !adopt(probe,
               database_hosts_connect_beside(session->url, session->connection, session_name()))) {
        session_drop(probe);
        return clock_monotonic() - start < 1 ? STATEMENT_UNKNOWN : STATEMENT_LOST;
    }
    PGresult *result = query_backend(probe, find_wait, session->backend);
    enum statement_progress progress = STATEMENT_LOST;
    if (result && PQntuples(result) > 0)
        progress = *PQgetvalue(result, 0, 0) == 't' ? STATEMENT_AWAITS_STANDBY : STATEMENT_RUNNING;
    PQclear(result);
    return progress;
}

/*
 * After one stall every silence counts, as a lock that passes from one stalled commit to the next
 * can look like progress.
 */
static bool may_wait(struct session *session, enum statement_progress progress)
{
    if (!session->patient || progress == STATEMENT_LOST)
        return false;
    return (progress == STATEMENT_RUNNING && !session->stalls) || ++session->stalls < MOST_STALLS;
}

static bool await_server(struct session *session, short events)
{
    double deadline = clock_monotonic() + LONGEST_WAIT;
    if (await_socket(session, events, SILENCE))
        return true;
    if (!session->backend)
        return time_out(session, NO_ANSWER);
    struct session probe = {.url = session->url};
    enum statement_progress progress = STATEMENT_RUNNING;
    bool answered = false;
    for (bool waits = true; waits && !answered;) {
        progress = ask_progress(session, &probe);
        waits = may_wait(session, progress) && clock_monotonic() < deadline;
        answered = await_socket(session, events, waits ? SILENCE : 0.25);
    }
    if (!answered && probe.connection)
        PQclear(query_backend(&probe, end_backend, session->backend));
    session_drop(&probe);
    return answered ||
           time_out(session, progress == STATEMENT_AWAITS_STANDBY ? NO_STANDBY : NO_ANSWER);
}

static bool await_result(struct session *session)
{
    for (;;) {
        int unsent = PQflush(session->connection);
        if (unsent < 0)
            return lose_connection(session);
        if (!PQisBusy(session->connection))
            return true;
        if (!await_server(session, unsent ? POLLIN | POLLOUT : POLLIN))
            return false;
        if (!PQconsumeInput(session->connection))
            return lose_connection(session);
    }
}

static bool send_statement(struct session *session, const char *statement,
                           const struct session_parameter *parameters)
{
    if (!session->connection)
        return lose(session, "the connection is lost");
    if (!parameters)
        return PQsendQuery(session->connection, statement) || lose_connection(session);
    const char *values[SESSION_MAX_PARAMETERS];
    int sizes[SESSION_MAX_PARAMETERS], binary[SESSION_MAX_PARAMETERS];
    int count = 0;
    for (; parameters[count].data; count++) {
        assert(count < SESSION_MAX_PARAMETERS && parameters[count].size <= INT_MAX);
        values[count] = parameters[count].data;
        sizes[count] = (int)parameters[count].size;
        binary[count] = sizes[count] > 0;
    }
    return PQsendQueryParams(session->connection, statement, count, NULL, values, sizes, binary,
                             0) ||
           lose_connection(session);
}

PGresult *session_query(struct session *session, const char *statement,
                        const struct session_parameter *parameters)
{
    if (!send_statement(session, statement, parameters))
        return NULL;
    PGresult *last = NULL;
    bool failed = false;
    session->wait_ended = false;
    while (session->connection && await_result(session)) {
        PGresult *result = PQgetResult(session->connection);
        if (!result)
            break;
        PQclear(last);
        last = result;
        if (PQresultStatus(result) != PGRES_COMMAND_OK &&
            PQresultStatus(result) != PGRES_TUPLES_OK) {
            fail_with(session, result);
            failed = true;
        }
    }
    if (session->wait_ended)
        lose(session, "the wait for a synchronous standby was cancelled");
    if (!failed && session->connection)
        return last;
    PQclear(last);
    return NULL;
}

/* NOLINTEND(misc-no-recursion) */

bool session_run(struct session *session, const char *statement,
                 const struct session_parameter *parameters)
{
    PGresult *result = session_query(session, statement, parameters);
    bool done = result != NULL;
    PQclear(result);
    return done;
}

static bool check_server(struct session *session)
{
    const char *encoding = PQparameterStatus(session->connection, "server_encoding");
    if (PQserverVersion(session->connection) < OLDEST_SERVER)
        return session_fail(session, "the server must be PostgreSQL 12 or later");
    if (encoding && strcmp(encoding, "UTF8") != 0 && strcmp(encoding, "SQL_ASCII") != 0)
        return session_fail(session, "the database's encoding is %s, and must be UTF8", encoding);
    return true;
}

/* The last connection's backend may still be there, with its locks, if no probe could end it. */
static bool set_up(struct session *session, int last_backend)
{
    if (last_backend)
        PQclear(query_backend(session, end_backend, last_backend));
    PGresult *result = session->connection ? session_query(session, setup, NULL) : NULL;
    if (result)
        session->backend = (int)session_integer(result, 0, 0);
    PQclear(result);
    return session->backend != 0;
}

bool session_connect(struct session *session)
{
    session_drop(session);
    const char *fault = database_url_check(session->url);
    if (fault)
        return session_fail(session, "it %s", fault);
    int last_backend = session->backend;
    session->backend = 0;
    if (open_connection(session, last_backend != 0) && check_server(session) &&
        set_up(session, last_backend))
        return true;
    session_drop(session);
    session->backend = last_backend;
    return false;
}
