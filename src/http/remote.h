/* A blocking client of the daemon's API. It follows no redirect. One thread for each client. */
#ifndef GGAP_HTTP_REMOTE_H
#define GGAP_HTTP_REMOTE_H

#include <jansson.h>
#include <stdatomic.h>

#include "base/buffer.h"

#define REMOTE_MAX_TOKEN 1024

/* Where the daemon is and how to reach it. */
struct remote_settings {
    const char *server; /* "[http://]host:port", perhaps with a path in front of /v1 */
    /* The rest is optional; http/remote_options.h fills it in. */
    char token[REMOTE_MAX_TOKEN + 1]; /* if empty, $GGAP_TOKEN is sent */
    const char *ca_file;              /* in place of the system's authorities */
    const char *certificate, *key;    /* PEM files that identify the client */
};

/* The token that calls will carry, or "". */
const char *remote_get_token(const struct remote_settings *settings);

struct remote_request {
    const char *method;
    const char *path;    /* with its query; see remote_add_id() */
    const char *body;    /* optional JSON */
    const char *unless;  /* optional tag, for If-None-Match */
    const char *only_if; /* optional tag, for If-Match */
    double timeout;      /* seconds for the whole exchange */
};

struct remote_reply {
    int status;        /* 0 if no usable reply came */
    json_t *json;      /* or NULL; the caller releases it */
    char tag[128];     /* the ETag, or empty */
    char problem[512]; /* for people, unless the status is 2xx or 304 */
};

struct remote;

/* Borrows both. Once `cancel` (optional) is true, calls fail at once. */
struct remote *remote_create(const struct remote_settings *settings, const atomic_bool *cancel);
void remote_free(struct remote *remote);

struct remote_reply remote_call(struct remote *remote, const struct remote_request *request);

/* The same, but the body of a 200 is added to `body` as it is, whatever its size. */
struct remote_reply remote_download(struct remote *remote, const struct remote_request *request,
                                    struct buffer *body);

/* Adds an id, percent-encoded, to a path or query. */
void remote_add_id(struct buffer *path, const char *id);

#endif
