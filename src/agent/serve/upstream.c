/*
 * libcurl forbids most calls from its own callbacks, so whatever an owner asks for is noted, and
 * done from the transfer's `step` event in the same turn of the loop. HTTP/1.1 only: a paused
 * HTTP/2 stream would go on filling memory.
 */
#include "agent/serve/upstream.h"

#include <assert.h>
#include <ctype.h>
#include <event2/http.h>
#include <string.h>
#include <sys/queue.h>

#include "base/memory.h"
#include "base/url.h"
#include "http/multi.h"
#include "http/timer.h"

#define MOST_IDLE_CONNECTIONS 256L
#define READ_SIZE 65536L
#define HEAD_LIMIT 65536
#define MOST_FIELDS 256
/* An unwanted body is read to keep the connection, if it is this short and this quick. */
#define DISCARD_LIMIT 16384
#define DISCARD_SECONDS 0.5

/* In seconds. Each `least_bytes` of a body must come within a `window`. */
struct upstream_limits {
    double connect, head, window;
    int64_t least_bytes;
};

static const struct upstream_limits limits_by_kind[] = {
    [UPSTREAM_ORIGIN] = {10, 55, 55, 1}, /* within nginx's 60 s, so that it does not try again */
    [UPSTREAM_HOLDER] = {0.5, 1, 1, 32768},
    [UPSTREAM_PLANNED] = {0.5, 2.5, 2.5, 16384},
};
#define PATIENT_WINDOW 5.0

struct upstream {
    LIST_ENTRY(upstream) link;
    struct upstream_pool *pool;
    const struct upstream_owner *owner; /* NULL once it has been given up */
    void *context;
    CURL *easy; /* NULL once it is done */
    struct curl_slist *headers;
    struct event *step, *deadline;
    struct upstream_limits limits;
    struct upstream_reply reply;
    size_t head_size, field_count;
    int64_t received, received_before; /* of the body: now, and when the window began */
    bool is_head, is_added, has_head;
    bool is_paused;  /* by the owner */
    bool is_holding; /* libcurl has data that was refused during a pause */
};

struct upstream_pool {
    const struct agent_settings *settings;
    struct routes *routes;
    struct http_multi multi;
    CURLSH *tls_sessions;
    LIST_HEAD(, upstream) all;
};

static void stop_transfer(struct upstream *upstream)
{
    if (upstream->easy && upstream->is_added)
        curl_multi_remove_handle(upstream->pool->multi.handle, upstream->easy);
    curl_easy_cleanup(upstream->easy);
    upstream->easy = NULL;
    event_del(upstream->deadline);
}

static void destroy(struct upstream *upstream)
{
    stop_transfer(upstream);
    LIST_REMOVE(upstream, link);
    event_free(upstream->step);
    event_free(upstream->deadline);
    curl_slist_free_all(upstream->headers);
    evhttp_clear_headers(&upstream->reply.fields);
    free(upstream);
}

static void finish(struct upstream *upstream, enum upstream_outcome outcome, const char *cause)
{
    stop_transfer(upstream);
    if (upstream->owner)
        upstream->owner->on_done(upstream->context, outcome, cause);
    else
        destroy(upstream);
}

/* The bytes of the body that are yet to come, or -1 if that is not known. */
static int64_t count_missing(const struct upstream *upstream)
{
    const struct upstream_reply *reply = &upstream->reply;
    if (!upstream->has_head)
        return -1;
    if (upstream->is_head || reply->status == HTTP_NOCONTENT || reply->status == HTTP_NOTMODIFIED)
        return 0;
    return reply->length < 0 ? -1 : reply->length - upstream->received;
}

static void on_finished(void *transfer, CURLcode result)
{
    struct upstream *upstream = transfer;
    if (result == CURLE_OK && (!upstream->has_head || count_missing(upstream) > 0))
        result = CURLE_PARTIAL_FILE;
    if (result == CURLE_OK)
        finish(upstream, UPSTREAM_WHOLE, NULL);
    else if (result == CURLE_WRITE_ERROR)
        finish(upstream, UPSTREAM_FAILED, "its reply is malformed, or its head is too large");
    else
        finish(upstream, result == CURLE_OPERATION_TIMEDOUT ? UPSTREAM_TIMED_OUT : UPSTREAM_FAILED,
               curl_easy_strerror(result));
}

