/*
 * HTTP transfers that block their thread, one after another, over connections that are kept open.
 * Only http and https, and no proxy from the environment. The process must ignore SIGPIPE.
 * One thread for each session.
 */
#ifndef GGAP_HTTP_BLOCKING_H
#define GGAP_HTTP_BLOCKING_H

#include <curl/curl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

struct blocking {
    pthread_t owner; /* the thread that opened it */
    CURLM *multi;
    CURL *easy;
    char error[CURL_ERROR_SIZE]; /* why the last transfer failed */
};

void blocking_open(struct blocking *session);
void blocking_close(struct blocking *session);

/* Starts afresh. The caller sets further options on the handle that this returns. */
CURL *blocking_prepare(struct blocking *session, const char *url);

/* Ends with CURLE_ABORTED_BY_CALLBACK soon after `cancel`, which may be NULL, becomes true. */
CURLcode blocking_perform(struct blocking *session, const atomic_bool *cancel);

/* The same, but aborts when `goes_on` returns false. That is called many times a second. */
CURLcode blocking_perform_while(struct blocking *session, bool (*goes_on)(void *), void *argument);

/* The reply's status, or 0 before it has come. */
int blocking_status(const struct blocking *session);
/* A header of the reply, or NULL. Lent until the next call. */
const char *blocking_header(const struct blocking *session, const char *name);

/* Waits, but returns false soon after `cancel` becomes true. */
bool blocking_pause(double seconds, const atomic_bool *cancel);

#endif
