/* Blocking HTTP transfers, on libcurl's multi interface so that they can be cancelled. */
#include "http/blocking.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "base/clock.h"
#include "base/invariant.h"

#define CANCEL_CHECK_MS 100
#define CONNECT_SECONDS 10L

void blocking_open(struct blocking *session)
{
    curl_global_init(CURL_GLOBAL_DEFAULT);
    *session = (struct blocking){
        .owner = pthread_self(), .multi = curl_multi_init(), .easy = curl_easy_init()};
    curl_multi_setopt(session->multi, CURLMOPT_MAXCONNECTS, 8L);
}

void blocking_close(struct blocking *session)
{
    ASSERT_THREAD(session->owner);
    curl_easy_cleanup(session->easy);
    curl_multi_cleanup(session->multi);
    curl_global_cleanup();
}

CURL *blocking_prepare(struct blocking *session, const char *url)
{
    ASSERT_THREAD(session->owner);
    CURL *easy = session->easy;
    curl_easy_reset(easy);
    session->error[0] = '\0';
    curl_easy_setopt(easy, CURLOPT_URL, url);
    curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, session->error);
    curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(easy, CURLOPT_REDIR_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(easy, CURLOPT_PROXY, "");
    curl_easy_setopt(easy, CURLOPT_USERAGENT, program_invocation_short_name);
    curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT, CONNECT_SECONDS);
    curl_easy_setopt(easy, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    /* Else cancelling during a slow name lookup blocks until the lookup returns. */
    curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);
    return easy;
}

static CURLcode drive(CURLM *multi, bool (*goes_on)(void *), void *argument)
{
    while (goes_on(argument)) {
        int count = 0;
        if (curl_multi_perform(multi, &count) != CURLM_OK)
            return CURLE_FAILED_INIT;
        const CURLMsg *message = curl_multi_info_read(multi, &count);
        if (message)
            return message->data.result;
        curl_multi_poll(multi, NULL, 0, CANCEL_CHECK_MS, NULL);
    }
    return CURLE_ABORTED_BY_CALLBACK;
}

CURLcode blocking_perform_while(struct blocking *session, bool (*goes_on)(void *), void *argument)
{
    ASSERT_THREAD(session->owner);
    CURLcode code = CURLE_FAILED_INIT;
    if (curl_multi_add_handle(session->multi, session->easy) == CURLM_OK) {
        code = drive(session->multi, goes_on, argument);
        curl_multi_remove_handle(session->multi, session->easy);
    }
    if (code != CURLE_OK && !session->error[0])
        snprintf(session->error, sizeof session->error, "%s", curl_easy_strerror(code));
    return code;
}

static bool is_wanted(void *argument)
{
    const atomic_bool *const *cancel = argument;
    return !*cancel || !**cancel;
}

CURLcode blocking_perform(struct blocking *session, const atomic_bool *cancel)
{
    return blocking_perform_while(session, is_wanted, &cancel);
}

int blocking_status(const struct blocking *session)
{
    long status = 0;
    curl_easy_getinfo(session->easy, CURLINFO_RESPONSE_CODE, &status);
    return (int)status;
}

const char *blocking_header(const struct blocking *session, const char *name)
{
    struct curl_header *header = NULL;
    if (curl_easy_header(session->easy, name, 0, CURLH_HEADER, -1, &header) != CURLHE_OK)
        return NULL;
    return header->value;
}

bool blocking_pause(double seconds, const atomic_bool *cancel)
{
    double end = clock_monotonic() + seconds;
    while (!*cancel) {
        double left = fmin(end - clock_monotonic(), CANCEL_CHECK_MS / 1e3);
        if (left <= 0)
            return true;
        nanosleep(&(struct timespec){.tv_nsec = (long)(left * 1e9)}, NULL);
    }
    return false;
}
