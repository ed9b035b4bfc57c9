/*
 * evhttp parses the request, and then this file takes over its stream. evhttp's own replies cannot
 * be cut short, do not notice a client that leaves before they begin, and die at the read timeout.
 * A connection carries one request, so closing it is the one way in which an exchange is freed.
 */
#include "agent/serve/exchange.h"

#include <assert.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/http.h>
#include <event2/http_struct.h>
#include <inttypes.h>
#include <string.h>

#include "agent/count/request_line.h"
#include "agent/serve/fields.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/url.h"
#include "http/status.h"
#include "http/timer.h"

#define QUEUE_LIMIT 131072
/* nginx gives up on a viewer who reads nothing long before this. */
#define WRITE_SECONDS 600.0

struct exchange_state {
    struct exchange shown; /* first, so that one pointer is both */
    struct exchange_set *set;
    struct evhttp_request *request;
    struct evhttp_connection *connection;
    struct bufferevent *stream;
    const struct exchange_owner *owner;
    void *context;
    char *url;
    enum {
        UNANSWERED,
        BEGUN,
        OVER
    } stage;
    bool has_body, is_chunked, is_full;
};

static struct exchange_state *get_state(struct exchange *exchange)
{
    return (struct exchange_state *)exchange;
}

const struct evkeyvalq *exchange_get_headers(const struct exchange *exchange)
{
    return evhttp_request_get_input_headers(((const struct exchange_state *)exchange)->request);
}

const char *exchange_get_header(const struct exchange *exchange, const char *name)
{
    return evhttp_find_header(exchange_get_headers(exchange), name);
}

static void on_closed(struct evhttp_connection *connection, void *argument)
{
    (void)connection;
    struct exchange_state *state = argument;
    bufferevent_setcb(state->stream, NULL, NULL, NULL, NULL);
    /* Else its events would go only after the socket, whose number may by then be another's. */
    bufferevent_disable(state->stream, EV_READ | EV_WRITE);
    assert(state->owner || state->stage == OVER);
    if (state->owner)
        state->owner->on_gone(state->context);
    state->set->count--;
    route_clear(&state->shown.route);
    free(state->url);
    free(state);
}

static void on_readable(struct bufferevent *stream, void *argument)
{
    (void)argument;
    struct evbuffer *input = bufferevent_get_input(stream);
    evbuffer_drain(input, evbuffer_get_length(input));
}

static void on_written(struct bufferevent *stream, void *argument)
{
    struct exchange_state *state = argument;
    if (evbuffer_get_length(bufferevent_get_output(stream)))
        return;
    if (state->stage == OVER) {
        evhttp_connection_free(state->connection);
    } else if (state->is_full) {
        state->is_full = false;
        if (state->owner && state->owner->on_drained)
            state->owner->on_drained(state->context);
    }
}

static void on_broken(struct bufferevent *stream, short events, void *argument)
{
    (void)stream, (void)events;
    evhttp_connection_free(((struct exchange_state *)argument)->connection);
}

static void take_stream(struct exchange_state *state)
{
    state->connection = evhttp_request_get_connection(state->request);
    state->stream = evhttp_connection_get_bufferevent(state->connection);
    evhttp_connection_set_closecb(state->connection, on_closed, state);
    bufferevent_setcb(state->stream, on_readable, on_written, on_broken, state);
    struct timeval patience = timer_interval(WRITE_SECONDS);
    bufferevent_set_timeouts(state->stream, NULL, &patience);
    bufferevent_set_max_single_write(state->stream, (size_t)2 * QUEUE_LIMIT);
    bufferevent_enable(state->stream, EV_READ);
}

static bool is_origin(const char *text)
{
    return text && !url_check(text) && !text[url_origin_length(text)];
}

static bool is_target(const char *text)
{
    for (const char *next = text; *next; next++)
        if ((unsigned char)*next <= ' ')
            return false;
    return text[0] == '/';
}

static void find_asker(struct exchange *exchange)
{
    const char *purpose = exchange_get_header(exchange, "GGAP-Neighbor");
    if (purpose && strcmp(purpose, "relay") == 0)
        exchange->asker = EXCHANGE_RELAY;
    else if (purpose || exchange_get_header(exchange, "GGAP-Origin") ||
             fields_have_token(exchange_get_headers(exchange), "Cache-Control", "only-if-cached"))
        exchange->asker = EXCHANGE_FILL;
}

/* Returns NULL, or what is wrong with the request. */
static const char *read_request(struct exchange_state *state)
{
    struct exchange *exchange = &state->shown;
    exchange->is_head = evhttp_request_get_command(state->request) == EVHTTP_REQ_HEAD;
    exchange->target = evhttp_request_get_uri(state->request);
    exchange->site = exchange_get_header(exchange, "GGAP-Site");
    const char *named = exchange_get_header(exchange, "GGAP-Origin");
    const char *query = exchange_get_header(exchange, "GGAP-Query");
    if (!is_origin(exchange->site))
        return "GGAP-Site must be an origin without a path, such as http://origin.example";
    if (named && !is_origin(named))
        return "GGAP-Origin must be an origin without a path, such as http://origin.example";
    exchange->url = state->url = memory_format(
        "%s%.*s%s%s", named ? named : exchange->site, (int)strcspn(exchange->target, "?#"),
        exchange->target, query && *query ? "?" : "", query ? query : "");
    if (!is_target(exchange->target) || !is_target(state->url + url_origin_length(state->url)))
        return "the target must start with /, and have no space or control character";
    exchange->range = byte_range_parse_header(exchange_get_header(exchange, "Range"));
    find_asker(exchange);
    return NULL;
}

