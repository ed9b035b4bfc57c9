/* Runs statements on a non-blocking libpq connection, and detects a dead or frozen server. */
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

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "store/database_url.h"

#define SILENCE 3.0        /* seconds without a byte, before the server counts as silent */
#define LONGEST_WAIT 600.0 /* even for a statement that is said to be running */
#define OLDEST_SERVER 120000

/*
 * Setting synchronous_commit, even to the value it has, keeps a reload of the server from turning
 * it off. Sequential scans are off because every statement has an index, which the query planner
 * might pass over on stale statistics.
 */
static const char setup[] =
    "SET enable_seqscan = off; SET jit = off; SET statement_timeout = 0; SET lock_timeout = 0;"
    "SET default_transaction_isolation = 'read committed';"
    "SELECT pg_backend_pid(), set_config('synchronous_commit',"
    " coalesce(nullif(current_setting('synchronous_commit'), 'off'), 'on'), false)";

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

/* A broken connection, a shutdown or cancellation, a standby, and two timeouts. */
static bool means_away(const char *code)
{
    static const char *const prefixes[] = {"08", "57", "25006", "25P03", "55P03"};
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
        return;
    }
    session_fail(session, "%s", message);
    snprintf(session->code, sizeof session->code, "%s", code);
}

static void ignore_notice(void *argument, const char *message)
{
    (void)argument, (void)message;
}

/*
 * The URL overrides the settings listed before it. The connect blocks, because only then does libpq
 * apply connect_timeout to each host.
 */
static bool open_connection(struct session *session)
{
    const char *const settings[][2] = {
        {"connect_timeout", "3"},
        {"keepalives_idle", "5"},
        {"keepalives_interval", "1"},
        {"keepalives_count", "5"},
        {"tcp_user_timeout", "10000"},
        {"target_session_attrs", "read-write"},
        {"dbname", session->url},
        {"client_encoding", "UTF8"},
        {"application_name", session_name()},
    };
    const char *keywords[ARRAY_LENGTH(settings) + 1] = {0};
    const char *values[ARRAY_LENGTH(settings) + 1] = {0};
    for (size_t i = 0; i < ARRAY_LENGTH(settings); i++) {
        keywords[i] = settings[i][0];
        values[i] = settings[i][1];
    }
    session->connection = PQconnectdbParams(keywords, values, true);
    if (PQstatus(session->connection) != CONNECTION_OK ||
        PQsetnonblocking(session->connection, true) != 0)
        return lose_connection(session);
    PQsetNoticeProcessor(session->connection, ignore_notice, NULL);
    return true;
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

/*
 * Asks, on a second connection, whether the statement still runs. A server that refuses that
 * connection at once is full, not frozen.
 */
static bool is_running(const struct session *session) /* NOLINT(misc-no-recursion): not patient */
{
    struct session probe = {.url = session->url};
    double start = clock_monotonic();
    if (!open_connection(&probe))
        return clock_monotonic() - start < 1;
    PGresult *result =
        session_query(&probe, "SELECT FROM pg_stat_activity WHERE pid = $1 AND state !~ '^idle'",
                      SESSION_PARAMETERS(SESSION_NUMBER(session->backend)));
    bool running = result && PQntuples(result) > 0;
    PQclear(result);
    session_drop(&probe);
    return running;
}

static bool await_server(struct session *session, short events) /* NOLINT(misc-no-recursion) */
{
    double deadline = clock_monotonic() + LONGEST_WAIT;
    do {
        if (await_socket(session, events, SILENCE))
            return true;
    } while (session->patient && clock_monotonic() < deadline && is_running(session));
    if (await_socket(session, events, session->patient ? 0.25 : 0))
        return true;
    lose(session, "it does not answer");
    session->timed_out = true;
    return false;
}

static bool await_result(struct session *session) /* NOLINT(misc-no-recursion) */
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

/* NOLINTNEXTLINE(misc-no-recursion) */
PGresult *session_query(struct session *session, const char *statement,
                        const struct session_parameter *parameters)
{
    if (!send_statement(session, statement, parameters))
        return NULL;
    PGresult *last = NULL;
    bool failed = false;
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
    if (!failed && session->connection)
        return last;
    PQclear(last);
    return NULL;
}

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

bool session_connect(struct session *session)
{
    session_drop(session);
    session->backend = 0;
    const char *fault = database_url_check(session->url);
    if (fault)
        return session_fail(session, "it %s", fault);
    if (!open_connection(session))
        return false;
    PGresult *result = check_server(session) ? session_query(session, setup, NULL) : NULL;
    if (!result) {
        session_drop(session);
        return false;
    }
    session->backend = (int)session_integer(result, 0, 0);
    PQclear(result);
    return true;
}
