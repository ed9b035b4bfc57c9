/*
 * A request's life: reading it, parking it as a long poll, and replying. libevent frees its request
 * when the connection closes, whoever still refers to it. So ours owns the target and the body, and
 * is freed only when it is answered and libevent has finished with it.
 */
#include "base/invariant.h"
#include "http/request_set.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/keyvalq_struct.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/refcount.h"
#include "base/text.h"
#include "http/connection.h"
#include "http/status.h"
#include "http/timer.h"

struct http_request_set *http_request_set_create(struct event_base *base)
{
    struct http_request_set *set = memory_allocate(1, sizeof *set);
    set->thread = pthread_self();
    set->base = base;
    set->owners = 1;
    return set;
}

void http_request_set_release(struct http_request_set *set)
{
    assert(set->owners > 0);
    if (--set->owners == 0)
        free(set);
}

static void release_body(struct http_request *request)
{
    evbuffer_drain(request->body, request->body_size);
    assert(request->set->buffered >= request->body_size);
    request->set->buffered -= request->body_size;
    request->body_size = 0;
}

static void free_request(struct http_request *request)
{
    assert(!request->wire && !request->watch);
    release_body(request);
    http_target_clear(&request->target);
    refcount_release(request->caller);
    evbuffer_free(request->body);
    http_request_set_release(request->set);
    free(request);
}

static void leave_wire(struct http_request *request)
{
    struct http_request_set *set = request->set;
    assert(request->wire && set->open > 0);
    if (--set->open == 0 && set->emptied)
        event_active(set->emptied, EV_TIMEOUT, 0);
    request->wire = NULL;
    if (request->answered)
        free_request(request);
}

static void on_written(struct evhttp_request *wire, void *argument)
{
    (void)wire;
    struct http_request *request = argument;
    http_connection_finish(request->connection);
    leave_wire(request);
}

void http_request_drop(struct http_request *request)
{
    /* libevent does not free an unanswered request that it has detached from its connection. */
    if (!request->answered && !evhttp_request_get_connection(request->wire))
        evhttp_request_free(request->wire);
    if (request->watch) {
        event_del(request->watch);
        event_active(request->watch, EV_TIMEOUT, 0);
    }
    leave_wire(request);
}

struct http_request *http_request_open(struct http_request_set *set, struct evhttp_request *wire)
{
    struct http_request *request = memory_allocate(1, sizeof *request);
    request->set = set;
    request->wire = wire;
    request->command = evhttp_request_get_command(wire);
    request->uri = evhttp_request_get_uri(wire);
    request->arrived = clock_monotonic();
    request->body = evbuffer_new();
    evbuffer_add_buffer(request->body, evhttp_request_get_input_buffer(wire));
    evhttp_request_set_on_complete_cb(wire, on_written, request);
    request->body_size = evbuffer_get_length(request->body);
    set->buffered += request->body_size;
    set->open++;
    set->owners++;
    return request;
}

struct http_request *http_request_open_preview(struct http_request_set *set,
                                               const struct http_head *head)
{
    struct http_request *request = http_request_open(set, head->wire);
    request->command = head->command;
    request->uri = head->uri;
    request->is_preview = true;
    return request;
}

void http_request_end_preview(struct http_request *request)
{
    assert(request->is_preview);
    evhttp_request_free(request->wire);
    request->answered = true;
    leave_wire(request);
}

const char *http_request_parameter(const struct http_request *request, size_t index)
{
    assert(index < HTTP_MAX_SEGMENTS);
    return request->parameters[index];
}

const char *http_request_query(const struct http_request *request, const char *name)
{
    return http_target_query(&request->target, name);
}

const char *http_request_header(const struct http_request *request, const char *name)
{
    ASSERT_THREAD(request->set->thread);
    if (!request->wire)
        return NULL;
    return evhttp_find_header(evhttp_request_get_input_headers(request->wire), name);
}

bool http_request_is_abandoned(const struct http_request *request)
{
    ASSERT_THREAD(request->set->thread);
    return !request->wire;
}

