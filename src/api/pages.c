/* Serves the files that are built into the program. */
#include "api/handlers.h"

#include "api/reply_cache.h"
#include "model/pair.h"
#include "web/files.h"

/* Nothing inline, nothing from elsewhere, and no way for a script to turn text into markup. */
#define POLICY                                                                          \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "         \
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " \
    "require-trusted-types-for 'script'"

static void write_file(const struct reply *reply, struct buffer *out)
{
    const struct web_file *file = reply->subject;
    buffer_add(out, file->data, file->size);
}

static void reply_with_file(struct api *api, struct http_request *request, const char *name)
{
    const struct web_file *file = web_find_file(name);
    if (!file) {
        reply_not_found(request, "file", name);
        return;
    }
    http_request_add_header(request, "Content-Security-Policy", "%s", POLICY);
    http_request_add_header(request, "Cache-Control", "no-cache");
    struct reply reply = {.write = write_file, .subject = file, .type = web_file_type(file)};
    if (reply_is_worth_gzip(request, file->size)) {
        /* Plans are cached under their node's id, which a pair cannot be. */
        reply_cache_serve(api, request, pair_join("file", name).key, reply);
        return;
    }
    struct blob *body = blob_copy(file->data, file->size);
    reply_send(request, &reply, body);
    blob_release(body);
}

void api_get_dashboard(struct http_request *request, void *context)
{
    reply_with_file(context, request, "index.html");
}

void api_get_asset(struct http_request *request, void *context)
{
    reply_with_file(context, request, http_request_parameter(request, 0));
}

void api_get_openapi(struct http_request *request, void *context)
{
    reply_with_file(context, request, "openapi.json");
}
