#include "api/reply.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"

struct rendering {
    struct reply reply;
    struct http_request *request;
    struct blob *body;
};

static void render(void *argument)
{
    struct rendering *rendering = argument;
    struct buffer out = rendering->reply.start;
    rendering->reply.write(&rendering->reply, &out);
    counted_release(rendering->reply.ledger);
    if (out.length && out.data[out.length - 1] != '\n')
        buffer_add_char(&out, '\n');
    size_t size = out.length;
    rendering->body = blob_adopt(buffer_take(&out), size);
}

static void on_rendered(void *argument)
{
    struct rendering *rendering = argument;
    http_reply(rendering->request, 200, HTTP_JSON, rendering->body);
    blob_release(rendering->body);
    free(rendering);
}

void reply_from_snapshot(struct api *api, struct http_request *request, struct reply reply)
{
    struct rendering *rendering = memory_allocate(1, sizeof *rendering);
    *rendering = (struct rendering){.reply = reply, .request = request};
    rendering->reply.ledger = counted_retain(journal_ledger(api->journal));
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

bool header_lists_tag(const char *header, const char *tag)
{
    /* Proxies weaken tags when they compress, and shells eat the quotes. */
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
