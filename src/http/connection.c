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
 * work. Only a request whose head has been approved may be larger.
 */
#define SMALL_REQUEST 65536
/*
 * Estimates the memory of headers: evhttp drains the input twice for each header, and stores it in
 * about 128 bytes.
 */
#define BYTES_PER_STEP 64
/* How many connections are accepted past the limit, to get a 503 or to answer a health probe. */
#define MOST_SURPLUS 256
/* Seconds that a refused client may pause: many read nothing until they have sent everything. */
#define LINGER 10.0

TAILQ_HEAD(connection_queue, http_connection);

enum stage {
    STAGE_HEAD,     /* the head of the next request is arriving */
    STAGE_SMALL,    /* it has come, and the request must stay within SMALL_REQUEST */
    STAGE_APPROVED, /* the judge has found that its sender may send a body */
};

struct http_connection {
    struct http_connections *all;
    struct bufferevent *stream;
    struct evhttp_connection *wire;
    size_t descriptor;
    struct evbuffer_cb_entry *meter;
    struct http_request *request; /* from its last byte until its reply is written */
    size_t buffered;              /* bytes received of requests not yet handled */
    size_t overhead;              /* memory of their headers: up to 40 times their bytes */
    enum stage stage;
    struct buffer head;

    struct connection_queue *queue; /* the one that it is in, or NULL */
    TAILQ_ENTRY(http_connection) link;
    double since, refused_at;

    bool surplus;
    TAILQ_ENTRY(http_connection) surplus_link;
};

