/* Sets up evhttp and its listening sockets, routes requests, and stops cleanly. */
#include "http/server.h"

#include <errno.h>
#include <event2/keyvalq_struct.h>
#include <event2/listener.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/invariant.h"
#include "base/log.h"
#include "base/memory.h"
#include "http/address.h"
#include "http/connection.h"
#include "http/timer.h"

#define HEADER_LIMIT 32768
#define MOST_HEADERS 200
#define DEFAULT_IDLE_TIMEOUT 60.0
#define TICK_INTERVAL 0.25
#define WARNING_INTERVAL 60.0
#define EVERY_METHOD 0xffff

static const struct {
    int commands;
    const char *names;
} methods[] = {
    [HTTP_GET] = {EVHTTP_REQ_GET | EVHTTP_REQ_HEAD, "GET, HEAD"},
    [HTTP_POST] = {EVHTTP_REQ_POST, "POST"},
    [HTTP_PUT] = {EVHTTP_REQ_PUT, "PUT"},
    [HTTP_PATCH] = {EVHTTP_REQ_PATCH, "PATCH"},
    [HTTP_DELETE] = {EVHTTP_REQ_DELETE, "DELETE"},
};

struct http_server {
    struct http_server_settings settings;
    struct evhttp *http;
    struct http_request_set *requests;
    struct http_connections *connections;
    double next_warning;
    struct evhttp_bound_socket **sockets;
    size_t socket_count;
    struct event *tick;
    void (*stopped)(void *argument);
    void *stopped_argument;
};

static bool check_query(struct http_request *request)
{
    const char *allowed = request->route->query;
    const char *unknown = http_target_unknown_query(&request->target, allowed);
    if (unknown)
        http_reply_problem(request, HTTP_BADREQUEST, NULL,
                           "unknown query parameter \"%s\"; allowed here: %s", unknown,
                           allowed && *allowed ? allowed : "none");
    return !unknown;
}

/* `allowed` has a bit for each method that the path does have. */
static void refuse_method(struct http_request *request, unsigned allowed)
{
    char names[64] = "";
    size_t length = 0;
    for (size_t method = 0; method < ARRAY_LENGTH(methods); method++)
        if (allowed & 1U << method)
            length += (size_t)snprintf(names + length, sizeof names - length, "%s%s",
                                       length ? ", " : "", methods[method].names);
    http_request_add_header(request, "Allow", "%s", names);
    http_reply_problem(request, HTTP_BADMETHOD, NULL, "this path allows only %s", names);
}

static void refuse_path(struct http_request *request)
{
    /* Without the query, where a client may have put its token. */
    http_reply_problem(request, HTTP_NOTFOUND, NULL,
                       "no route matches %.*s; a / inside an id is written %%2F",
                       (int)strcspn(request->uri, "?"), request->uri);
}

static bool passes_gate(const struct http_server *server, const struct http_route *route,
                        struct http_request *request)
{
    return !server->settings.gate || server->settings.gate(request, route, server->settings.guard);
}

/* Lets a warning through once a minute, however often its cause recurs. */
static bool is_warning_due(double *next)
{
    double now = clock_monotonic();
    if (now < *next)
        return false;
    *next = now + WARNING_INTERVAL;
    return true;
}

static void refuse_connection(struct http_server *server, struct http_request *request)
{
    size_t limit = http_connections_limit(server->connections);
    if (is_warning_due(&server->next_warning))
        log_warning("refusing clients: %zu connections are open (limits.connections)", limit);
    http_reply_busy(request, "%zu connections are open already (limits.connections)", limit);
}

/* Sets the request's route. False means that it has replied. */
static bool route_request(struct http_server *server, struct http_request *request, bool admitted)
{
    unsigned allowed = 0;
    for (size_t i = 0; i < server->settings.route_count; i++) {
        const struct http_route *route = &server->settings.routes[i];
        memset(request->parameters, 0, sizeof request->parameters);
        if (!http_target_match(&request->target, route->pattern, request->parameters))
            continue;
        if (methods[route->method].commands & (int)request->command) {
            request->route = route;
            if (admitted || route->handle == server->settings.probes[0] ||
                route->handle == server->settings.probes[1])
                return passes_gate(server, route, request) && check_query(request);
            refuse_connection(server, request);
            return false;
        }
        allowed |= 1U << route->method;
    }
    if (!passes_gate(server, NULL, request))
        return false;
    if (allowed)
        refuse_method(request, allowed);
    else
        refuse_path(request);
    return false;
}

/* libevent reads no body after HEAD or an unusual method, and would take it for a request. */
static bool may_leave_body_unread(const struct http_request *request)
{
    int reads_body =
        EVHTTP_REQ_GET | EVHTTP_REQ_POST | EVHTTP_REQ_PUT | EVHTTP_REQ_PATCH | EVHTTP_REQ_DELETE;
    return !((int)request->command & reads_body) &&
           (http_request_header(request, "Content-Length") ||
            http_request_header(request, "Transfer-Encoding"));
}

