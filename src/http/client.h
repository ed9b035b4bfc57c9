/*
 * Outgoing HTTP: libcurl's multi interface on the event loop. It speaks only http and https, only
 * to allowed addresses, through no proxy, and follows no redirect. Calls never wait for each
 * other, even to one host. The process must ignore SIGPIPE. Loop thread only.
 */
#ifndef GGAP_HTTP_CLIENT_H
#define GGAP_HTTP_CLIENT_H

#include "base/blob.h"
#include "http/address.h"

struct cutoff;
struct event_base;
struct http_client;
struct http_call;

/* Lent for the length of the callback. */
struct http_call_outcome {
    int status;         /* 0 if no reply came */
    const char *error;  /* why not, or else NULL */
    const char *body;   /* the reply's first bytes, as printable UTF-8 */
    double retry_after; /* as retry_after_read() gives it */
};

struct http_post {
    const char *url;
    const char *const *headers; /* optional: "Name: value" lines, then NULL */
    struct blob *body;
    double timeout; /* seconds for the whole exchange */
    /* Called once, never from http_client_post(). The call is already gone by then. */
    void (*done)(const struct http_call_outcome *outcome, void *argument);
    void *argument;
};

/* Copies `allow`. */
struct http_client *http_client_create(struct event_base *base, const struct address_list *allow);

/* Replaces the list, for every connection that is yet to be opened. */
void http_client_allow(struct http_client *client, const struct address_list *allow);

/* Trusts only the authorities in this file, or the system's for NULL. Copies the path. */
void http_client_trust(struct http_client *client, const char *ca_file);

/* Before the first call: puts every socket under `cutoff`, which must outlive the client. */
void http_client_confine(struct http_client *client, struct cutoff *cutoff);

/* Cancels what is still under way. Accepts NULL. */
void http_client_free(struct http_client *client);

/* Keeps its own copy of, or reference to, everything in `post`. */
struct http_call *http_client_post(struct http_client *client, const struct http_post *post);

/* `done` will not be called. */
void http_call_cancel(struct http_call *call);

#endif
