#include "api/body.h"

#include <strings.h>

#include "base/gzip.h"

/* Parsing this much takes well under a millisecond, so it is not worth a worker. */
#define SMALL_BODY 8192

bool body_open(struct body *body, struct http_request *request, int64_t limit)
{
    *body = (struct body){.limit = (size_t)limit};
    const char *name = http_request_header(request, "Content-Encoding");
    bool says_gzip = name && (strcasecmp(name, "gzip") == 0 || strcasecmp(name, "x-gzip") == 0);
    if (name && *name && !says_gzip && strcasecmp(name, "identity") != 0) {
        http_request_add_header(request, "Accept-Encoding", "gzip");
        http_reply_problem(request, 415, NULL,
                           "this Content-Encoding is not supported; use gzip, or leave it out");
        return false;
    }
    body->text.data = http_request_body(request, &body->text.length);
    /* No JSON starts like gzip, so a forgotten header does no harm. */
    body->compressed = gzip_is_packed(body->text);
    if (says_gzip && body->text.length && !body->compressed) {
        http_reply_problem(request, 400, NULL,
                           "Content-Encoding says gzip, but the body is not gzip; compress it, "
                           "or leave the header out");
        return false;
    }
    return true;
}

bool body_is_small(const struct body *body)
{
    return !body->compressed && body->text.length <= SMALL_BODY;
}

bool body_decode(struct body *body, struct error *error)
{
    struct decoded decoded;
    bool good = decode_input(body->text, body->limit, DECODE_UNCHECKED, &decoded, error);
    body->text = decoded.text;
    body->storage = decoded.storage;
    return good;
}

void body_release(struct body *body)
{
    buffer_free(&body->storage);
    body->text = (struct text){"", 0};
}