struct http_connections {
    struct http_request_set *requests;
    const struct http_server_settings *settings;
    http_head_judge *judge;
    void *argument;
    size_t unapproved; /* of `requests->buffered`; it keeps no approved body out */
    size_t count, limit;
    size_t surplus_count, surplus_limit;
    struct http_connection **by_descriptor;
    size_t descriptor_count;
    struct event *start; /* for `accepted` and `pipelined` */
    /* Each has its oldest first, so deadlines need no timer of their own. */
    struct connection_queue accepted, pipelined, transferring, refused, surplus;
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

static void account(struct http_connection *connection, enum stage stage, size_t buffered,
                    size_t overhead)
{
    struct http_connections *all = connection->all;
    size_t before = connection->buffered + connection->overhead, after = buffered + overhead;
    all->requests->buffered += after - before;
    all->unapproved -= connection->stage == STAGE_APPROVED ? 0 : before;
    all->unapproved += stage == STAGE_APPROVED ? 0 : after;
    connection->stage = stage;
    connection->buffered = buffered;
    connection->overhead = overhead;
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
    account(connection, connection->stage, 0, 0);
    buffer_free(&connection->head);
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

/* evhttp cannot answer a request that it is still reading, so this takes the stream from it. */
struct evbuffer *http_connection_refuse(struct http_connection *connection, int status)
{
    struct bufferevent *stream = connection->stream;
    enqueue(connection, &connection->all->refused);
    connection->refused_at = connection->since;
    bufferevent_setcb(stream, discard_input, on_refusal_written, on_refused_event,
                      connection->wire);
    evbuffer_add_printf(bufferevent_get_output(stream), "HTTP/1.1 %d %s\r\nConnection: close\r\n",
                        status, http_status_phrase(status));
    bufferevent_enable(stream, EV_READ | EV_WRITE);
    return bufferevent_get_output(stream);
}

/* `detail` is taken over, and must need no escaping in JSON. */
static void refuse(struct http_connection *connection, int status, char *detail)
{
    char *body = memory_format("{\"title\": \"%s\", \"status\": %d, \"detail\": \"%s\"}\n",
                               http_status_phrase(status), status, detail);
    evbuffer_add_printf(http_connection_refuse(connection, status),
                        "Content-Type: application/problem+json\r\nContent-Length: %zu\r\n%s\r\n%s",
                        strlen(body), status == HTTP_SERVUNAVAIL ? "Retry-After: 1\r\n" : "", body);
    log_debug("%d: %s", status, detail);
    free(body);
    free(detail);
    const struct http_server_settings *settings = connection->all->settings;
    if (settings->observe)
        settings->observe(&(struct http_outcome){.method = "other", .status = status},
                          settings->context);
}

static void refuse_size(struct http_connection *connection)
{
    refuse(connection, HTTP_ENTITYTOOLARGE,
           connection->stage == STAGE_APPROVED
               ? memory_format("the body is larger than %" PRId64
                               " bytes (limits.body); send it in several updates",
                               connection->all->settings->body_limit)
               : memory_copy_text("this request takes no body"));
}

/* libevent would close the connection without a word. */
static void refuse_for_memory(struct http_connection *connection)
{
    log_error("out of memory for a body, after %zu bytes of it", connection->buffered);
    refuse(connection, HTTP_SERVUNAVAIL, memory_copy_text(HTTP_OUT_OF_MEMORY));
}

static void check_memory(struct http_connection *connection, size_t added)
{
    const struct http_connections *all = connection->all;
    bool is_approved = connection->stage == STAGE_APPROVED;
    /* Twice the limit leaves room for headers and for the framing of chunks. */
    size_t largest = 2 * (size_t)all->settings->body_limit + SMALL_REQUEST;
    size_t budget = (size_t)all->settings->limits.body_memory;
    size_t used = all->requests->buffered - (is_approved ? all->unapproved : 0);
    if (connection->buffered > (is_approved ? largest : SMALL_REQUEST))
        refuse_size(connection);
    else if (budget && used > (budget > largest ? budget : largest))
        refuse(connection, HTTP_SERVUNAVAIL,
               memory_copy_text("other large requests fill the memory for requests "
                                "(limits.body_memory); try again"));
    else if (used % MEMORY_STEP < added && !memory_has_room(0))
        refuse_for_memory(connection);
}

/* evhttp refuses a malformed head by itself. */
static void judge_head(struct http_connection *connection, int64_t length)
{
    struct http_connections *all = connection->all;
    struct http_head head;
    if (!http_head_parse(connection->head.data, &head))
        return;
    const struct http_route *route = all->judge(connection, &head, all->argument);
    if (!route)
        return;
    /* A GET may need no token. */
    if (route->method != HTTP_GET)
        account(connection, STAGE_APPROVED, connection->buffered, connection->overhead);
    if (length > all->settings->body_limit || (route->method == HTTP_GET && length > SMALL_REQUEST))
        refuse_size(connection);
}

/*
 * Runs before evhttp sees the last `count` bytes, and so before it sends "100 Continue". A request
 * that is whole already is left to it, which keeps the connection open after a refusal.
 */
static void read_head(struct http_connection *connection, size_t count)
{
    struct buffer *head = &connection->head;
    bool is_whole = http_head_collect(head, bufferevent_get_input(connection->stream), count);
    account(connection, is_whole ? STAGE_SMALL : STAGE_HEAD, connection->buffered,
            connection->overhead + (is_whole ? 0 : count));
    if (!is_whole)
        return;
    int64_t length = http_head_find_length(head->data);
    if (length == HTTP_HEAD_CHUNKED || length > (int64_t)(connection->buffered - head->length) ||
        length > connection->all->settings->body_limit)
        judge_head(connection, length);
    buffer_free(head);
}

static void on_refused_input(struct http_connection *connection,
                             const struct evbuffer_cb_info *change)
{
    /* What evhttp has taken from the stream stays until the connection closes. */
    size_t left = connection->buffered + change->n_added;
    left = left > change->n_deleted ? left - change->n_deleted : 0;
    account(connection, connection->stage, left, connection->overhead);
    /* A client on a slow link gets as long to finish as it would have had. */
    double allowed = connection->all->settings->limits.request_time;
    if (change->n_added && clock_monotonic() < connection->refused_at + allowed)
        enqueue(connection, &connection->all->refused);
}

static void on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *argument)
{
    (void)input;
    struct http_connection *connection = argument;
    struct http_connections *all = connection->all;
    if (connection->queue == &all->refused) {
        on_refused_input(connection, change);
        return;
    }
    bool is_step = !change->n_added && connection->buffered <= SMALL_REQUEST;
    account(connection, connection->stage, connection->buffered + change->n_added,
            connection->overhead + (is_step ? BYTES_PER_STEP : 0));
    if (!change->n_added || connection->request || connection->queue == &all->pipelined)
        return;
    if (!connection->queue)
        enqueue(connection, &all->transferring);
    if (connection->stage == STAGE_HEAD)
        read_head(connection, change->n_added);
    if (connection->queue != &all->refused &&
        connection->buffered + connection->overhead > SMALL_REQUEST)
        check_memory(connection, change->n_added);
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

static void on_start(evutil_socket_t descriptor, short events, void *argument)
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
    for (struct http_connection *connection; (connection = TAILQ_FIRST(&all->pipelined));) {
        enqueue(connection, &all->transferring);
        read_head(connection, evbuffer_get_length(bufferevent_get_input(connection->stream)));
        if (connection->queue == &all->refused)
            discard_input(connection->stream, NULL);
    }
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
    event_active(all->start, EV_TIMEOUT, 0);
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

struct http_connections *http_connections_create(struct http_request_set *requests,
                                                 http_head_judge *judge, void *argument)
{
    struct http_connections *all = memory_allocate(1, sizeof *all);
    all->requests = requests;
    all->settings = requests->settings;
    all->judge = judge;
    all->argument = argument;
    all->limit = SIZE_MAX;
    all->surplus_limit = MOST_SURPLUS;
    if (all->settings->limits.connections) {
        all->limit = all->settings->limits.connections;
        fit_descriptors(all);
    }
    all->start = evtimer_new(requests->base, on_start, all);
    TAILQ_INIT(&all->pipelined);
    TAILQ_INIT(&all->accepted);
    TAILQ_INIT(&all->transferring);
    TAILQ_INIT(&all->refused);
    TAILQ_INIT(&all->surplus);
    return all;
}

void http_connections_free(struct http_connections *all)
{
    /* Releases the streams of those that were accepted in the loop's last turn. */
    on_start(-1, 0, all);
    event_free(all->start);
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
    account(connection, STAGE_HEAD, evbuffer_get_length(bufferevent_get_input(stream)), 0);
    buffer_free(&connection->head);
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
    enqueue(connection, connection->buffered ? &connection->all->pipelined : NULL);
    /* It runs once evhttp has set up the stream for the next request, and before it reads that. */
    if (connection->buffered)
        event_active(connection->all->start, EV_TIMEOUT, 0);
}

bool http_connection_admit(struct http_connection *connection)
{
    const struct http_connections *all = connection->all;
    if (all->count - all->surplus_count < all->limit)
        clear_surplus(connection);
    return !connection->surplus;
}
