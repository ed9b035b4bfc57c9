/* Writes large replies on workers within a memory limit; error replies; query parameters. */
#include "api/reply.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "http/target.h"

/* A reply up to this size is not counted: the socket takes it at once. */
#define SMALL_REPLY 65536

struct rendering {
    struct api *api;
    struct reply reply;
    struct http_request *request;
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

void reply_no_room(struct http_request *request)
{
    http_reply_busy(request, "large replies that other clients have yet to read fill the memory "
                             "for replies (limits.reply_memory); try again");
}

static void render(void *argument)
{
    struct rendering *rendering = argument;
    struct buffer out = rendering->reply.start;
    if (!rendering->reply.bulky || has_room(rendering->api)) {
        rendering->reply.write(&rendering->reply, &out);
        if (out.length && out.data[out.length - 1] != '\n')
            buffer_add_char(&out, '\n');
        rendering->body = reply_take_body(rendering->api, &out);
    } else {
        buffer_free(&out);
    }
    refcount_release(rendering->reply.ledger);
}

static void on_rendered(void *argument)
{
    struct rendering *rendering = argument;
    const char *type = rendering->reply.type ? rendering->reply.type : HTTP_JSON;
    if (rendering->body)
        http_reply(rendering->request, 200, type, rendering->body);
    else
        reply_no_room(rendering->request);
    blob_release(rendering->body);
    free(rendering);
}

void reply_from_snapshot(struct api *api, struct http_request *request, struct reply reply)
{
    struct rendering *rendering = memory_allocate(1, sizeof *rendering);
    *rendering = (struct rendering){.api = api, .reply = reply, .request = request};
    rendering->reply.ledger = refcount_retain(journal_ledger(api->journal));
    http_request_unpark(request);
    workers_submit(api->workers, render, on_rendered, rendering);
}

void reply_tag_revision(struct http_request *request, int64_t revision)
{
    http_request_add_header(request, "ETag", "\"%" PRId64 "\"", revision);
}

void reply_error(struct http_request *request, const struct error *error)
{
    static const int statuses[] = {
        [ERROR_NONE] = 500,      [ERROR_SYNTAX] = 400,   [ERROR_INVALID] = 422,
        [ERROR_NOT_FOUND] = 404, [ERROR_CONFLICT] = 409, [ERROR_SYSTEM] = 500,
        [ERROR_TOO_LARGE] = 413,
    };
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
