/* Tracks each evhttp connection, to enforce the limits on their number, time and memory. */
#include "http/connection.h"

#include <assert.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <inttypes.h>
#include <string.h>
#include <sys/resource.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "http/status.h"
#include "http/timer.h"

/*
 * A request up to this size is never refused for lack of memory, so health probes and reads still
 * work.
 */
#define SMALL_REQUEST 65536
/*
 * Estimates the memory of headers: evhttp drains the input twice for each header, and stores it in
 * about 128 bytes.
 */
#define BYTES_PER_STEP 64
/* How many connections are accepted past the limit, to get a 503 or to answer a health probe. */
#define MOST_SURPLUS 256
/* Seconds for a refused client to finish sending, since many read nothing until then. */
#define LINGER 10.0

TAILQ_HEAD(connection_queue, http_connection);

struct http_connection {
    struct http_connections *all;
    struct bufferevent *stream;
    struct evhttp_connection *wire;
    size_t descriptor;
    struct evbuffer_cb_entry *meter;
    struct http_request *request; /* from its last byte until its reply is written */
    size_t buffered;              /* bytes received of requests not yet handled */
    size_t overhead;              /* memory of their headers: up to 40 times their bytes */

    struct connection_queue *queue; /* the one that it is in, or NULL */
    TAILQ_ENTRY(http_connection) link;
    double since;

    bool surplus;
    TAILQ_ENTRY(http_connection) surplus_link;
};

struct http_connections {
    struct http_request_set *requests;
    const struct http_server_settings *settings;
    size_t count, limit;
    size_t surplus_count, surplus_limit;
    struct http_connection **by_descriptor;
    size_t descriptor_count;
    struct event *adoption;
    /* Each has its oldest first, so deadlines need no timer of their own. */
    struct connection_queue accepted, transferring, refused, surplus;
};

/* Moves it to the end of `queue`, or with NULL out of any. */
static void enqueue(struct http_connection *connection, struct connection_queue *queue)
{
    if (connection->queue)
        TAILQ_REMOVE(connection->queue, connection, link);
    connection->queue = queue;
    if (!queue)
        return;
    connection->since = clock_monotonic();
    TAILQ_INSERT_TAIL(queue, connection, link);
}

static void set_buffered(struct http_connection *connection, size_t bytes)
{
    connection->all->requests->buffered += bytes - connection->buffered;
    connection->buffered = bytes;
}

static void set_overhead(struct http_connection *connection, size_t bytes)
{
    connection->all->requests->buffered += bytes - connection->overhead;
    connection->overhead = bytes;
}

static void clear_surplus(struct http_connection *connection)
{
    if (!connection->surplus)
        return;
    connection->surplus = false;
    assert(connection->all->surplus_count > 0);
    connection->all->surplus_count--;
    TAILQ_REMOVE(&connection->all->surplus, connection, surplus_link);
}

static void on_closed(struct evhttp_connection *wire, void *argument)
{
    (void)wire;
    struct http_connection *connection = argument;
    if (connection->request)
        http_request_drop(connection->request);
    evbuffer_remove_cb_entry(bufferevent_get_input(connection->stream), connection->meter);
    set_buffered(connection, 0);
    set_overhead(connection, 0);
    enqueue(connection, NULL);
    clear_surplus(connection);
    connection->all->by_descriptor[connection->descriptor] = NULL;
    assert(connection->all->count > 0);
    connection->all->count--;
    free(connection);
}

/* Ignores its argument, which evhttp may replace. */
static void discard_input(struct bufferevent *stream, void *argument)
{
    (void)argument;
    struct evbuffer *input = bufferevent_get_input(stream);
    evbuffer_drain(input, evbuffer_get_length(input));
}

static void on_refusal_written(struct bufferevent *stream, void *wire)
{
    (void)wire;
    shutdown(bufferevent_getfd(stream), SHUT_WR);
}

static void on_refused_event(struct bufferevent *stream, short events, void *wire)
{
    (void)stream;
    if (!(events & BEV_EVENT_CONNECTED))
        evhttp_connection_free(wire);
}

/*
 * evhttp cannot answer a request that it is still reading, so this takes the stream from it.
 * `detail` is taken over, and must need no escaping in JSON.
 */
static void refuse(struct http_connection *connection, int status, char *detail)
{
    struct bufferevent *stream = connection->stream;
    const char *title = http_status_phrase(status);
    char *body = memory_format("{\"title\": \"%s\", \"status\": %d, \"detail\": \"%s\"}\n", title,
                               status, detail);
    enqueue(connection, &connection->all->refused);
    bufferevent_setcb(stream, discard_input, on_refusal_written, on_refused_event,
                      connection->wire);
    evbuffer_add_printf(bufferevent_get_output(stream),
                        "HTTP/1.1 %d %s\r\nContent-Type: application/problem+json\r\n"
                        "Content-Length: %zu\r\n%sConnection: close\r\n\r\n%s",
                        status, title, strlen(body),
                        status == HTTP_SERVUNAVAIL ? "Retry-After: 1\r\n" : "", body);
    bufferevent_enable(stream, EV_READ | EV_WRITE);
    log_debug("%d: %s", status, detail);
    free(body);
    free(detail);
    const struct http_server_settings *settings = connection->all->settings;
    if (settings->observe)
        settings->observe(&(struct http_outcome){.method = "other", .status = status},
                          settings->context);
}

