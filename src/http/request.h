/*
 * One request to the server. It lives until it is answered, however long that takes and even if
 * the client or the server has gone meanwhile. Every http_reply function frees it, with all the
 * text that it lent. Loop thread only, but a worker may read what was lent.
 */
#ifndef GGAP_HTTP_REQUEST_H
#define GGAP_HTTP_REQUEST_H

#include <jansson.h>
#include <stdbool.h>

#include "base/blob.h"

#define HTTP_JSON "application/json"

enum http_method {
    HTTP_GET,
    HTTP_POST,
    HTTP_PUT,
    HTTP_PATCH,
    HTTP_DELETE,
};

struct http_request;

/* The decoded path segment that matched the route's `index`th pair of braces. */
const char *http_request_parameter(const struct http_request *request, size_t index);

/* The decoded value of a query parameter: "" if it has none, NULL if it is absent. */
const char *http_request_query(const struct http_request *request, const char *name);

/* NULL if absent, or once the client is gone. Lent only until control returns to the loop. */
const char *http_request_header(const struct http_request *request, const char *name);

/* Whether the client has gone. It must be answered all the same. */
bool http_request_is_abandoned(const struct http_request *request);

/* The weight that a header such as Accept-Encoding gives to a choice: 0 refuses it. */
double http_request_weigh(const struct http_request *request, const char *name, const char *choice);
#define HTTP_UNLISTED (-1.0)

/* Whether Accept-Encoding allows gzip, and does not prefer a plain reply. */
bool http_request_accepts_gzip(const struct http_request *request);

/* Who sent it, as the gate found: a reference-counted value that the request retains, or NULL. */
void http_request_set_caller(struct http_request *request, const void *caller);
const void *http_request_caller(const struct http_request *request);

/* The whole body, copied into one block, or NULL if memory is short. A worker may call it. */
const char *http_request_body(struct http_request *request, size_t *size);

/* These do not copy the whole body, and so are quick enough for the loop. */
size_t http_request_body_size(const struct http_request *request);
bool http_request_body_starts(const struct http_request *request, const char *prefix);

/* Adds a header to the coming reply. A value with a control character is left out. */
void http_request_add_header(struct http_request *request, const char *name, const char *format,
                             ...) __attribute__((format(printf, 3, 4)));

/*
 * Parks the request as a long poll. Unless it is answered first, `expired` is called once: after
 * `seconds` (HTTP_MAX_WAIT at most), when the client leaves or sends more, or when the server
 * stops. It is never called from this call, and must answer the request.
 */
void http_request_park(struct http_request *request, double seconds,
                       void (*expired)(struct http_request *request, void *argument),
                       void *argument);
#define HTTP_MAX_WAIT 300.0

/* Cancels the wait without answering, for a reply that a worker has yet to prepare. */
void http_request_unpark(struct http_request *request);

/* Sends `body` without copying it; the caller keeps its own reference. Both may be NULL. */
void http_reply(struct http_request *request, int status, const char *type, struct blob *body);

/* For small documents. Takes over the caller's reference to `document`. */
void http_reply_json(struct http_request *request, int status, json_t *document);

/* An RFC 9457 error. `pointer` is the JSON Pointer of the field at fault, or NULL. */
void http_reply_problem(struct http_request *request, int status, const char *pointer,
                        const char *format, ...) __attribute__((format(printf, 4, 5)));

/* The same from `detail` and any further members, in an object that it takes over. */
void http_reply_problem_with(struct http_request *request, int status, json_t *members);

/* Logs it, and gives a 503. */
void http_reply_out_of_memory(struct http_request *request);

/* A 503 with Retry-After. */
void http_reply_busy(struct http_request *request, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
