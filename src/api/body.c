/* Unpacks and decodes a request's body, and checks it against the limits. */
#include "api/body.h"

#include <strings.h>

#include "json/allocation.h"

#define GZIP_MAGIC "\x1f\x8b"
#define GZIP_BEST_RATIO 1032
/* What is made of a body, up to its commit, takes about this many times its text. */
#define ROOM_PER_BYTE 4

bool body_open(struct body *body, struct http_request *request, int64_t limit,
               struct json_limits shape)
{
    *body = (struct body){.request = request, .limit = (size_t)limit, .shape = shape};
    const char *name = http_request_header(request, "Content-Encoding");
    bool says_gzip = name && (strcasecmp(name, "gzip") == 0 || strcasecmp(name, "x-gzip") == 0);
    if (name && *name && !says_gzip && strcasecmp(name, "identity") != 0) {
        http_request_add_header(request, "Accept-Encoding", "gzip");
        http_reply_problem(request, 415, NULL,
                           "this Content-Encoding is not supported; use gzip, or leave it out");
        return false;
    }
    body->size = http_request_body_size(request);
    /* No JSON starts like gzip, so a forgotten header does no harm. */
    body->compressed = http_request_body_starts(request, GZIP_MAGIC);
    if (says_gzip && body->size && !body->compressed) {
        http_reply_problem(request, 400, NULL,
                           "Content-Encoding says gzip, but the body is not gzip; compress it, "
                           "or leave the header out");
        return false;
    }
    return true;
}

size_t body_text_bound(const struct body *body)
{
    return body->compressed ? body->size * GZIP_BEST_RATIO : body->size;
}

bool body_decode(struct body *body, struct error *error)
{
    body->text.data = http_request_body(body->request, &body->text.length);
    if (!body->text.data)
        return error_set_memory(error);
    struct decoded decoded;
    bool good = decode_input(body->text, body->limit, DECODE_UNCHECKED, &decoded, error);
    body->text = decoded.text;
    body->storage = decoded.storage;
    json_allocation_watch(ROOM_PER_BYTE * body->text.length);
    return good && json_limits_check(body->text, body->shape, error);
}

void body_release(struct body *body)
{
    json_allocation_end_watch();
    buffer_free(&body->storage);
    body->text = (struct text){"", 0};
}