/*
 * The Content-Length in the first bytes of a request, or 0. evhttp shows no headers until it has
 * read the body, however large. If the headers arrive in pieces, evhttp's own limit still applies.
 */
static int64_t peek_declared_length(struct evbuffer *input)
{
    static const char name[] = "content-length:";
    struct evbuffer_iovec first;
    if (evbuffer_peek(input, -1, NULL, &first, 1) < 1)
        return 0;
    const char *line = first.iov_base;
    const char *end = line + first.iov_len;
    for (const char *next; (next = memchr(line, '\n', (size_t)(end - line))); line = next + 1) {
        if (next - line <= 1)
            break;
        if (next - line < (ptrdiff_t)sizeof name || strncasecmp(line, name, sizeof name - 1) != 0)
            continue;
        const char *digits = line + sizeof name - 1;
        digits += strspn(digits, " \t");
        return *digits >= '0' && *digits <= '9' ? strtoll(digits, NULL, 10) : 0;
    }
    return 0;
}

static void refuse_size(struct http_connection *connection)
{
    refuse(connection, HTTP_ENTITYTOOLARGE,
           memory_format("the body is larger than %" PRId64
                         " bytes (limits.body); send it in several updates",
                         connection->all->settings->body_limit));
}

static void check_memory(struct http_connection *connection)
{
    const struct http_server_settings *settings = connection->all->settings;
    /* Twice the limit leaves room for headers and for the framing of chunks. */
    size_t largest = 2 * (size_t)settings->body_limit + SMALL_REQUEST;
    size_t budget = (size_t)settings->limits.body_memory;
    if (connection->buffered > largest)
        refuse_size(connection);
    else if (budget && connection->all->requests->buffered > (budget > largest ? budget : largest))
        refuse(connection, HTTP_SERVUNAVAIL,
               memory_copy_text("other large requests fill the memory for requests "
                                "(limits.body_memory); try again"));
}

static void on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *argument)
{
    struct http_connection *connection = argument;
    struct http_connections *all = connection->all;
    if (connection->queue == &all->refused) {
        /* What evhttp has taken from the stream stays until the connection closes. */
        size_t left = connection->buffered + change->n_added;
        set_buffered(connection, left > change->n_deleted ? left - change->n_deleted : 0);
        return;
    }
    if (!change->n_added) {
        if (connection->buffered <= SMALL_REQUEST)
            set_overhead(connection, connection->overhead + BYTES_PER_STEP);
        return;
    }
    bool is_first = !connection->buffered;
    set_buffered(connection, connection->buffered + change->n_added);
    if (connection->request)
        return;
    if (!connection->queue)
        enqueue(connection, &all->transferring);
    if (is_first && peek_declared_length(input) > all->settings->body_limit)
        refuse_size(connection);
    else if (connection->buffered + connection->overhead > SMALL_REQUEST)
        check_memory(connection);
}

static void index_connection(struct http_connections *all, struct http_connection *connection)
{
    size_t known = all->descriptor_count;
    all->by_descriptor = memory_reserve(all->by_descriptor, &all->descriptor_count,
                                        connection->descriptor + 1, sizeof(void *));
    memset(all->by_descriptor + known, 0, (all->descriptor_count - known) * sizeof(void *));
    all->by_descriptor[connection->descriptor] = connection;
}

/* The oldest surplus connection is closed, so that idle clients cannot keep a health probe out. */
static void mark_surplus(struct http_connections *all, struct http_connection *connection)
{
    if (all->surplus_count == all->surplus_limit)
        evhttp_connection_free(TAILQ_FIRST(&all->surplus)->wire);
    connection->surplus = true;
    all->surplus_count++;
    TAILQ_INSERT_TAIL(&all->surplus, connection, surplus_link);
}

/*
 * Starts tracking a connection. evhttp has no hook for a new one, but passes it as the argument of
 * the stream's callbacks, so it is read from there.
 */
static void adopt(struct http_connections *all, struct http_connection *connection)
{
    void *wire = NULL;
    bufferevent_getcb(connection->stream, NULL, NULL, NULL, &wire);
    bufferevent_decref(connection->stream);
    if (!wire) {
        free(connection);
        return;
    }
    connection->wire = wire;
    connection->descriptor = (size_t)bufferevent_getfd(connection->stream);
    index_connection(all, connection);
    evhttp_connection_set_closecb(wire, on_closed, connection);
    connection->meter =
        evbuffer_add_cb(bufferevent_get_input(connection->stream), on_input, connection);
    enqueue(connection, &all->transferring);
    if (++all->count - all->surplus_count > all->limit)
        mark_surplus(all, connection);
}

