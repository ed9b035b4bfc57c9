/* A request's body on its way to a parser: taken on the loop, then decoded on any one thread. */
#ifndef GGAP_API_BODY_H
#define GGAP_API_BODY_H

#include "base/decode.h"
#include "http/request.h"

struct body {
    struct text text; /* as sent, and UTF-8 after body_decode(); `data` is NULL if never opened */
    size_t limit;
    bool compressed;
    struct buffer storage;
};

/* Returns false after answering a request whose Content-Encoding is unknown or untrue. */
bool body_open(struct body *body, struct http_request *request, int64_t limit);

/* Whether decoding and parsing it are quick enough for the loop. */
bool body_is_small(const struct body *body);

bool body_decode(struct body *body, struct error *error);

/* Frees the decoded text. */
void body_release(struct body *body);

#endif