/* Headers are limited in number because a long poll keeps them all in memory. */
static bool has_too_many_headers(struct evhttp_request *wire)
{
    size_t count = 0;
    for (const struct evkeyval *header = TAILQ_FIRST(evhttp_request_get_input_headers(wire));
         header; header = TAILQ_NEXT(header, next))
        count++;
    return count > MOST_HEADERS;
}

/* All that needs no body. False means that it has replied. */
static bool check_head(struct http_server *server, struct http_request *request, bool admitted)
{
    const char *fault = http_target_parse(&request->target, request->uri);
    if (fault)
        http_reply_problem(request, HTTP_BADREQUEST, NULL, "%s", fault);
    else if (has_too_many_headers(request->wire))
        http_reply_problem(request, 431, NULL, "a request may have %d headers", MOST_HEADERS);
    else if (server->requests->stopping)
        http_reply_busy(request, "the server is stopping");
    else
        return route_request(server, request, admitted);
    return false;
}

static const struct http_route *on_head(struct http_connection *connection,
                                        const struct http_head *head, void *argument)
{
    struct http_server *server = argument;
    struct http_request *request = http_request_open_preview(server->requests, head);
    request->connection = connection;
    if (!check_head(server, request, http_connection_admit(connection)))
        return NULL;
    const struct http_route *route = request->route;
    http_request_end_preview(request);
    return route;
}

/* The head is checked again: this is evhttp's reading of it, and a token may have gone since. */
static void on_request(struct evhttp_request *wire, void *argument)
{
    struct http_server *server = argument;
    ASSERT_THREAD(server->requests->thread);
    struct http_request *request = http_request_open(server->requests, wire);
    request->connection = http_connection_begin(server->connections, request);
    bool admitted = http_connection_admit(request->connection);
    if (!admitted || may_leave_body_unread(request))
        http_request_add_header(request, "Connection", "close");
    if (!check_head(server, request, admitted))
        return;
    if (server->settings.dispatch)
        server->settings.dispatch(request, request->route, server->settings.context);
    else
        request->route->handle(request, server->settings.context);
}

/*
 * Out of descriptors, a listener stays readable and the loop would spin. This callback gets
 * evhttp's argument and cannot reach the server, so the server's periodic tick turns the listener
 * back on.
 */
static void on_accept_error(struct evconnlistener *listener, void *argument)
{
    (void)argument;
    static double next_warning;
    int cause = errno;
    if (is_warning_due(&next_warning))
        log_warning("cannot accept connections for now: %s", strerror(cause));
    evconnlistener_disable(listener);
}

static void close_listeners(struct http_server *server)
{
    while (server->socket_count)
        evhttp_del_accept_socket(server->http, server->sockets[--server->socket_count]);
    event_del(server->tick);
}

static void on_tick(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct http_server *server = argument;
    if (server->requests->stopping) {
        close_listeners(server);
        return;
    }
    for (size_t i = 0; i < server->socket_count; i++)
        evconnlistener_enable(evhttp_bound_socket_get_listener(server->sockets[i]));
    http_connections_sweep(server->connections);
}

struct http_server *http_server_create(struct event_base *base,
                                       const struct http_server_settings *settings)
{
    struct http_server *server = memory_allocate(1, sizeof *server);
    server->settings = *settings;
    server->requests = http_request_set_create(base);
    server->requests->settings = &server->settings;
    server->connections = http_connections_create(server->requests, on_head, server);
    server->tick = event_new(base, -1, EV_PERSIST, on_tick, server);
    server->http = evhttp_new(base);
    struct timeval timeout =
        timer_interval(settings->idle_timeout > 0 ? settings->idle_timeout : DEFAULT_IDLE_TIMEOUT);
    evhttp_set_timeout_tv(server->http, &timeout);
    evhttp_set_max_headers_size(server->http, HEADER_LIMIT);
    evhttp_set_max_body_size(server->http, settings->body_limit);
    /* So that a client which is still sending gets to read its 413. */
    evhttp_set_flags(server->http, EVHTTP_SERVER_LINGERING_CLOSE);
    evhttp_set_allowed_methods(server->http, EVERY_METHOD);
    evhttp_set_default_content_type(server->http, NULL);
    evhttp_set_bevcb(server->http, http_connections_accept, server->connections);
    evhttp_set_gencb(server->http, on_request, server);
    return server;
}

/* Takes over the listener. Returns its port. */
static int serve(struct http_server *server, struct evconnlistener *listener)
{
    evutil_socket_t descriptor = evconnlistener_get_fd(listener);
    /* Accepted sockets inherit it. Without it, mid-sized replies wait 40 ms for an ACK. */
    int on = 1;
    setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    server->sockets = memory_resize(server->sockets, server->socket_count + 1,
                                    sizeof(struct evhttp_bound_socket *));
    server->sockets[server->socket_count++] = evhttp_bind_listener(server->http, listener);
    evconnlistener_set_error_cb(listener, on_accept_error);
    timer_start(server->tick, TICK_INTERVAL);

    struct sockaddr_storage bound = {0};
    socklen_t length = sizeof bound;
    getsockname(descriptor, (struct sockaddr *)&bound, &length);
    struct address_endpoint endpoint = address_describe((struct sockaddr *)&bound, length);
    log_info(bound.ss_family == AF_INET6 ? "listening on [%s]:%s" : "listening on %s:%s",
             endpoint.host, endpoint.port);
    return (int)strtol(endpoint.port, NULL, 10);
}

