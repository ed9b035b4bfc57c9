/* Writes large replies on workers within a memory limit; error replies; query parameters. */
#include "api/reply.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "base/gzip.h"
#include "base/memory.h"
#include "base/units.h"
#include "http/target.h"

/* A reply up to this size is not counted: the socket takes it at once. */
#define SMALL_REPLY 65536
/* A shorter one takes a single packet either way. */
#define LEAST_FOR_GZIP 1024
#define DELTA_FORMAT "ggap-delta"

struct rendering {
    struct api *api;
    struct reply reply;
    struct http_request *request;
    bool in_gzip;
    struct blob *body; /* NULL if there was no room for it */
};

/* Counts against `limits.reply_memory` until the client has read it or gone. */
struct metered_blob {
    struct blob blob;
    struct api *api;
};

static void finish_metered(void *argument)
{
    struct metered_blob *metered = argument;
    int64_t before = atomic_fetch_sub(&metered->api->reply_bytes, (int64_t)metered->blob.size);
    assert(before >= (int64_t)metered->blob.size);
    free(metered->blob.data);
}

/* The last reply may overshoot, so that one larger than the limit can still be read. */
static bool has_room(const struct api *api)
{
    return atomic_load(&api->reply_bytes) < api->limits.reply_memory;
}

struct blob *reply_take_body(struct api *api, struct buffer *out)
{
    size_t size = out->length;
    if (size <= SMALL_REPLY)
        return blob_adopt(buffer_take(out), size);
    if (!has_room(api)) {
        buffer_free(out);
        return NULL;
    }
    atomic_fetch_add(&api->reply_bytes, (int64_t)size);
    struct metered_blob *metered = refcount_create(sizeof *metered, finish_metered);
    metered->api = api;
    metered->blob.data = memory_resize(buffer_take(out), size, 1);
    metered->blob.size = size;
    return &metered->blob;
}

bool reply_is_worth_gzip(const struct http_request *request, size_t size)
{
    return size >= LEAST_FOR_GZIP && http_request_accepts_gzip(request);
}

void reply_pack(struct buffer *text)
{
    if (text->length < LEAST_FOR_GZIP)
        return;
    struct buffer packed = {0};
    gzip_pack((struct text){text->data, text->length}, &packed);
    buffer_free(text);
    *text = packed;
}

struct blob *reply_render(struct api *api, struct reply *reply, bool in_gzip)
{
    struct buffer out = reply->start;
    struct blob *body = NULL;
    if (!reply->bulky || has_room(api)) {
        if (reply->write)
            reply->write(reply, &out);
        if (!reply->type && out.length && out.data[out.length - 1] != '\n')
            buffer_add_char(&out, '\n');
        if (in_gzip)
            reply_pack(&out);
        body = reply_take_body(api, &out);
    }
    buffer_free(&out);
    refcount_release(reply->ledger);
    refcount_release(reply->retained);
    return body;
}

/*
 * Both encodings have one ETag. Clients copy it into If-Match, or read the revision from it, and no
 * route serves ranges, for which it would have to name the very bytes.
 */
static void describe(struct http_request *request, const char *tag, bool varies)
{
    if (tag[0])
        http_request_add_header(request, "ETag", "%s", tag);
    if (varies)
        http_request_add_header(request, "Vary", "Accept-Encoding");
}

void reply_send(struct http_request *request, const struct reply *reply, struct blob *body)
{
    if (!body) {
        http_reply_busy(request, "large replies that other clients have yet to read fill the "
                                 "memory for replies (limits.reply_memory); try again");
        return;
    }
    describe(request, reply->tag, !reply->plain);
    if (!reply->plain && gzip_is_packed((struct text){body->data, body->size}))
        http_request_add_header(request, "Content-Encoding", "gzip");
    http_reply(request, reply->status ? reply->status : 200, reply->type ? reply->type : HTTP_JSON,
               body);
}

bool reply_may_be_delta(const struct http_request *request)
{
    return http_request_weigh(request, "A-IM", DELTA_FORMAT) > 0;
}

void reply_mark_delta(struct http_request *request, struct reply *reply)
{
    http_request_add_header(request, "IM", DELTA_FORMAT);
    /* A cache that does not know the status must not take a delta for the whole. */
    http_request_add_header(request, "Cache-Control", "no-store");
    reply->status = 226;
}

void reply_not_modified(struct http_request *request, const char *tag)
{
    describe(request, tag, true);
    http_reply(request, 304, NULL, NULL);
}

static void render(void *argument)
{
    struct rendering *rendering = argument;
    rendering->body = reply_render(rendering->api, &rendering->reply, rendering->in_gzip);
}

