/*
 * A blocking client of the daemons' API. It accepts gzip and follows no redirect. One thread for
 * each client.
 *
 * It stays with a daemon that works. A call goes on to the next, each once, after a failed
 * connection or a 503; and after a lost or missing reply too, if it is a GET or `repeatable`.
 * Of a daemon that keeps silent it asks /healthz, which tells a stalled one from a long job.
 */
#ifndef GGAP_HTTP_REMOTE_H
#define GGAP_HTTP_REMOTE_H

#include <jansson.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "base/buffer.h"

#define REMOTE_MAX_TOKEN 1024
#define REMOTE_MAX_TAG 127
#define REMOTE_MAX_SERVERS 16
#define REMOTE_MAX_LIST 2048 /* characters in all of their addresses */
#define REMOTE_PATIENCE 2.0  /* seconds */

/* Where the daemons are and how to reach them. */
struct remote_settings {
    /* Separated by commas: "[http://]host:port", perhaps with a path in front of /v1. */
    char servers[REMOTE_MAX_LIST + 1];
    /* The rest is optional; http/remote_options.h fills it in. */
    char token[REMOTE_MAX_TOKEN + 1]; /* if empty, $GGAP_TOKEN is sent */
    const char *ca_file;              /* in place of the system's authorities */
    const char *certificate, *key;    /* PEM files that identify the client */
    /* In place of REMOTE_PATIENCE: the silence before /healthz is asked, and the wait for that. */
    double patience;
    /* Starts at 0. Clients that share it change daemon together, even within a long poll. */
    atomic_uint *choice;
};

/* The token that calls will carry, or "". */
const char *remote_get_token(const struct remote_settings *settings);

/* Takes the body of a 2xx reply as it arrives. `restart` comes before each daemon's reply. */
struct remote_sink {
    void (*restart)(void *context);
    void (*take)(const char *bytes, size_t length, void *context);
    void *context;
};

struct remote_request {
    const char *method;
    const char *path;               /* with its query; see remote_add_id() */
    const char *body;               /* optional JSON */
    const char *unless;             /* optional tag, for If-None-Match */
    const char *only_if;            /* optional tag, for If-Match */
    double timeout;                 /* seconds for the whole exchange with one daemon */
    double wait;                    /* what a long poll asks for; a 503 at its end is the answer */
    bool repeatable;                /* a write that does no harm if two daemons carry it out */
    bool packs_body;                /* send it in gzip, unless it is short */
    const char *header;             /* optional: one more line */
    const struct remote_sink *sink; /* optional */
};

struct remote_reply {
    int status;                         /* 0 if no usable reply came */
    json_t *json;                       /* or NULL; the caller releases it */
    char tag[REMOTE_MAX_TAG + 1];       /* the ETag, or empty */
    char inventory[REMOTE_MAX_TAG + 1]; /* the header GGAP-Inventory, or empty */
    unsigned server;                    /* the position in the list of the daemon that it is from */
    double date;                        /* the header Date, in seconds since 1970; else 0 or less */
    bool can_undo;                      /* it has the header GGAP-Undo */
    bool uncertain; /* a daemon may have got the request, and has not answered it */
    bool lists;     /* `problem` names each address that was tried, with its cause */
    char problem[REMOTE_MAX_LIST + REMOTE_MAX_SERVERS * 256]; /* unless the status is 2xx or 304 */
};

struct remote;

/* Borrows both. Once `cancel` (optional) is true, calls fail at once. */
struct remote *remote_create(const struct remote_settings *settings, const atomic_bool *cancel);
void remote_free(struct remote *remote);

/* The address of the daemon in use, without any password. Lent until the client is freed. */
const char *remote_get_server(const struct remote *remote);

struct remote_reply remote_call(struct remote *remote, const struct remote_request *request);

/* The same, but the body of a 200 is left in `body` as it is, whatever its size. */
struct remote_reply remote_download(struct remote *remote, const struct remote_request *request,
                                    struct buffer *body);

/* Adds an id, percent-encoded, to a path or query. */
void remote_add_id(struct buffer *path, const char *id);

#endif
