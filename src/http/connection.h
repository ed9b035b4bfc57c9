/*
 * The server's connections, and the limits that evhttp lacks: on their number, on the time that a
 * request or reply takes, on the bytes buffered, and on who may send a body. Private to this
 * folder. Loop thread only.
 */
#ifndef GGAP_HTTP_CONNECTION_H
#define GGAP_HTTP_CONNECTION_H

#include "http/request_set.h"

struct http_connection;
struct http_connections;

/*
 * Judges a request whose body is still to come, and takes over the head's `wire`. Returns its
 * route, or NULL after http_connection_refuse().
 */
typedef const struct http_route *http_head_judge(struct http_connection *connection,
                                                 const struct http_head *head, void *argument);

/* `requests` must outlive them. Free them after evhttp, which closes each connection. */
struct http_connections *http_connections_create(struct http_request_set *requests,
                                                 http_head_judge *judge, void *argument);
void http_connections_free(struct http_connections *all);

/* For evhttp_set_bevcb(), with the connections as its argument. */
struct bufferevent *http_connections_accept(struct event_base *base, void *argument);

/* Closes or refuses the connections that are past their deadline. Call it a few times a second. */
void http_connections_sweep(struct http_connections *all);

size_t http_connections_count(const struct http_connections *all);
/* The configured limit, or less if the process has too few descriptors for it. */
size_t http_connections_limit(const struct http_connections *all);

/* The three steps of a request. The connection calls http_request_drop() if it closes first. */
struct http_connection *http_connection_begin(struct http_connections *all,
                                              struct http_request *request);
void http_connection_reply(struct http_connection *connection);
void http_connection_finish(struct http_connection *connection);

/*
 * Answers a request that is still arriving, discards the rest of it, and closes. Returns the
 * output, to which the caller adds further headers, the empty line and the body.
 */
struct evbuffer *http_connection_refuse(struct http_connection *connection, int status);

/* False if the connection was accepted past the limit and there is still no room for it. */
bool http_connection_admit(struct http_connection *connection);

#endif