static void on_adoption(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct http_connections *all = argument;
    struct http_connection *next = NULL;
    for (struct http_connection *connection = TAILQ_FIRST(&all->accepted); connection;
         connection = next) {
        next = TAILQ_NEXT(connection, link);
        connection->queue = NULL;
        adopt(all, connection);
    }
    TAILQ_INIT(&all->accepted);
}

struct bufferevent *http_connections_accept(struct event_base *base, void *argument)
{
    struct http_connections *all = argument;
    const struct http_server_settings *settings = all->settings;
    struct http_connection *connection = memory_allocate(1, sizeof *connection);
    connection->all = all;
    connection->stream = settings->open_stream
                             ? settings->open_stream(base, settings->guard)
                             : bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);
    bufferevent_incref(connection->stream);
    enqueue(connection, &all->accepted);
    /* It runs before the loop polls again, and so before the first byte is read. */
    event_active(all->adoption, EV_TIMEOUT, 0);
    return connection->stream;
}

/* Leaves descriptors for the store and for some pushes, however many clients come. */
static void fit_descriptors(struct http_connections *all)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0 || files.rlim_cur == RLIM_INFINITY)
        return;
    size_t share = files.rlim_cur / 16 + 1;
    if (all->surplus_limit > share)
        all->surplus_limit = share;
    size_t kept = 32 + share + all->surplus_limit;
    size_t room = files.rlim_cur > kept ? files.rlim_cur - kept : 1;
    if (room >= all->limit)
        return;
    all->limit = room;
    log_info("taking at most %zu connections, as the process may open only %zu files", room,
             (size_t)files.rlim_cur);
}

struct http_connections *http_connections_create(struct http_request_set *requests)
{
    struct http_connections *all = memory_allocate(1, sizeof *all);
    all->requests = requests;
    all->settings = requests->settings;
    all->limit = SIZE_MAX;
    all->surplus_limit = MOST_SURPLUS;
    if (all->settings->limits.connections) {
        all->limit = all->settings->limits.connections;
        fit_descriptors(all);
    }
    all->adoption = evtimer_new(requests->base, on_adoption, all);
    TAILQ_INIT(&all->accepted);
    TAILQ_INIT(&all->transferring);
    TAILQ_INIT(&all->refused);
    TAILQ_INIT(&all->surplus);
    return all;
}

void http_connections_free(struct http_connections *all)
{
    /* Releases the streams of those that were accepted in the loop's last turn. */
    on_adoption(-1, 0, all);
    event_free(all->adoption);
    free(all->by_descriptor);
    free(all);
}

static void end_overdue(struct http_connection *connection)
{
    struct http_connections *all = connection->all;
    if (connection->queue == &all->refused || connection->request || !connection->buffered) {
        evhttp_connection_free(connection->wire);
        return;
    }
    refuse(connection, 408,
           memory_format("the request did not arrive within %g s (limits.request_time)",
                         all->settings->limits.request_time));
    discard_input(connection->stream, NULL);
}

static void sweep_queue(struct connection_queue *queue, double before)
{
    struct http_connection *next = NULL;
    for (struct http_connection *connection = TAILQ_FIRST(queue);
         connection && connection->since < before; connection = next) {
        next = TAILQ_NEXT(connection, link);
        end_overdue(connection);
    }
}

void http_connections_sweep(struct http_connections *all)
{
    double now = clock_monotonic();
    sweep_queue(&all->refused, now - LINGER);
    if (all->settings->limits.request_time > 0)
        sweep_queue(&all->transferring, now - all->settings->limits.request_time);
}

size_t http_connections_count(const struct http_connections *all)
{
    return all->count;
}

size_t http_connections_limit(const struct http_connections *all)
{
    return all->limit;
}

struct http_connection *http_connection_begin(struct http_connections *all,
                                              struct http_request *request)
{
    struct bufferevent *stream =
        evhttp_connection_get_bufferevent(evhttp_request_get_connection(request->wire));
    size_t descriptor = (size_t)bufferevent_getfd(stream);
    assert(descriptor < all->descriptor_count && all->by_descriptor[descriptor]);
    struct http_connection *connection = all->by_descriptor[descriptor];
    connection->request = request;
    set_buffered(connection, evbuffer_get_length(bufferevent_get_input(stream)));
    set_overhead(connection, 0);
    enqueue(connection, NULL);
    return connection;
}

void http_connection_reply(struct http_connection *connection)
{
    enqueue(connection, &connection->all->transferring);
    /* Else the read timeout cuts off a long download, and input piles up without limit. */
    bufferevent_disable(connection->stream, EV_READ);
}

void http_connection_finish(struct http_connection *connection)
{
    assert(connection->request);
    connection->request = NULL;
    enqueue(connection, connection->buffered ? &connection->all->transferring : NULL);
}

bool http_connection_admit(struct http_connection *connection)
{
    const struct http_connections *all = connection->all;
    if (all->count - all->surplus_count < all->limit)
        clear_surplus(connection);
    return !connection->surplus;
}
