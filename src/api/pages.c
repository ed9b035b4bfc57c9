/* Serves the files that are built into the program. */
#include "api/handlers.h"

#include "api/reply.h"
#include "web/files.h"

/* Nothing inline, nothing from elsewhere, and no way for a script to turn text into markup. */
#define POLICY                                                                          \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "         \
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " \
    "require-trusted-types-for 'script'"

static void reply_with_file(struct http_request *request, const char *name)
{
    const struct web_file *file = web_find_file(name);
    if (!file) {
        reply_not_found(request, "file", name);
        return;
    }
    http_request_add_header(request, "Content-Security-Policy", "%s", POLICY);
    http_request_add_header(request, "Cache-Control", "no-cache");
    struct blob *body = blob_copy(file->data, file->size);
    http_reply(request, 200, web_file_type(file), body);
    blob_release(body);
}

void api_get_dashboard(struct http_request *request, void *context)
{
    (void)context;
    reply_with_file(request, "index.html");
}

void api_get_asset(struct http_request *request, void *context)
{
    (void)context;
    reply_with_file(request, http_request_parameter(request, 0));
}

void api_get_openapi(struct http_request *request, void *context)
{
    (void)context;
    reply_with_file(request, "openapi.json");
}