/* Returns NULL, or the cause of failure. */
static const char *open_listener(struct event_base *base, const struct address_endpoint *endpoint,
                                 struct evconnlistener **listener)
{
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    int fault = getaddrinfo(endpoint->host, endpoint->port, &hints, &found);
    if (fault)
        return gai_strerror(fault);
    for (const struct addrinfo *next = found; next && !*listener; next = next->ai_next) {
        *listener = evconnlistener_new_bind(
            base, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE,
            SOMAXCONN, next->ai_addr, (int)next->ai_addrlen);
        fault = errno;
        /*
         * Do not try the name's next address: clients would then reach either us or the program
         * that has this one.
         */
        if (!*listener && fault == EADDRINUSE)
            break;
    }
    freeaddrinfo(found);
    return *listener ? NULL : strerror(fault);
}

int http_server_listen(struct http_server *server, const char *address)
{
    ASSERT_THREAD(server->requests->thread);
    struct address_endpoint endpoint;
    struct evconnlistener *listener = NULL;
    const char *fault = address_parse_endpoint(address, &endpoint);
    if (!fault)
        fault = open_listener(server->requests->base, &endpoint, &listener);
    if (!fault)
        return serve(server, listener);
    log_error("cannot listen on %s: %s", address, fault);
    return -1;
}

bool http_server_is_local(const struct http_server *server)
{
    for (size_t i = 0; i < server->socket_count; i++)
        if (!address_is_bound_locally(evhttp_bound_socket_get_fd(server->sockets[i])))
            return false;
    return true;
}

void http_server_end_parked(struct http_server *server,
                            bool (*test)(const struct http_request *request, void *argument),
                            void *argument)
{
    ASSERT_THREAD(server->requests->thread);
    http_request_set_end_parked(server->requests, test, argument);
}

static int get_socket_option(int descriptor, int name)
{
    int value = 0;
    socklen_t length = sizeof value;
    return getsockopt(descriptor, SOL_SOCKET, name, &value, &length) == 0 ? value : 0;
}

int http_server_adopt(struct http_server *server, int descriptor)
{
    ASSERT_THREAD(server->requests->thread);
    if (!get_socket_option(descriptor, SO_ACCEPTCONN) ||
        get_socket_option(descriptor, SO_PROTOCOL) != IPPROTO_TCP) {
        log_error("cannot listen on descriptor %d: it is not a listening TCP socket", descriptor);
        return -1;
    }
    evutil_make_socket_nonblocking(descriptor);
    evutil_make_socket_closeonexec(descriptor);
    return serve(server,
                 evconnlistener_new(server->requests->base, NULL, NULL,
                                    LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, descriptor));
}

struct http_load http_server_load(const struct http_server *server)
{
    ASSERT_THREAD(server->requests->thread);
    return (struct http_load){http_connections_count(server->connections),
                              server->requests->parked_count};
}

static void cancel_stop(struct http_server *server)
{
    if (server->requests->emptied)
        event_free(server->requests->emptied);
    server->requests->emptied = NULL;
}

static void on_stopped(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct http_server *server = argument;
    cancel_stop(server);
    server->stopped(server->stopped_argument);
}

void http_server_stop(struct http_server *server, double grace, void (*stopped)(void *argument),
                      void *argument)
{
    ASSERT_THREAD(server->requests->thread);
    /*
     * The listeners are only disabled here; the next tick closes them, once epoll has dropped them.
     * A closed descriptor cannot be removed from epoll, which would go on reporting a socket that
     * systemd also holds.
     */
    for (size_t i = 0; i < server->socket_count; i++)
        evconnlistener_disable(evhttp_bound_socket_get_listener(server->sockets[i]));
    timer_start(server->tick, 0.001);
    http_request_set_stop(server->requests);
    cancel_stop(server);
    server->stopped = stopped;
    server->stopped_argument = argument;
    server->requests->emptied = evtimer_new(server->requests->base, on_stopped, server);
    timer_start(server->requests->emptied, server->requests->open ? grace : 0);
}

void http_server_free(struct http_server *server)
{
    if (!server)
        return;
    ASSERT_THREAD(server->requests->thread);
    cancel_stop(server);
    http_request_set_stop(server->requests);
    evhttp_free(server->http);
    http_connections_free(server->connections);
    server->requests->settings = NULL;
    http_request_set_release(server->requests);
    event_free(server->tick);
    free(server->sockets);
    free(server);
}
