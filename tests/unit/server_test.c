/* The server through a raw socket, on the same loop, so that every order of events is chosen. */
#include "http/server.h"

#include <arpa/inet.h>
#include <errno.h>
#include <signal.h>
#include <sys/resource.h>

#include "base/buffer.h"
#include "base/log.h"
#include "base/memory.h"
#include "http/target.h"
#include "support/capture.h"
#include "support/loop.h"

#define GET(path) "GET " path " HTTP/1.1\r\n\r\n"

enum {
    BODY_LIMIT = 1000,
    LARGE = 24 << 20
};

struct fixture {
    struct event_base *base;
    struct http_server *server;
    int port, client;
    struct buffer received;
    bool closed, stopped;
    struct http_request *held;
    int expiries;
};

static void describe(struct http_request *request, void *context)
{
    (void)context;
    size_t size = 0;
    const char *body = http_request_body(request, &size);
    http_request_add_header(request, "Echo", "%s", http_request_parameter(request, 0));
    http_reply_json(request, 200,
                    json_pack("[s s? s%]", http_request_parameter(request, 0),
                              http_request_query(request, "zone"), body, size));
}

static void hold(struct http_request *request, void *context)
{
    ((struct fixture *)context)->held = request;
}

static void on_expired(struct http_request *request, void *context)
{
    ((struct fixture *)context)->expiries++;
    http_reply(request, 304, NULL, NULL);
}

static const struct http_route routes[] = {
    {HTTP_GET, "/things/{id}", describe, "wait zone", 0},
    {HTTP_PATCH, "/things/{id}", describe, NULL, 0},
    {HTTP_GET, "/", hold, NULL, 0},
};

static void start_server(struct fixture *fixture, double idle_timeout)
{
    http_server_free(fixture->server);
    struct http_server_settings settings = {.routes = routes,
                                            .route_count = ARRAY_LENGTH(routes),
                                            .context = fixture,
                                            .body_limit = BODY_LIMIT,
                                            .idle_timeout = idle_timeout};
    fixture->server = http_server_create(fixture->base, &settings);
    fixture->port = http_server_listen(fixture->server, "127.0.0.1:0");
    assert_true(fixture->port > 0);
}

static void hang_up(struct fixture *fixture)
{
    if (fixture->client >= 0)
        close(fixture->client);
    fixture->client = -1;
    fixture->closed = false;
}

static void transmit(struct fixture *fixture, const char *text)
{
    if (fixture->client < 0) {
        struct sockaddr_in address = {.sin_family = AF_INET,
                                      .sin_port = htons((uint16_t)fixture->port),
                                      .sin_addr = {htonl(INADDR_LOOPBACK)}};
        fixture->client = socket(AF_INET, SOCK_STREAM, 0);
        assert_int_equal(connect(fixture->client, (struct sockaddr *)&address, sizeof address), 0);
    }
    buffer_clear(&fixture->received);
    assert_int_equal(write(fixture->client, text, strlen(text)), strlen(text));
}

/* Takes in some of what has arrived, and returns all so far. */
static const char *receive(struct fixture *fixture)
{
    char bytes[65536];
    ssize_t length = recv(fixture->client, bytes, sizeof bytes, MSG_DONTWAIT);
    fixture->closed = length == 0 || (length < 0 && errno != EAGAIN);
    buffer_add(&fixture->received, bytes, length > 0 ? (size_t)length : 0);
    return fixture->received.data ? fixture->received.data : "";
}

static void await_text(struct fixture *fixture, const char *part)
{
    loop_until(fixture->base, strstr(receive(fixture), part) || fixture->closed);
    assert_contains(fixture->received.data, part);
}

static void await_close(struct fixture *fixture)
{
    loop_until(fixture->base, receive(fixture) && fixture->closed);
}

static void expect(struct fixture *fixture, const char *request, const char *status,
                   const char *part)
{
    transmit(fixture, request);
    await_text(fixture, part);
    assert_contains(fixture->received.data, status);
}

static struct http_request *await_held(struct fixture *fixture)
{
    fixture->held = NULL;
    transmit(fixture, GET("/"));
    loop_until(fixture->base, fixture->held);
    return fixture->held;
}

static void paths_are_split_before_decoding(void **state)
{
    expect(*state, GET("/things/a%2Fb+%25?wait&zone=x+y%26"), " 200 ", "[\"a/b+%\", \"x y&\", ");
    expect(*state, "PATCH /things/a HTTP/1.1\r\nContent-Length: 2\r\n\r\nhi", " 200 ", "\"hi\"]");
    expect(*state, GET("http://127.0.0.1/things/.."), " 200 ", "[\"..\", null, ");
    char *encoded = http_target_encode("a/b ?%+#");
    assert_string_equal(encoded, "a%2Fb%20%3F%25%2B%23");
    free(encoded);
}

