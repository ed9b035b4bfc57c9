/* What handlers share: reading parameters, and replies. Loop thread only, but for `write`. */
#ifndef GGAP_API_REPLY_H
#define GGAP_API_REPLY_H

#include "api/api.h"

/* A document that may be large, so a worker writes it from a snapshot. */
struct reply {
    void (*write)(const struct reply *reply, struct buffer *out);
    const struct ledger *ledger; /* set by reply_from_snapshot() */
    struct buffer start;         /* optional: what the loop has already written; taken over */
    const char *type;            /* NULL for JSON */
    bool bulky; /* usually large, so not written at all while reply memory is used up */

    /* For `write` to use as it likes. They may point into the request or the live ledger. */
    const void *subject;
    const char *text;
    int64_t number;
    const struct token *controller;
};

void reply_from_snapshot(struct api *api, struct http_request *request, struct reply reply);

/* Empties `out`. NULL if it is large and `limits.reply_memory` is used up. Any thread. */
struct blob *reply_take_body(struct api *api, struct buffer *out);
void reply_no_room(struct http_request *request);

/* Sets the ETag that If-Match takes on a write. */
void reply_tag_revision(struct http_request *request, int64_t revision);

void reply_error(struct http_request *request, const struct error *error);
/* 507, or 503 if the database is away. `what` is "write" or "report". */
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

/* Whether the value of an If-Match or If-None-Match header is "*" or lists the quoted tag. */
bool header_lists_tag(const char *header, const char *tag);

#endif