static void on_rendered(void *argument)
{
    struct rendering *rendering = argument;
    reply_send(rendering->request, &rendering->reply, rendering->body);
    blob_release(rendering->body);
    free(rendering);
}

void reply_from_snapshot(struct api *api, struct http_request *request, struct reply reply)
{
    struct rendering *rendering = memory_allocate(1, sizeof *rendering);
    *rendering = (struct rendering){.api = api, .reply = reply, .request = request};
    rendering->reply.ledger = refcount_retain(journal_ledger(api->journal));
    rendering->in_gzip = !reply.plain && http_request_accepts_gzip(request);
    http_request_unpark(request);
    workers_submit(api->workers, render, on_rendered, rendering);
}

void reply_from_buffer(struct api *api, struct http_request *request, struct buffer text)
{
    struct reply reply = {.start = text};
    if (reply_is_worth_gzip(request, text.length)) {
        reply_from_snapshot(api, request, reply);
        return;
    }
    struct blob *body = blob_adopt(text.data, text.length);
    reply_send(request, &reply, body);
    blob_release(body);
}

void reply_tag_revision(struct http_request *request, int64_t revision)
{
    http_request_add_header(request, "ETag", "\"%" PRId64 "\"", revision);
}

void reply_error(struct http_request *request, const struct error *error)
{
    static const int statuses[] = {
        [ERROR_NONE] = 500,      [ERROR_SYNTAX] = 400,    [ERROR_INVALID] = 422,
        [ERROR_NOT_FOUND] = 404, [ERROR_CONFLICT] = 409,  [ERROR_SYSTEM] = 500,
        [ERROR_TOO_LARGE] = 413, [ERROR_FORBIDDEN] = 403, [ERROR_PRECONDITION] = 412,
        [ERROR_GONE] = 410,
    };
    if (error->kind == ERROR_MEMORY) {
        http_reply_out_of_memory(request);
        return;
    }
    bool has_place = error->pointer[0] || error->kind == ERROR_INVALID;
    http_reply_problem(request, statuses[error->kind], has_place ? error->pointer : NULL, "%s",
                       error->detail);
}

void reply_not_stored(const struct api *api, struct http_request *request, const char *what,
                      const char *failure)
{
    if (journal_is_lost(api->journal))
        http_reply_busy(request, "the %s is not confirmed, so send it again: %s", what, failure);
    else
        http_reply_problem(request, 507, NULL, "the %s was not stored: %s", what, failure);
}

void reply_not_found(struct http_request *request, const char *kind, const char *id)
{
    http_reply_problem(request, 404, NULL, "there is no %s \"%s\"", kind, id);
}

bool query_integer(struct http_request *request, const char *name, int64_t least, int64_t most,
                   int64_t *value)
{
    const char *text = http_request_query(request, name);
    if (!text)
        return true;
    char *end = NULL;
    errno = 0;
    *value = strtoll(text, &end, 10);
    if (end != text && !*end && !errno && *value >= least && *value <= most)
        return true;
    http_reply_problem(request, 400, NULL,
                       "the parameter \"%s\" must be a whole number from %" PRId64 " to %" PRId64,
                       name, least, most);
    return false;
}

bool query_seconds(struct http_request *request, const char *name, double *seconds)
{
    const char *text = http_request_query(request, name);
    const char *fault = text ? units_parse_duration(text, seconds) : NULL;
    if (fault)
        http_reply_problem(request, 400, NULL, "the parameter \"%s\" %s", name, fault);
    return !fault;
}

bool query_flag(struct http_request *request, const char *name, bool *value)
{
    const char *text = http_request_query(request, name);
    if (!text)
        return true;
    *value = strcmp(text, "1") == 0 || strcmp(text, "true") == 0;
    if (*value || strcmp(text, "0") == 0 || strcmp(text, "false") == 0)
        return true;
    http_reply_problem(request, 400, NULL, "the parameter \"%s\" must be 1, true, 0 or false",
                       name);
    return false;
}

void reply_add_to_link(struct buffer *link, const char *before, const char *text)
{
    if (!text)
        return;
    char *encoded = http_target_encode(text);
    buffer_add_format(link, "%s%s", before, encoded);
    free(encoded);
}

bool header_lists_tag(const char *header, const char *tag)
{
    /* Ignores W/ and quotes: proxies add W/ when they compress, and shells remove quotes. */
    size_t length = strlen(tag) - 2;
    if (strcmp(header, "*") == 0)
        return true;
    while (*header) {
        size_t word = strcspn(header, "\", \t");
        if (word == length && memcmp(header, tag + 1, length) == 0)
            return true;
        header += word ? word : 1;
    }
    return false;
}
