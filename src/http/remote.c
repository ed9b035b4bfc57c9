#include "http/remote.h"

#include <ctype.h>
#include <string.h>

#include "base/memory.h"
#include "http/blocking.h"

#define MAX_REPLY ((size_t)1 << 30)

struct remote {
    const struct remote_settings *settings;
    const atomic_bool *cancel;
    struct blocking session;
};

struct remote *remote_create(const struct remote_settings *settings, const atomic_bool *cancel)
{
    struct remote *remote = memory_allocate(1, sizeof *remote);
    remote->settings = settings;
    remote->cancel = cancel;
    blocking_open(&remote->session);
    return remote;
}

void remote_free(struct remote *remote)
{
    blocking_close(&remote->session);
    free(remote);
}

void remote_add_id(struct buffer *path, const char *id)
{
    /* Dots too, or the id ".." would be taken for a step up. */
    for (const unsigned char *at = (const unsigned char *)id; *at; at++) {
        if (isalnum(*at) || *at == '-' || *at == '_')
            buffer_add_char(path, (char)*at);
        else
            buffer_add_format(path, "%%%02X", *at);
    }
}

static size_t collect_all(char *data, size_t size, size_t count, void *argument)
{
    buffer_add(argument, data, size * count);
    return size * count;
}

static size_t collect(char *data, size_t size, size_t count, void *argument)
{
    const struct buffer *body = argument;
    return body->length + size * count > MAX_REPLY ? 0 : collect_all(data, size, count, argument);
}

const char *remote_get_token(const struct remote_settings *settings)
{
    const char *inherited = getenv("GGAP_TOKEN");
    return settings->token[0] || !inherited ? settings->token : inherited;
}

static void identify(CURL *easy, const struct remote_settings *settings)
{
    const char *token = remote_get_token(settings);
    if (token[0]) {
        curl_easy_setopt(easy, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
        curl_easy_setopt(easy, CURLOPT_XOAUTH2_BEARER, token);
    }
    if (settings->ca_file) {
        curl_easy_setopt(easy, CURLOPT_CAINFO, settings->ca_file);
        curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
    }
    curl_easy_setopt(easy, CURLOPT_SSLCERT, settings->certificate);
    curl_easy_setopt(easy, CURLOPT_SSLKEY, settings->key);
}

static struct curl_slist *add_condition(struct curl_slist *headers, const char *name,
                                        const char *tag)
{
    if (!tag || !tag[0])
        return headers;
    char *line = memory_format("%s: %s", name, tag);
    headers = curl_slist_append(headers, line);
    free(line);
    return headers;
}

static struct curl_slist *list_headers(const struct remote_request *request)
{
    struct curl_slist *headers = curl_slist_append(NULL, "Expect:");
    if (request->body)
        headers = curl_slist_append(headers, "Content-Type: application/json");
    headers = add_condition(headers, "If-None-Match", request->unless);
    headers = add_condition(headers, "If-Match", request->only_if);
    return headers;
}

static CURLcode exchange(struct remote *remote, const struct remote_request *request,
                         struct buffer *body, bool raw)
{
    const char *server = remote->settings->server;
    size_t length = strlen(server);
    while (length && server[length - 1] == '/')
        length--;
    char *url = memory_format("%s%.*s%s", strstr(server, "://") ? "" : "http://", (int)length,
                              server, request->path);
    struct curl_slist *headers = list_headers(request);
    CURL *easy = blocking_prepare(&remote->session, url);
    identify(easy, remote->settings);
    curl_easy_setopt(easy, CURLOPT_PATH_AS_IS, 1L);
    curl_easy_setopt(easy, CURLOPT_CUSTOMREQUEST, request->method);
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(easy, CURLOPT_TIMEOUT_MS, (long)(request->timeout * 1000));
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, raw ? collect_all : collect);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, body);
    if (request->body)
        curl_easy_setopt(easy, CURLOPT_POSTFIELDS, request->body);
    CURLcode code = blocking_perform(&remote->session, remote->cancel);
    curl_slist_free_all(headers);
    free(url);
    return code;
}

static void describe_refusal(struct remote_reply *reply)
{
    const char *pointer = json_string_value(json_object_get(reply->json, "pointer"));
    const char *detail = json_string_value(json_object_get(reply->json, "detail"));
    snprintf(reply->problem, sizeof reply->problem, "HTTP %d%s%s%s%s", reply->status,
             pointer && pointer[0] ? " at " : "", pointer ? pointer : "", detail ? ": " : "",
             detail ? detail : "");
}

static struct remote_reply call(struct remote *remote, const struct remote_request *request,
                                struct buffer *body, bool raw)
{
    struct remote_reply reply = {0};
    if (exchange(remote, request, body, raw) == CURLE_OK) {
        const char *tag = blocking_header(&remote->session, "ETag");
        snprintf(reply.tag, sizeof reply.tag, "%s", tag ? tag : "");
        reply.status = blocking_status(&remote->session);
        if (body->length && !(raw && reply.status == 200))
            reply.json = json_loadb(body->data, body->length, 0, NULL);
        if (reply.status / 100 != 2 && reply.status != 304)
            describe_refusal(&reply);
    } else {
        snprintf(reply.problem, sizeof reply.problem, "%s", remote->session.error);
    }
    return reply;
}

struct remote_reply remote_call(struct remote *remote, const struct remote_request *request)
{
    struct buffer body = {0};
    struct remote_reply reply = call(remote, request, &body, false);
    buffer_free(&body);
    return reply;
}

struct remote_reply remote_download(struct remote *remote, const struct remote_request *request,
                                    struct buffer *body)
{
    return call(remote, request, body, true);
}