static void bad_targets_get_problem_documents(void **state)
{
    expect(*state, GET("/things/a/b"), "application/problem+json", "\"status\": 404");
    expect(*state, GET("/things/"), " 404 ", "no route");
    expect(*state, GET("//x/things/a"), " 404 ", "no route");
    expect(*state, GET("/things%2Fa"), " 404 ", "no route");
    expect(*state, GET("/things/a%00b"), " 400 ", "%00");
    expect(*state, GET("/things/a%2"), " 400 ", "hexadecimal");
    expect(*state, GET("/things/a?zone=1&zone=2"), " 400 ", "twice");
    expect(*state, GET("/things/a?zon%FF=1"), " 400 ", "zon?\\\"; allowed here: wait zone");
    expect(*state, GET("/////////////////"), " 400 ", "too many segments");
    expect(*state, "DELETE /things/a HTTP/1.1\r\n\r\n", " 405 ", "Allow: GET, HEAD, PATCH\r\n");
    expect(*state, "BREW /things/a HTTP/1.1\r\nContent-Length: 1\r\n\r\nx", " 405 ", "only GET");
    await_close(*state);
}

static void an_id_cannot_add_a_header(void **state)
{
    struct fixture *fixture = *state;
    expect(fixture, GET("/things/a%0D%0A%20b"), " 200 ", "\"a\\r\\n b\"");
    assert_null(strstr(fixture->received.data, "Echo"));
}

static void head_has_a_length_and_no_body(void **state)
{
    struct fixture *fixture = *state;
    expect(fixture, "HEAD /things/a HTTP/1.1\r\n\r\n" GET("/things/bb"), "Length: 16\r\n",
           "[\"bb\"");
    assert_contains(fixture->received.data, "\r\n\r\nHTTP/1.1 200");
}

static void limits_are_kept(void **state)
{
    char *body = memory_format("PATCH /things/a HTTP/1.1\r\nContent-Length: %d\r\n\r\n%*s",
                               BODY_LIMIT + 1, BODY_LIMIT + 1, "");
    expect(*state, body, " 413 ", "\r\n\r\n");
    free(body);
    hang_up(*state);
    char *headers = memory_format("GET /things/a HTTP/1.1\r\nLong: %040000d\r\n\r\n", 0);
    expect(*state, headers, " 400 ", "\r\n\r\n");
    free(headers);
    hang_up(*state);
    start_server(*state, 0.02);
    transmit(*state, "GET /thi");
    await_close(*state);
}

static void send_large(struct fixture *fixture, struct blob *body)
{
    http_reply(await_held(fixture), 200, "text/plain", body);
    assert_true(refcount_is_shared(body));
    await_text(fixture, " 200 ");
}

static void a_shared_body_is_released_whether_read_or_not(void **state)
{
    struct fixture *fixture = *state;
    struct blob *body = blob_adopt(memory_allocate(LARGE, 1), LARGE);
    send_large(fixture, body);
    size_t total = (size_t)(strstr(fixture->received.data, "\r\n\r\n") - fixture->received.data);
    total += 4 + LARGE;
    loop_until(fixture->base, receive(fixture) && fixture->received.length == total);
    assert_false(refcount_is_shared(body));
    send_large(fixture, body);
    hang_up(fixture);
    loop_until(fixture->base, !refcount_is_shared(body));
    blob_release(body);
}

