/* What handlers share: reading parameters, and replies. Loop thread only, but for `write`. */
#ifndef GGAP_API_REPLY_H
#define GGAP_API_REPLY_H

#include "api/api.h"

/* A document that may be large, so a worker writes it from a snapshot, in gzip if that is wanted.
 */
struct reply {
    void (*write)(const struct reply *reply, struct buffer *out); /* NULL if `start` is all */
    const struct ledger *ledger;                                  /* set by reply_from_snapshot() */
    struct buffer start; /* optional: what the loop has already written; taken over */
    const char *type;    /* NULL for JSON */
    int status;          /* 0 for 200 */
    char tag[64];        /* optional: the ETag, quoted */
    bool bulky;          /* usually large, so not written at all while reply memory is used up */
    bool plain;          /* never sent in gzip */

    /* For `write` to use as it likes. They may point into the request or the live ledger. */
    const void *subject;
    const char *text;
    int64_t number;
    const struct scope *scope;
    const void *retained; /* reference-counted; reply_render() releases it */
};

void reply_from_snapshot(struct api *api, struct http_request *request, struct reply reply);

/* For JSON that the loop has written, which it takes over. Only gzip needs a worker. */
void reply_from_buffer(struct api *api, struct http_request *request, struct buffer text);

/* The rest of this group is for handlers that run their own workers. */

/* Whether a body of this size should go to this client in gzip. */
bool reply_is_worth_gzip(const struct http_request *request, size_t size);
/* Replaces the text with its gzip, unless it is small. Not on the loop. */
void reply_pack(struct buffer *text);
/* Empties `out`. NULL if it is large and `limits.reply_memory` is used up. Any thread. */
struct blob *reply_take_body(struct api *api, struct buffer *out);
/* Writes the body, or gives NULL likewise. Releases the reply's ledger. Not on the loop. */
struct blob *reply_render(struct api *api, struct reply *reply, bool in_gzip);
/* Sends a body, plain or in gzip, with the reply's type, status and tag. For NULL, a 503. */
void reply_send(struct http_request *request, const struct reply *reply, struct blob *body);

/* Whether the client takes a delta (RFC 3229) in place of a whole document. */
bool reply_may_be_delta(const struct http_request *request);
/* Gives the reply the status and headers of one. */
void reply_mark_delta(struct http_request *request, struct reply *reply);

void reply_not_modified(struct http_request *request, const char *tag);

/* Sets the ETag that If-Match takes on a write. */
void reply_tag_revision(struct http_request *request, int64_t revision);

void reply_error(struct http_request *request, const struct error *error);
/* 507, or 503 if it may have been stored. `what` is "write" or "report". */
void reply_not_stored(const struct api *api, struct http_request *request, const char *what,
                      const char *failure);
void reply_not_found(struct http_request *request, const char *kind, const char *id);

/* These leave the value alone if the parameter is absent. False means that they have replied. */
bool query_integer(struct http_request *request, const char *name, int64_t least, int64_t most,
                   int64_t *value);
bool query_seconds(struct http_request *request, const char *name, double *seconds);
bool query_flag(struct http_request *request, const char *name, bool *value);

/* For the link to a next page: adds `before` and the percent-encoded text, unless that is NULL. */
void reply_add_to_link(struct buffer *link, const char *before, const char *text);

/* Whether the value of an If-None-Match header is "*" or lists the quoted tag. */
bool header_lists_tag(const char *header, const char *tag);

#endif