void http_request_set_caller(struct http_request *request, const void *caller)
{
    assert(!request->caller);
    request->caller = refcount_retain(caller);
}

const void *http_request_caller(const struct http_request *request)
{
    return request->caller;
}

const char *http_request_body(struct http_request *request, size_t *size)
{
    *size = evbuffer_get_length(request->body);
    if (*size > MEMORY_STEP && !memory_has_room(2 * *size))
        return NULL;
    return *size ? (const char *)evbuffer_pullup(request->body, -1) : "";
}

size_t http_request_body_size(const struct http_request *request)
{
    return request->body_size;
}

bool http_request_body_starts(const struct http_request *request, const char *prefix)
{
    size_t length = strlen(prefix);
    const unsigned char *start = evbuffer_pullup(request->body, (ev_ssize_t)length);
    return start && memcmp(start, prefix, length) == 0;
}

static bool has_control_character(const char *text)
{
    for (; *text; text++)
        if ((unsigned char)*text < 0x20 || *text == 0x7f)
            return true;
    return false;
}

void http_request_add_header(struct http_request *request, const char *name, const char *format,
                             ...)
{
    ASSERT_THREAD(request->set->thread);
    va_list arguments;
    va_start(arguments, format);
    char *value = memory_format_list(format, arguments);
    va_end(arguments);
    if (request->wire && !has_control_character(value))
        evhttp_add_header(evhttp_request_get_output_headers(request->wire), name, value);
    free(value);
}

static struct bufferevent *get_stream(const struct http_request *request)
{
    return evhttp_connection_get_bufferevent(evhttp_request_get_connection(request->wire));
}

static void expire(struct http_request *request)
{
    http_request_unpark(request);
    request->expired(request, request->argument);
}

static void on_watch(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    expire(argument);
}

/*
 * A departed client shows as a readable socket. That needs an event of our own: if evhttp read the
 * socket now, a pipelined request would make it abort the process.
 */
void http_request_park(struct http_request *request, double seconds,
                       void (*expired)(struct http_request *request, void *argument),
                       void *argument)
{
    ASSERT_THREAD(request->set->thread);
    assert(!request->answered);
    http_request_unpark(request);
    request->expired = expired;
    request->argument = argument;
    struct http_request_set *set = request->set;
    LIST_INSERT_HEAD(&set->parked, request, link);
    set->parked_count++;
    if (request->wire && !set->stopping) {
        evutil_socket_t descriptor = bufferevent_getfd(get_stream(request));
        request->watch = event_new(set->base, descriptor, EV_READ, on_watch, request);
    } else {
        request->watch = evtimer_new(set->base, on_watch, request);
        seconds = 0;
    }
    timer_start(request->watch, seconds > HTTP_MAX_WAIT ? HTTP_MAX_WAIT : seconds);
}

void http_request_unpark(struct http_request *request)
{
    ASSERT_THREAD(request->set->thread);
    if (!request->watch)
        return;
    LIST_REMOVE(request, link);
    assert(request->set->parked_count > 0);
    request->set->parked_count--;
    event_free(request->watch);
    request->watch = NULL;
}

void http_request_set_end_parked(struct http_request_set *set,
                                 bool (*test)(const struct http_request *request, void *argument),
                                 void *argument)
{
    for (struct http_request *request = LIST_FIRST(&set->parked), *next; request; request = next) {
        next = LIST_NEXT(request, link);
        if (test(request, argument))
            expire(request);
    }
}

void http_request_set_stop(struct http_request_set *set)
{
    set->stopping = true;
    while (!LIST_EMPTY(&set->parked))
        expire(LIST_FIRST(&set->parked));
}

static void release_sent(const void *data, size_t size, void *blob)
{
    (void)data, (void)size;
    blob_release(blob);
}

static void attach_body(struct http_request *request, const char *type, struct blob *body)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request->wire);
    if (type)
        evhttp_add_header(headers, "Content-Type", type);
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    /* By hand, since for HEAD libevent would send the body and no length. */
    http_request_add_header(request, "Content-Length", "%zu", body ? body->size : 0);
    if (body && body->size && request->command != EVHTTP_REQ_HEAD)
        evbuffer_add_reference(evhttp_request_get_output_buffer(request->wire), body->data,
                               body->size, release_sent, blob_retain(body));
}