static void input_does_not_pile_up_during_a_reply(void **state)
{
    struct fixture *fixture = *state;
    struct blob *body = blob_adopt(memory_allocate(LARGE, 1), LARGE);
    send_large(fixture, body);
    setsockopt(fixture->client, SOL_SOCKET, SO_SNDBUF, &(int){65536}, sizeof(int));
    size_t taken = 0;
    for (int turn = 0; turn < 2 * LARGE / 4096; turn++) {
        ssize_t length = send(fixture->client, body->data, 4096, MSG_DONTWAIT);
        taken += length > 0 ? (size_t)length : 0;
        event_base_loop(fixture->base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
    }
    assert_in_range(taken, 1, LARGE);
    blob_release(body);
}

static void a_poll_outlasts_the_idle_timeout(void **state)
{
    struct fixture *fixture = *state;
    start_server(fixture, 0.02);
    http_request_park(await_held(fixture), 0.1, on_expired, fixture);
    await_text(fixture, " 304 ");
}

static void a_late_answer_is_safe(void **state)
{
    struct fixture *fixture = *state;
    struct http_request *departed = await_held(fixture);
    hang_up(fixture);
    struct http_request *orphan = await_held(fixture);
    http_reply_json(departed, 200, json_object());
    start_server(fixture, 0);
    await_close(fixture);
    assert_null(http_request_header(orphan, "Host"));
    http_request_add_header(orphan, "ETag", "1");
    http_request_park(orphan, 100, on_expired, fixture);
    loop_until(fixture->base, fixture->expiries == 1);
}

static void a_poll_ends_by_answer_or_deadline(void **state)
{
    struct fixture *fixture = *state;
    http_request_park(await_held(fixture), 0, on_expired, fixture);
    http_reply_problem(fixture->held, 422, "/a", "bad %d", 1);
    await_text(fixture, "\"detail\": \"bad 1\", \"pointer\": \"/a\"}");
    assert_int_equal(fixture->expiries, 0);
    http_request_park(await_held(fixture), 0.01, on_expired, fixture);
    await_text(fixture, " 304 ");
    assert_int_equal(fixture->expiries, 1);
}

static void a_poll_ends_when_the_client_stirs(void **state)
{
    struct fixture *fixture = *state;
    http_request_park(await_held(fixture), 100, on_expired, fixture);
    expect(fixture, GET("/things/next"), " 304 ", "[\"next\"");
    for (int reset = 0; reset <= 1; reset++) {
        http_request_park(await_held(fixture), 100, on_expired, fixture);
        setsockopt(fixture->client, SOL_SOCKET, SO_LINGER, &(struct linger){reset, 0},
                   sizeof(struct linger));
        hang_up(fixture);
        loop_until(fixture->base, fixture->expiries == 2 + reset);
    }
    http_request_park(await_held(fixture), 100, on_expired, fixture);
    start_server(fixture, 0);
    assert_int_equal(fixture->expiries, 4);
}

static void on_stopped(void *context)
{
    ((struct fixture *)context)->stopped = true;
}

static void a_stop_waits_for_replies(void **state)
{
    struct fixture *fixture = *state;
    http_request_park(await_held(fixture), 100, on_expired, fixture);
    hang_up(fixture);
    struct http_request *slow = await_held(fixture);
    http_server_stop(fixture->server, 100, on_stopped, fixture);
    assert_int_equal(fixture->expiries, 1);
    event_base_loop(fixture->base, EVLOOP_NONBLOCK);
    assert_false(fixture->stopped);
    http_reply(slow, 201, NULL, NULL);
    loop_until(fixture->base, fixture->stopped);
    await_text(fixture, " 201 ");
    await_close(fixture);
}

static void a_stop_refuses_new_requests(void **state)
{
    struct fixture *fixture = *state;
    expect(fixture, GET("/things/a"), " 200 ", "]\n");
    http_server_stop(fixture->server, 100, on_stopped, fixture);
    expect(fixture, GET("/things/a"), " 503 ", "stopping");
}

static void a_stop_gives_up_after_its_grace(void **state)
{
    struct fixture *fixture = *state;
    struct http_request *stuck = await_held(fixture);
    http_server_stop(fixture->server, 0.01, on_stopped, fixture);
    loop_until(fixture->base, fixture->stopped);
    http_reply(stuck, 200, NULL, NULL);
}

static void it_rests_and_recovers_without_descriptors(void **state)
{
    struct fixture *fixture = *state;
    transmit(fixture, GET("/things/a"));
    struct capture capture;
    capture_start(&capture, stderr);
    struct rlimit saved;
    getrlimit(RLIMIT_NOFILE, &saved);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, saved.rlim_max});
    for (int turn = 0; turn < 100; turn++)
        event_base_loop(fixture->base, EVLOOP_NONBLOCK);
    setrlimit(RLIMIT_NOFILE, &saved);
    assert_contains(capture_end(&capture), "cannot accept");
    assert_in_range(strlen(capture.text), 1, 500);
    await_text(fixture, " 200 ");
}

static void a_busy_port_is_reported(void **state)
{
    struct fixture *fixture = *state;
    char *address = memory_format("127.0.0.1:%d", fixture->port);
    struct capture capture;
    capture_start(&capture, stderr);
    int port = http_server_listen(fixture->server, address);
    assert_contains(capture_end(&capture), "already in use");
    assert_int_equal(port, -1);
    free(address);
}

static int set_up(void **state)
{
    struct fixture *fixture = *state = memory_allocate(1, sizeof *fixture);
    fixture->base = event_base_new();
    fixture->client = -1;
    start_server(fixture, 0);
    return 0;
}

static int tear_down(void **state)
{
    struct fixture *fixture = *state;
    hang_up(fixture);
    http_server_free(fixture->server);
    event_base_free(fixture->base);
    buffer_free(&fixture->received);
    free(fixture);
    return 0;
}

int main(void)
{
    signal(SIGPIPE, SIG_IGN);
    log_set_level(LOG_LEVEL_WARNING);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(paths_are_split_before_decoding, set_up, tear_down),
        cmocka_unit_test_setup_teardown(bad_targets_get_problem_documents, set_up, tear_down),
        cmocka_unit_test_setup_teardown(an_id_cannot_add_a_header, set_up, tear_down),
        cmocka_unit_test_setup_teardown(head_has_a_length_and_no_body, set_up, tear_down),
        cmocka_unit_test_setup_teardown(limits_are_kept, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_shared_body_is_released_whether_read_or_not, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(input_does_not_pile_up_during_a_reply, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_poll_outlasts_the_idle_timeout, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_late_answer_is_safe, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_poll_ends_by_answer_or_deadline, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_poll_ends_when_the_client_stirs, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_stop_waits_for_replies, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_stop_refuses_new_requests, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_stop_gives_up_after_its_grace, set_up, tear_down),
        cmocka_unit_test_setup_teardown(it_rests_and_recovers_without_descriptors, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_busy_port_is_reported, set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
