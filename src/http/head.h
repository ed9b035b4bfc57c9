/*
 * A request's first line and headers, read from a copy as they arrive, since evhttp shows none
 * until it has the whole body. evhttp may read a malformed head in another way, so what is found
 * here only decides whether a body is worth receiving. Private to this folder. One thread.
 */
#ifndef GGAP_HTTP_HEAD_H
#define GGAP_HTTP_HEAD_H

#include <event2/buffer.h>
#include <event2/http.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/buffer.h"

#define HTTP_HEAD_CHUNKED (-1)

/* Appends the last `count` bytes of `input`, up to the empty line. True once that has come. */
bool http_head_collect(struct buffer *text, struct evbuffer *input, size_t count);

/* The length of the body that a whole head declares, or HTTP_HEAD_CHUNKED. */
int64_t http_head_find_length(const char *text);

struct http_head {
    enum evhttp_cmd_type command; /* 0 for a method that no route can have */
    const char *uri;              /* in the text */
    struct evhttp_request *wire;  /* only its input headers are set; the caller frees it */
};

/* Takes a whole head apart, in place. False if it is malformed. */
bool http_head_parse(char *text, struct http_head *head);

/* "GET", "HEAD", ... or "other". */
const char *http_head_name_method(enum evhttp_cmd_type command);

#endif
