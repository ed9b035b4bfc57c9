/* What the server knows of its requests; private to this folder. Loop thread only. */
#ifndef GGAP_HTTP_REQUEST_SET_H
#define GGAP_HTTP_REQUEST_SET_H

#include <event2/http.h>
#include <pthread.h>
#include <sys/queue.h>

#include "http/head.h"
#include "http/server.h"
#include "http/target.h"

#define HTTP_OUT_OF_MEMORY                                                                        \
    "the daemon is out of memory for this body, so nothing was stored; try again, or send it in " \
    "parts"

struct http_request_set {
    pthread_t thread; /* the loop's */
    struct event_base *base;
    const struct http_server_settings *settings; /* NULL once the server has gone */
    LIST_HEAD(, http_request) parked;
    size_t parked_count;
    size_t buffered; /* bytes of requests that are arriving or unanswered */
    size_t open;     /* requests whose client is there and whose reply is not yet written */
    size_t owners;   /* the server, and each request, as it may outlive the server */
    bool stopping;
    struct event *emptied; /* optional; activated when `open` falls to 0 */
};

struct http_request {
    struct http_request_set *set;
    struct evhttp_request *wire;        /* NULL once the connection has closed */
    struct http_connection *connection; /* valid while `wire` is */
    const char *uri;                    /* likewise */
    bool is_preview; /* it has only its head, and a reply closes the connection */
    struct http_target target;
    const char *parameters[HTTP_MAX_SEGMENTS];
    struct evbuffer *body;
    size_t body_size;
    const void *caller; /* reference-counted, or NULL */
    bool answered;
    const struct http_route *route; /* NULL until one matches */
    enum evhttp_cmd_type command;
    double arrived;

    /* While parked: */
    LIST_ENTRY(http_request) link;
    struct event *watch;
    void (*expired)(struct http_request *request, void *argument);
    void *argument;
};

struct http_request_set *http_request_set_create(struct event_base *base);
void http_request_set_release(struct http_request_set *set);

/* The caller fills in `connection`, `target` and `parameters`. */
struct http_request *http_request_open(struct http_request_set *set, struct evhttp_request *wire);

/* The same for a request whose body is still to come. Takes over the head's `wire`. */
struct http_request *http_request_open_preview(struct http_request_set *set,
                                               const struct http_head *head);
/* Frees a preview that was not refused. */
void http_request_end_preview(struct http_request *request);

/* Tells the request that its connection is closing. */
void http_request_drop(struct http_request *request);

void http_request_set_end_parked(struct http_request_set *set,
                                 bool (*test)(const struct http_request *request, void *argument),
                                 void *argument);

/* Sets `stopping` and expires every parked request now. */
void http_request_set_stop(struct http_request_set *set);

#endif
