/*
 * One connection to PostgreSQL, on which no call waits long for a server that has vanished or
 * frozen, or for its standby. A statement that writes succeeds only once the synchronous standbys,
 * if any, have its commit. One thread at a time. Start from {.url = ...}; end with session_drop().
 */
#ifndef GGAP_STORE_SESSION_H
#define GGAP_STORE_SESSION_H

#include <libpq-fe.h>

#include "store/store.h"

/* How the application_name of every session starts. */
#define SESSION_NAME_PREFIX "ggapd "
#define SESSION_MAX_PARAMETERS 5
#define SESSION_NO_PRIVILEGE "42501" /* a value of `code` */

struct session {
    const char *url;    /* borrowed */
    bool patient;       /* waits for as long as the server says that the statement is running */
    PGconn *connection; /* NULL while there is none */
    int backend;        /* the id of the server's process, kept after the connection is dropped */
    size_t host;        /* which of the URL's it is connected to, or will try first */
    unsigned stalls;    /* checks that showed no progress; zero it when a transaction succeeds */
    bool wait_ended;    /* the server has stopped this statement's wait for a standby */

    /* Of the last failure. One that is `away` has dropped the connection. */
    bool away, timed_out;
    char code[sizeof "SQLST"];
    char error[STORE_ERROR_SIZE];
};

/* A text, or with a size, a value in PostgreSQL's binary form. A list of them ends with {0}. */
struct session_parameter {
    const char *data;
    size_t size;
};

#define SESSION_PARAMETERS(...) ((const struct session_parameter[]){__VA_ARGS__, {0}})
#define SESSION_TEXT(text) ((struct session_parameter){(text), 0})
#define SESSION_NUMBER(number) SESSION_TEXT(session_digits((char[24]){0}, (int64_t)(number)))

const char *session_digits(char digits[24], int64_t number);

/* The application_name that all sessions of this process have, and those of no other. */
const char *session_name(void);

bool session_connect(struct session *session);
void session_drop(struct session *session);
/* Drops the connection, and has the next one try the URL's other hosts first. */
void session_leave_host(struct session *session);

/*
 * Runs one statement, or with NULL for the parameters, several in one round trip. Returns the last
 * result, for PQclear(), or NULL on failure.
 */
PGresult *session_query(struct session *session, const char *statement,
                        const struct session_parameter *parameters);
bool session_run(struct session *session, const char *statement,
                 const struct session_parameter *parameters);

int64_t session_integer(const PGresult *result, int row, int column);

/* Records a failure that is not the connection's. Returns false. */
bool session_fail(struct session *session, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
