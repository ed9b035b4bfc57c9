/*
 * Makes outgoing POSTs with libcurl on the event loop. Every call has a connection of its own. So
 * the allow-list, which libcurl consults only on connecting, sees each call; idle peers hold no
 * descriptor; and no call queues behind another.
 */
#include "http/client.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/invariant.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/url.h"
#include "http/cutoff.h"
#include "http/multi.h"
#include "http/retry_after.h"

#define EXCERPT_LIMIT 200

struct http_call {
    LIST_ENTRY(http_call) link;
    struct http_client *client;
    CURL *easy;
    struct curl_slist *headers;
    struct blob *body;
    void (*done)(const struct http_call_outcome *outcome, void *argument);
    void *argument;
    char *refusal; /* our own reason, which libcurl's error would hide */
    bool had_allowed_address;
    char error[CURL_ERROR_SIZE];
    char excerpt[EXCERPT_LIMIT + 1];
    size_t excerpt_length;
};

struct http_client {
    pthread_t owner; /* the loop's thread */
    struct address_list allow;
    char *ca_file;
    struct cutoff *cutoff; /* optional */
    struct http_multi multi;
    LIST_HEAD(, http_call) calls;
};

static void detach(struct http_call *call)
{
    LIST_REMOVE(call, link);
    curl_multi_remove_handle(call->client->multi.handle, call->easy);
    curl_easy_cleanup(call->easy);
}

static void free_call(struct http_call *call)
{
    curl_slist_free_all(call->headers);
    blob_release(call->body);
    free(call->refusal);
    free(call);
}

void http_call_cancel(struct http_call *call)
{
    ASSERT_THREAD(call->client->owner);
    detach(call);
    free_call(call);
}

/* A peer's bytes end up in logs and in JSON. */
static const char *make_printable(char *text, size_t length)
{
    while (length && isspace((unsigned char)text[length - 1]))
        text[--length] = '\0';
    text_make_printable(text);
    return text;
}

static const char *explain(struct http_call *call, CURLcode result)
{
    if (call->refusal && !call->had_allowed_address)
        return call->refusal;
    if (*call->error)
        return make_printable(call->error, strlen(call->error));
    return curl_easy_strerror(result);
}

static void finish(void *transfer, CURLcode result)
{
    struct http_call *call = transfer;
    long status = 0;
    curl_easy_getinfo(call->easy, CURLINFO_RESPONSE_CODE, &status);
    struct http_call_outcome outcome = {.body =
                                            make_printable(call->excerpt, call->excerpt_length)};
    outcome.retry_after = retry_after_read(call->easy);
    if (status >= 200)
        outcome.status = (int)status;
    else
        outcome.error = explain(call, result);
    detach(call);
    call->done(&outcome, call->argument);
    free_call(call);
}

struct http_client *http_client_create(struct event_base *base, const struct address_list *allow)
{
    struct http_client *client = memory_allocate(1, sizeof *client);
    client->owner = pthread_self();
    client->allow = address_list_copy(allow);
    http_multi_open(&client->multi, base, finish);
    return client;
}

void http_client_allow(struct http_client *client, const struct address_list *allow)
{
    ASSERT_THREAD(client->owner);
    address_list_clear(&client->allow);
    client->allow = address_list_copy(allow);
}

void http_client_trust(struct http_client *client, const char *ca_file)
{
    ASSERT_THREAD(client->owner);
    free(client->ca_file);
    client->ca_file = memory_copy_text(ca_file);
}

void http_client_confine(struct http_client *client, struct cutoff *cutoff)
{
    ASSERT_THREAD(client->owner);
    assert(LIST_EMPTY(&client->calls));
    client->cutoff = cutoff;
}

void http_client_free(struct http_client *client)
{
    if (!client)
        return;
    ASSERT_THREAD(client->owner);
    for (struct http_call *call = LIST_FIRST(&client->calls), *next; call; call = next) {
        next = LIST_NEXT(call, link);
        http_call_cancel(call);
    }
    http_multi_close(&client->multi);
    address_list_clear(&client->allow);
    free(client->ca_file);
    free(client);
}

