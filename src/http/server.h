/*
 * An HTTP server on evhttp: listens, applies the limits, and hands each request to the handler of
 * its route. The process must ignore SIGPIPE. Loop thread only.
 */
#ifndef GGAP_HTTP_SERVER_H
#define GGAP_HTTP_SERVER_H

#include <stddef.h>
#include <stdint.h>

#include "http/request.h"

struct bufferevent;
struct event_base;
struct http_server;

struct http_route {
    enum http_method method; /* HTTP_GET serves HEAD too */
    const char *pattern;     /* "/v1/nodes/{id}/plan": braces match one segment, not empty */
    /* Must answer exactly once, now or later. */
    void (*handle)(struct http_request *request, void *context);
    const char *query; /* the parameters allowed, such as "zone wait"; any other gets 400 */
    int access;        /* for the gate */
};

/* A request that has just been answered. The texts are constants. */
struct http_outcome {
    const struct http_route *route; /* NULL if none matched */
    const char *method;             /* "GET", "HEAD", ... or "other" */
    int status;
    double seconds; /* from its last byte to the reply */
    bool waited;    /* it was a long poll, so `seconds` is no measure of speed */
};

/* 0 is no limit. */
struct http_limits {
    unsigned connections;
    int64_t body_memory; /* bytes of all requests that are arriving or unanswered */
    double request_time; /* seconds to send a whole request, and again to read its reply */
};

struct http_server_settings {
    const struct http_route *routes; /* must outlive the server; the first match wins */
    size_t route_count;
    void *context;       /* for the handlers */
    int64_t body_limit;  /* bytes */
    double idle_timeout; /* seconds that a client may stay silent or stalled; 0 means 60 */
    struct http_limits limits;
    /* Optional. The handlers of health probes, which are served even past the connection limit. */
    void (*probes[2])(struct http_request *request, void *context);
    /* Optional. Called with `context` in place of a route's handler; it calls that, or replies. */
    void (*dispatch)(struct http_request *request, const struct http_route *route, void *context);
    /* Optional. Called with `context` once for each reply, until the server is freed. */
    void (*observe)(const struct http_outcome *outcome, void *context);

    /*
     * Optional. Sees each request first; `route` is NULL if none fits. False: it has refused it. If
     * a body is still to come, it sees the request before that, and again once it is whole.
     */
    bool (*gate)(struct http_request *request, const struct http_route *route, void *guard);
    /* Optional. Makes the stream of each new connection, and never returns NULL. */
    struct bufferevent *(*open_stream)(struct event_base *base, void *guard);
    void *guard;
};

struct http_server *http_server_create(struct event_base *base,
                                       const struct http_server_settings *settings);

/*
 * Listens on "HOST:PORT" or "[IPV6]:PORT", where port 0 takes a free one, and logs
 * "listening on HOST:PORT". Returns the port, or -1 after logging the cause.
 */
int http_server_listen(struct http_server *server, const char *address);

/* Whether only this machine can reach it, judged by the address that each socket is bound to. */
bool http_server_is_local(const struct http_server *server);

/* Ends now, as if their time were up, the parked requests that `test` picks. */
void http_server_end_parked(struct http_server *server,
                            bool (*test)(const struct http_request *request, void *argument),
                            void *argument);

/*
 * As http_server_listen(), for a TCP socket that is listening already. Takes over the descriptor on
 * success.
 */
int http_server_adopt(struct http_server *server, int descriptor);

struct http_load {
    size_t connections, polls;
};
struct http_load http_server_load(const struct http_server *server);

/*
 * Begins a clean stop: accepts no more connections, answers new requests with 503 and ends every
 * parked request. Calls `stopped` from the loop once all replies are written, or after `grace`
 * seconds.
 */
void http_server_stop(struct http_server *server, double grace, void (*stopped)(void *argument),
                      void *argument);

/*
 * Ends parked requests and closes every connection. A request that is still unanswered stays
 * valid, and answering it just frees it. Accepts NULL.
 */
void http_server_free(struct http_server *server);

#endif
