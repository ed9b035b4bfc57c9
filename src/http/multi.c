/* Watches the sockets and the timer that libcurl asks for, and reports finished transfers. */
#include "http/multi.h"

#include "http/timer.h"

static void on_ready(evutil_socket_t descriptor, short events, void *argument)
{
    struct http_multi *multi = argument;
    int ready =
        (events & EV_READ ? CURL_CSELECT_IN : 0) | (events & EV_WRITE ? CURL_CSELECT_OUT : 0);
    int count = 0;
    curl_multi_socket_action(multi->handle, ready ? descriptor : CURL_SOCKET_TIMEOUT, ready,
                             &count);
    for (CURLMsg *message; (message = curl_multi_info_read(multi->handle, &count));) {
        char *transfer = NULL;
        curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &transfer);
        if (message->msg == CURLMSG_DONE)
            multi->finish(transfer, message->data.result);
    }
}

static int watch_socket(CURL *easy, curl_socket_t descriptor, int what, void *argument, void *watch)
{
    (void)easy;
    struct http_multi *multi = argument;
    if (watch)
        event_free(watch);
    watch = NULL;
    if (what != CURL_POLL_REMOVE) {
        int events = (what & CURL_POLL_IN ? EV_READ : 0) | (what & CURL_POLL_OUT ? EV_WRITE : 0);
        watch = event_new(multi->base, descriptor, (short)(events | EV_PERSIST), on_ready, multi);
        event_add(watch, NULL);
    }
    curl_multi_assign(multi->handle, descriptor, watch);
    return 0;
}

static int set_timer(CURLM *handle, long milliseconds, void *argument)
{
    (void)handle;
    struct http_multi *multi = argument;
    if (milliseconds < 0)
        event_del(multi->timer);
    else
        timer_start(multi->timer, (double)milliseconds / 1000);
    return 0;
}

void http_multi_open(struct http_multi *multi, struct event_base *base,
                     void (*finish)(void *transfer, CURLcode result))
{
    curl_global_init(CURL_GLOBAL_DEFAULT);
    *multi = (struct http_multi){.handle = curl_multi_init(),
                                 .base = base,
                                 .timer = evtimer_new(base, on_ready, multi),
                                 .finish = finish};
    curl_multi_setopt(multi->handle, CURLMOPT_SOCKETFUNCTION, watch_socket);
    curl_multi_setopt(multi->handle, CURLMOPT_SOCKETDATA, multi);
    curl_multi_setopt(multi->handle, CURLMOPT_TIMERFUNCTION, set_timer);
    curl_multi_setopt(multi->handle, CURLMOPT_TIMERDATA, multi);
}

void http_multi_close(struct http_multi *multi)
{
    curl_multi_cleanup(multi->handle);
    event_free(multi->timer);
    curl_global_cleanup();
}
