/* A request's body on its way to a parser: taken on the loop, then decoded on any one thread. */
#ifndef GGAP_API_BODY_H
#define GGAP_API_BODY_H

#include "base/decode.h"
#include "http/request.h"
#include "json/limits.h"

struct body {
    struct http_request *request; /* NULL if never opened */
    struct text text;             /* UTF-8, after body_decode() */
    size_t size, limit;           /* its bytes as sent; the most allowed once decoded */
    struct json_limits shape;
    bool compressed;
    struct buffer storage;
};

/* Returns false after answering a request whose Content-Encoding is unknown or untrue. */
bool body_open(struct body *body, struct http_request *request, int64_t limit,
               struct json_limits shape);

/* The most text that it can hold. */
size_t body_text_bound(const struct body *body);

/*
 * Also checks its shape against the limits. Until body_release(), on the same thread, a parse fails
 * with ERROR_MEMORY rather than exhaust the memory.
 */
bool body_decode(struct body *body, struct error *error);

/* Frees the decoded text. */
void body_release(struct body *body);

#endif