static void begin_window(struct upstream *upstream)
{
    upstream->received_before = upstream->received;
    timer_start(upstream->deadline, upstream->limits.window);
}

static void on_deadline(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct upstream *upstream = argument;
    finish(upstream, UPSTREAM_TIMED_OUT,
           upstream->has_head ? "it sends too slowly" : "it did not answer in time");
}

static bool is_worth_discarding(const struct upstream *upstream)
{
    int64_t missing = count_missing(upstream);
    return upstream->easy && missing >= 0 && missing <= DISCARD_LIMIT;
}

static void on_step(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct upstream *upstream = argument;
    CURLcode result = CURLE_OK;
    if (!upstream->owner && !is_worth_discarding(upstream)) {
        destroy(upstream);
        return;
    }
    if (!upstream->is_added) {
        upstream->is_added = true;
        timer_start(upstream->deadline, upstream->limits.head);
        if (curl_multi_add_handle(upstream->pool->multi.handle, upstream->easy) != CURLM_OK)
            result = CURLE_FAILED_INIT;
    } else if (upstream->easy && upstream->is_holding && !upstream->is_paused) {
        upstream->is_holding = false;
        result = curl_easy_pause(upstream->easy, CURLPAUSE_CONT);
    }
    if (result != CURLE_OK)
        on_finished(upstream, result);
}

static void end_head(struct upstream *upstream)
{
    struct upstream_reply *reply = &upstream->reply;
    long status = 0;
    curl_easy_getinfo(upstream->easy, CURLINFO_RESPONSE_CODE, &status);
    if (status < 200) {
        evhttp_clear_headers(&reply->fields);
        return;
    }
    reply->status = (int)status;
    reply->length = evhttp_find_header(&reply->fields, "Transfer-Encoding")
                        ? -1
                        : fields_read_length(evhttp_find_header(&reply->fields, "Content-Length"));
    upstream->has_head = true;
    begin_window(upstream);
    if (upstream->owner && upstream->owner->on_head)
        upstream->owner->on_head(upstream->context, reply);
}

/* Changes `line`. The status line, and whatever else is no field, is left out. */
static void add_field(struct evkeyvalq *fields, char *line)
{
    struct evkeyval *last = TAILQ_LAST(fields, evkeyvalq);
    size_t length = strcspn(line, ": \t");
    if (isblank((unsigned char)line[0]) && last) {
        char *unfolded = memory_format("%s %s", last->value, line + strspn(line, " \t"));
        free(last->value);
        last->value = unfolded;
    } else if (length && line[length] == ':') {
        line[length++] = '\0';
        evhttp_add_header(fields, line, line + length + strspn(line + length, " \t"));
    }
}

static size_t receive_line(char *data, size_t size, size_t count, void *argument)
{
    struct upstream *upstream = argument;
    size_t length = size * count;
    upstream->head_size += length;
    if (upstream->head_size > HEAD_LIMIT || ++upstream->field_count > MOST_FIELDS)
        return 0;
    if (upstream->has_head) /* a trailer */
        return length;
    char *line = memory_format("%.*s", (int)length, data);
    for (size_t end = strlen(line); end && isspace((unsigned char)line[end - 1]);)
        line[--end] = '\0';
    if (data[0] == '\r' || data[0] == '\n')
        end_head(upstream);
    else
        add_field(&upstream->reply.fields, line);
    free(line);
    return length;
}

static size_t receive_data(char *data, size_t size, size_t count, void *argument)
{
    struct upstream *upstream = argument;
    size_t length = size * count;
    int64_t missing = count_missing(upstream);
    if (!upstream->has_head || (missing >= 0 && (int64_t)length > missing))
        return 0;
    if (upstream->is_paused) {
        upstream->is_holding = true;
        return CURL_WRITEFUNC_PAUSE;
    }
    upstream->received += (int64_t)length;
    if (upstream->owner &&
        upstream->received - upstream->received_before >= upstream->limits.least_bytes)
        begin_window(upstream);
    if (length && upstream->owner && upstream->owner->on_data)
        upstream->owner->on_data(upstream->context, data, length);
    return length;
}

