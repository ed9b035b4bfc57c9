/* An empty schema for one test, on the server whose URL is in GGAP_TEST_POSTGRES. */
#ifndef GGAP_TESTS_DATABASE_H
#define GGAP_TESTS_DATABASE_H

#include <libpq-fe.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "support/unit.h"

#define DATABASE_SKIPPED 77 /* the exit status that Automake counts as a skipped test */
#define IN_DATABASE(test) cmocka_unit_test_setup_teardown(test, database_create, database_remove)

static inline bool database_is_given(void)
{
    if (getenv("GGAP_TEST_POSTGRES"))
        return true;
    puts("PostgreSQL's tests are skipped: GGAP_TEST_POSTGRES names no server; ./run check has one");
    return false;
}

/* The first value of the last statement, as a number, or 0. */
static inline int64_t database_ask(PGconn *connection, const char *statements)
{
    PGresult *result = PQexec(connection, statements);
    assert_string_equal(PQresultErrorMessage(result), "");
    int64_t number = PQntuples(result) ? strtoll(PQgetvalue(result, 0, 0), NULL, 10) : 0;
    PQclear(result);
    return number;
}

static inline PGconn *database_connect(const char *url)
{
    PGconn *connection = PQconnectdb(url);
    assert_string_equal(PQerrorMessage(connection), "");
    database_ask(connection, "SET client_min_messages = error");
    return connection;
}

static inline int64_t database_run(const char *url, const char *statements)
{
    PGconn *connection = database_connect(url);
    int64_t number = database_ask(connection, statements);
    PQfinish(connection);
    return number;
}

/* Repeats a query until it gives a number other than 0. */
static inline void database_await(const char *url, const char *query)
{
    for (int tries = 0; !database_run(url, query); tries++) {
        assert_true(tries < 6000);
        usleep(10000);
    }
}

/* The state is the schema's URL. */
static inline int database_create(void **state)
{
    static int count;
    const char *server = getenv("GGAP_TEST_POSTGRES");
    if (!server)
        abort();
    char *create = memory_format("CREATE SCHEMA test_%d_%d", getpid(), ++count);
    database_run(server, create);
    *state = memory_format("%s%coptions=-csearch_path%%3D%s", server,
                           strchr(server, '?') ? '&' : '?', strrchr(create, ' ') + 1);
    free(create);
    return 0;
}

static inline int database_remove(void **state)
{
    char *drop =
        memory_format("SET lock_timeout = '10s'; DROP SCHEMA %s CASCADE", strrchr(*state, 'D') + 1);
    database_run(*state, drop);
    free(drop);
    free(*state);
    return 0;
}

#endif
