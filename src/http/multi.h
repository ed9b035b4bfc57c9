/* libcurl's multi interface on an event loop. The process must ignore SIGPIPE. Loop thread only. */
#ifndef GGAP_HTTP_MULTI_H
#define GGAP_HTTP_MULTI_H

#include <curl/curl.h>

struct event_base;

/* Add and remove transfers through `handle`. It must not move while it is open. */
struct http_multi {
    CURLM *handle;
    struct event_base *base;
    struct event *timer;
    /* Gets the transfer's CURLOPT_PRIVATE. It is called outside libcurl, and may remove it. */
    void (*finish)(void *transfer, CURLcode result);
};

void http_multi_open(struct http_multi *multi, struct event_base *base,
                     void (*finish)(void *transfer, CURLcode result));
/* Remove every transfer first. */
void http_multi_close(struct http_multi *multi);

#endif