struct upstream_pool *upstream_create_pool(struct event_base *base,
                                           const struct agent_settings *settings,
                                           struct routes *routes)
{
    struct upstream_pool *pool = memory_allocate(1, sizeof *pool);
    pool->settings = settings;
    pool->routes = routes;
    http_multi_open(&pool->multi, base, on_finished);
    curl_multi_setopt(pool->multi.handle, CURLMOPT_MAXCONNECTS, MOST_IDLE_CONNECTIONS);
    pool->tls_sessions = curl_share_init();
    curl_share_setopt(pool->tls_sessions, CURLSHOPT_SHARE, CURL_LOCK_DATA_SSL_SESSION);
    return pool;
}

void upstream_free_pool(struct upstream_pool *pool)
{
    for (struct upstream *upstream = LIST_FIRST(&pool->all), *next; upstream; upstream = next) {
        next = LIST_NEXT(upstream, link);
        assert(!upstream->owner);
        destroy(upstream);
    }
    curl_share_cleanup(pool->tls_sessions);
    http_multi_close(&pool->multi);
    free(pool);
}

void upstream_add_header(struct upstream_request *request, const char *name, const char *value)
{
    if (!value || strpbrk(value, "\r\n"))
        return;
    /* To libcurl, "Name:" means to send none. */
    char *line = *value ? memory_format("%s: %s", name, value) : memory_format("%s;", name);
    request->headers = curl_slist_append(request->headers, line);
    free(line);
}

void upstream_aim_at_neighbor(struct upstream_request *request, const char *serve_url,
                              const char *url, const char *purpose)
{
    size_t length = url_origin_length(url);
    char *origin = memory_format("%.*s", (int)length, url);
    request->base = serve_url;
    request->target = url + length;
    upstream_add_header(request, "Cache-Control", "only-if-cached");
    upstream_add_header(request, "GGAP-Origin", origin);
    upstream_add_header(request, "GGAP-Neighbor", purpose);
    upstream_add_header(request, "User-Agent", "ggap-agent");
    free(origin);
}

static void set_address(CURL *easy, const struct upstream_request *request, const char *proxy)
{
    const char *base = request->base;
    /* A proxy is asked for the whole URL, unless it only makes a tunnel. */
    const char *prefix = proxy && !url_is_secure(base) ? base : base + url_origin_length(base);
    size_t length = strlen(prefix);
    while (length && prefix[length - 1] == '/')
        length--;
    char *target = memory_format("%.*s%s", (int)length, prefix, request->target);
    curl_easy_setopt(easy, CURLOPT_URL, base);
    curl_easy_setopt(easy, CURLOPT_REQUEST_TARGET, target);
    curl_easy_setopt(easy, CURLOPT_PROXY, proxy ? proxy : "");
    curl_easy_setopt(easy, CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
    curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
    free(target);
}

static void set_transport(CURL *easy, const struct upstream *upstream)
{
    const char *authorities = upstream->pool->settings->origin_ca;
    if (authorities)
        curl_easy_setopt(easy, CURLOPT_CAINFO, authorities);
    /* Given a folder too, libcurl would stall the loop to parse the file for each connection. */
    if (authorities || curl_version_info(CURLVERSION_NOW)->cainfo)
        curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
    curl_easy_setopt(easy, CURLOPT_SHARE, upstream->pool->tls_sessions);
    curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT_MS, (long)(upstream->limits.connect * 1000));
    curl_easy_setopt(easy, CURLOPT_BUFFERSIZE, READ_SIZE);
    curl_easy_setopt(easy, CURLOPT_TCP_NODELAY, 1L);
    curl_easy_setopt(easy, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    /* Else ending a transfer during a slow name lookup blocks until the lookup returns. */
    curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);
}