static void report_outcome(const struct http_request *request, int status)
{
    const struct http_server_settings *settings = request->set->settings;
    if (!settings || !settings->observe)
        return;
    struct http_outcome outcome = {request->route, http_head_name_method(request->command), status,
                                   clock_monotonic() - request->arrived, request->expired != NULL};
    settings->observe(&outcome, settings->context);
}

static void refuse_preview(struct http_request *request, int status)
{
    assert(status >= 400);
    struct evbuffer *out = http_connection_refuse(request->connection, status);
    for (const struct evkeyval *header =
             TAILQ_FIRST(evhttp_request_get_output_headers(request->wire));
         header; header = TAILQ_NEXT(header, next))
        evbuffer_add_printf(out, "%s: %s\r\n", header->key, header->value);
    evbuffer_add_printf(out, "\r\n");
    evbuffer_add_buffer(out, evhttp_request_get_output_buffer(request->wire));
    http_request_end_preview(request);
}

void http_reply(struct http_request *request, int status, const char *type, struct blob *body)
{
    ASSERT_THREAD(request->set->thread);
    assert(!request->answered);
    http_request_unpark(request);
    report_outcome(request, status);
    if (!request->wire) {
        free_request(request);
        return;
    }
    request->answered = true;
    release_body(request);
    if (status != HTTP_NOCONTENT && status != HTTP_NOTMODIFIED)
        attach_body(request, type, body);
    /* Without the query, where a client may have put its token. */
    log_debug("%d for %.*s", status, (int)strcspn(request->uri, "?"), request->uri);
    if (request->is_preview) {
        refuse_preview(request, status);
        return;
    }
    if (request->set->stopping)
        http_request_add_header(request, "Connection", "close");
    evhttp_send_reply(request->wire, status, http_status_phrase(status), NULL);
    http_connection_reply(request->connection);
}

static void reply_document(struct http_request *request, int status, const char *type,
                           json_t *document)
{
    char *text = json_dumps(document, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    json_decref(document);
    if (!text) {
        log_error("a reply could not be written as JSON");
        http_reply(request, HTTP_INTERNAL, NULL, NULL);
        return;
    }
    size_t length = strlen(text);
    text[length] = '\n';
    struct blob *body = blob_adopt(text, length + 1);
    http_reply(request, status, type, body);
    blob_release(body);
}

void http_reply_json(struct http_request *request, int status, json_t *document)
{
    reply_document(request, status, HTTP_JSON, document);
}

/* Errors quote the client's text, which need not be UTF-8. */
static json_t *quote_any_text(const char *text)
{
    char *printable = memory_copy_text(text);
    text_make_printable(printable);
    json_t *quoted = json_string(printable);
    free(printable);
    return quoted;
}

void http_reply_problem_with(struct http_request *request, int status, json_t *members)
{
    json_t *problem = json_pack("{ss si}", "title", http_status_phrase(status), "status", status);
    json_object_update_new(problem, members);
    reply_document(request, status, "application/problem+json", problem);
}

void http_reply_problem(struct http_request *request, int status, const char *pointer,
                        const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *detail = memory_format_list(format, arguments);
    va_end(arguments);
    json_t *members = json_pack("{so so*}", "detail", quote_any_text(detail), "pointer",
                                pointer ? quote_any_text(pointer) : NULL);
    free(detail);
    http_reply_problem_with(request, status, members);
}

void http_reply_out_of_memory(struct http_request *request)
{
    log_error("out of memory for a body of %zu bytes to %s %s", request->body_size,
              http_head_name_method(request->command), request->route->pattern);
    http_reply_busy(request, HTTP_OUT_OF_MEMORY);
}

void http_reply_busy(struct http_request *request, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *cause = memory_format_list(format, arguments);
    va_end(arguments);
    http_request_add_header(request, "Retry-After", "1");
    http_reply_problem(request, HTTP_SERVUNAVAIL, NULL, "%s", cause);
    free(cause);
}
