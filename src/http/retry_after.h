/* A server's wish for a pause: 429 or 503, with or without Retry-After. Any thread. */
#ifndef GGAP_HTTP_RETRY_AFTER_H
#define GGAP_HTTP_RETRY_AFTER_H

#include <curl/curl.h>
#include <stdbool.h>

/* Seconds. One mistaken reply must not stop the work for days. */
#define RETRY_AFTER_LONGEST 900.0

static inline bool retry_after_applies(int status)
{
    return status == 429 || status == 503;
}

/*
 * The seconds that a Retry-After header asks for; 0 if it is NULL, malformed or past. A date counts
 * from the reply's Date header, which may be NULL, as the two clocks may differ.
 */
double retry_after_parse(const char *value, const char *date);

/* The same, of the handle's last reply. */
double retry_after_read(CURL *easy);

#endif