/* Any local user can reach the socket and name a site, so secrets go to known origins only. */
static struct origin_lines find_origin_lines(const struct upstream_pool *pool, const char *origin)
{
    const struct agent_settings *settings = pool->settings;
    struct origin_lines found = origin_headers_find(settings->origin_headers, origin);
    if (!found.lines[0] || found.is_named)
        return found;
    char *asked = url_format_origin(origin);
    char *given = settings->origin ? url_format_origin(settings->origin) : NULL;
    bool is_known =
        (asked && given && strcmp(asked, given) == 0) || routes_know_origin(pool->routes, origin);
    free(asked);
    free(given);
    return is_known ? found : (struct origin_lines){0};
}

/* Takes over `headers`. */
static struct curl_slist *impose_lines(struct curl_slist *headers, const struct origin_lines *found)
{
    if (!found->lines[0])
        return headers;
    struct curl_slist *merged = NULL;
    for (const struct curl_slist *line = headers; line; line = line->next) {
        char *name = memory_format("%.*s", (int)strcspn(line->data, ":;"), line->data);
        if (!origin_headers_include(found, name))
            merged = curl_slist_append(merged, line->data);
        free(name);
    }
    for (const char *const *line = found->lines; *line; line++)
        merged = curl_slist_append(merged, *line);
    curl_slist_free_all(headers);
    return merged;
}

static CURL *prepare(struct upstream *upstream, const struct upstream_request *request)
{
    CURL *easy = curl_easy_init();
    set_address(easy, request,
                request->kind == UPSTREAM_ORIGIN ? upstream->pool->settings->proxy : NULL);
    set_transport(easy, upstream);
    /* libcurl's own Accept is not the viewer's. */
    upstream->headers = curl_slist_append(request->headers, "Accept:");
    if (request->kind == UPSTREAM_ORIGIN) {
        struct origin_lines found = find_origin_lines(upstream->pool, request->base);
        upstream->headers = impose_lines(upstream->headers, &found);
    }
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, upstream->headers);
    curl_easy_setopt(easy, CURLOPT_NOBODY, (long)request->is_head);
    curl_easy_setopt(easy, CURLOPT_PRIVATE, upstream);
    curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, receive_line);
    curl_easy_setopt(easy, CURLOPT_HEADERDATA, upstream);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, receive_data);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, upstream);
    return easy;
}

struct upstream *upstream_start(struct upstream_pool *pool, const struct upstream_request *request,
                                const struct upstream_owner *owner, void *context)
{
    struct upstream *upstream = memory_allocate(1, sizeof *upstream);
    *upstream = (struct upstream){
        .pool = pool,
        .owner = owner,
        .context = context,
        .step = evtimer_new(pool->multi.base, on_step, upstream),
        .deadline = evtimer_new(pool->multi.base, on_deadline, upstream),
        .limits = limits_by_kind[request->kind],
        .is_head = request->is_head,
    };
    if (request->head_seconds > 0)
        upstream->limits.head = request->head_seconds;
    TAILQ_INIT(&upstream->reply.fields);
    upstream->easy = prepare(upstream, request);
    LIST_INSERT_HEAD(&pool->all, upstream, link);
    event_active(upstream->step, EV_TIMEOUT, 0);
    return upstream;
}

void upstream_pause(struct upstream *upstream)
{
    assert(upstream->has_head);
    upstream->is_paused = true;
    event_del(upstream->deadline);
}

void upstream_resume(struct upstream *upstream)
{
    if (!upstream->is_paused || !upstream->easy)
        return;
    upstream->is_paused = false;
    begin_window(upstream);
    event_active(upstream->step, EV_TIMEOUT, 0);
}

void upstream_be_patient(struct upstream *upstream)
{
    assert(upstream->has_head && !upstream->is_paused);
    upstream->limits.window = PATIENT_WINDOW;
    begin_window(upstream);
}

void upstream_free(struct upstream *upstream)
{
    if (!upstream)
        return;
    upstream->owner = NULL;
    upstream->is_paused = false;
    timer_start(upstream->deadline, DISCARD_SECONDS);
    event_active(upstream->step, EV_TIMEOUT, 0);
}