struct exchange *exchange_open(struct exchange_set *set, struct evhttp_request *request)
{
    struct exchange_state *state = memory_allocate(1, sizeof *state);
    state->set = set;
    state->request = request;
    set->count++;
    take_stream(state);
    const char *fault = read_request(state);
    if (!fault)
        return &state->shown;
    exchange_fail(&state->shown, HTTP_BADREQUEST, fault);
    return NULL;
}

void exchange_own(struct exchange *exchange, const struct exchange_owner *owner, void *context)
{
    struct exchange_state *state = get_state(exchange);
    assert(state->stage != OVER && owner->on_gone);
    state->owner = owner;
    state->context = context;
}

static struct evkeyvalq *get_reply_headers(struct exchange *exchange)
{
    assert(get_state(exchange)->stage == UNANSWERED);
    return evhttp_request_get_output_headers(get_state(exchange)->request);
}

void exchange_add_header(struct exchange *exchange, const char *name, const char *value)
{
    if (value && !strpbrk(value, "\r\n"))
        evhttp_add_header(get_reply_headers(exchange), name, value);
}

void exchange_add_cache_status(struct exchange *exchange, const char *parameters)
{
    struct evkeyvalq *headers = get_reply_headers(exchange);
    char *earlier = fields_join(headers, "Cache-Status");
    char *list =
        memory_format("%s%sggap; %s", earlier ? earlier : "", earlier ? ", " : "", parameters);
    while (evhttp_remove_header(headers, "Cache-Status") == 0)
        continue;
    exchange_add_header(exchange, "Cache-Status", list);
    exchange_add_header(exchange, "X-Cache", text_starts_with(parameters, "hit") ? "HIT" : "MISS");
    free(earlier);
    free(list);
}

void exchange_add_source(struct exchange *exchange, const char *source)
{
    char *value = request_line_format_source(source);
    exchange_add_header(exchange, REQUEST_LINE_SOURCE_HEADER, value);
    free(value);
}

void exchange_begin(struct exchange *exchange, int status, int64_t length)
{
    struct exchange_state *state = get_state(exchange);
    struct evbuffer *output = bufferevent_get_output(state->stream);
    state->has_body = !exchange->is_head && status != HTTP_NOCONTENT && status != HTTP_NOTMODIFIED;
    state->is_chunked = state->has_body && length < 0 && state->request->minor > 0;
    evbuffer_add_printf(output, "HTTP/1.1 %d %s\r\n", status, http_status_phrase(status));
    FIELDS_FOR_EACH (field, get_reply_headers(exchange))
        evbuffer_add_printf(output, "%s: %s\r\n", field->key, field->value);
    if (length >= 0)
        evbuffer_add_printf(output, "Content-Length: %" PRId64 "\r\n", length);
    evbuffer_add_printf(output, "%sConnection: close\r\n\r\n",
                        state->is_chunked ? "Transfer-Encoding: chunked\r\n" : "");
    bufferevent_enable(state->stream, EV_WRITE);
    state->stage = BEGUN;
}

bool exchange_write(struct exchange *exchange, const void *data, size_t length)
{
    struct exchange_state *state = get_state(exchange);
    assert(state->stage == BEGUN);
    struct evbuffer *output = bufferevent_get_output(state->stream);
    if (state->has_body && length) {
        if (state->is_chunked)
            evbuffer_add_printf(output, "%zx\r\n", length);
        evbuffer_add(output, data, length);
        if (state->is_chunked)
            evbuffer_add(output, "\r\n", 2);
    }
    if (evbuffer_get_length(output) >= QUEUE_LIMIT)
        state->is_full = true;
    return !state->is_full;
}

/* What is queued is still sent. */
void exchange_abort(struct exchange *exchange)
{
    struct exchange_state *state = get_state(exchange);
    assert(state->stage != OVER);
    state->stage = OVER;
    state->owner = NULL;
    bufferevent_trigger(state->stream, EV_WRITE, BEV_TRIG_DEFER_CALLBACKS);
}

void exchange_end(struct exchange *exchange)
{
    struct exchange_state *state = get_state(exchange);
    assert(state->stage == BEGUN);
    if (state->is_chunked)
        evbuffer_add_printf(bufferevent_get_output(state->stream), "0\r\n\r\n");
    exchange_abort(exchange);
}

void exchange_decline(struct exchange *exchange)
{
    struct exchange_state *state = get_state(exchange);
    evhttp_clear_headers(get_reply_headers(exchange));
    state->owner = NULL;
    state->set->on_declined(exchange, state->set->context);
}

void exchange_redirect(struct exchange *exchange, const char *location)
{
    exchange_add_header(exchange, "X-Accel-Redirect", location);
    exchange_begin(exchange, HTTP_OK, 0);
    exchange_end(exchange);
}

void exchange_fail(struct exchange *exchange, int status, const char *cause)
{
    exchange_add_header(exchange, "Content-Type", "text/plain; charset=utf-8");
    exchange_add_header(exchange, "Cache-Control", "no-store");
    exchange_begin(exchange, status, (int64_t)strlen(cause) + 1);
    exchange_write(exchange, cause, strlen(cause));
    exchange_write(exchange, "\n", 1);
    exchange_end(exchange);
}