static curl_socket_t make_socket(const struct http_client *client, const struct curl_sockaddr *peer)
{
    int descriptor = socket(peer->family, peer->socktype | SOCK_CLOEXEC, peer->protocol);
    if (descriptor < 0 || !client->cutoff || cutoff_add(client->cutoff, descriptor))
        return descriptor;
    close(descriptor);
    return CURL_SOCKET_BAD;
}

static int close_socket(void *argument, curl_socket_t descriptor)
{
    const struct http_client *client = argument;
    if (client->cutoff)
        cutoff_remove(client->cutoff, descriptor);
    return close(descriptor);
}

/* libcurl calls this with each address that the host's name resolves to. */
static curl_socket_t open_socket(void *argument, curlsocktype purpose, struct curl_sockaddr *peer)
{
    (void)purpose;
    struct http_call *call = argument;
    if (address_list_contains(&call->client->allow, &peer->addr)) {
        call->had_allowed_address = true;
        return make_socket(call->client, peer);
    }
    if (!call->refusal)
        call->refusal = memory_format("address %s is not allowed by push.allow",
                                      address_describe(&peer->addr, peer->addrlen).host);
    return CURL_SOCKET_BAD;
}

/* Taking less than is offered ends the transfer, so an endless reply costs nothing. */
static size_t keep_excerpt(char *data, size_t size, size_t count, void *argument)
{
    struct http_call *call = argument;
    size_t room = EXCERPT_LIMIT - call->excerpt_length;
    size_t taken = size * count < room ? size * count : room;
    memcpy(call->excerpt + call->excerpt_length, data, taken);
    call->excerpt_length += taken;
    return taken;
}

static void confine(struct http_call *call, const char *url, double timeout)
{
    CURL *easy = call->easy;
    /*
     * libcurl would guess a missing scheme. Given no URL, it fails the call from the loop, as
     * `done` requires.
     */
    if (url_has_web_scheme(url))
        curl_easy_setopt(easy, CURLOPT_URL, url);
    else
        call->refusal = memory_copy_text("the URL must start with http:// or https://");
    curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(easy, CURLOPT_PROXY, "");
    if (call->client->ca_file) {
        curl_easy_setopt(easy, CURLOPT_CAINFO, call->client->ca_file);
        curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
    }
    curl_easy_setopt(easy, CURLOPT_OPENSOCKETFUNCTION, open_socket);
    curl_easy_setopt(easy, CURLOPT_OPENSOCKETDATA, call);
    curl_easy_setopt(easy, CURLOPT_CLOSESOCKETFUNCTION, close_socket);
    curl_easy_setopt(easy, CURLOPT_CLOSESOCKETDATA, call->client);
    curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(easy, CURLOPT_FRESH_CONNECT, 1L);
    curl_easy_setopt(easy, CURLOPT_FORBID_REUSE, 1L);
    curl_easy_setopt(easy, CURLOPT_TIMEOUT_MS, (long)fmax(1, ceil(timeout * 1000)));
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    /* Else ending a call during a slow name lookup blocks until the lookup returns. */
    curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);
}

static struct curl_slist *list_headers(const char *const *lines)
{
    /* A peer that ignores "Expect: 100-continue" would stall each large body for a second. */
    struct curl_slist *headers = curl_slist_append(NULL, "Expect:");
    headers = curl_slist_append(headers, "Connection: close");
    for (; lines && *lines; lines++)
        headers = curl_slist_append(headers, *lines);
    return headers;
}

struct http_call *http_client_post(struct http_client *client, const struct http_post *post)
{
    ASSERT_THREAD(client->owner);
    struct http_call *call = memory_allocate(1, sizeof *call);
    call->client = client;
    call->body = blob_retain(post->body);
    call->headers = list_headers(post->headers);
    call->done = post->done;
    call->argument = post->argument;
    CURL *easy = call->easy = curl_easy_init();
    confine(call, post->url, post->timeout);
    curl_easy_setopt(easy, CURLOPT_PRIVATE, call);
    curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, call->error);
    curl_easy_setopt(easy, CURLOPT_USERAGENT, "ggapd");
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, call->headers);
    curl_easy_setopt(easy, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)call->body->size);
    curl_easy_setopt(easy, CURLOPT_POSTFIELDS, call->body->size ? call->body->data : "");
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, keep_excerpt);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, call);
    LIST_INSERT_HEAD(&client->calls, call, link);
    curl_multi_add_handle(client->multi.handle, easy);
    return call;
}
