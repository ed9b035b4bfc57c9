/* Delivery and the HTTP client, against mock nodes that share one loopback port. */
#include "delivery/delivery.h"

#include <signal.h>
#include <sys/resource.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "delivery/backoff.h"
#include "delivery/push_hosts.h"
#include "http/retry_after.h"
#include "http/server.h"
#include "support/capture.h"
#include "support/loop.h"

enum {
    CROWD = 2000
};

struct fixture {
    struct event_base *base;
    struct http_server *nodes;
    int port;
    struct delivery *delivery;
    struct http_request *held[CROWD];
    size_t held_count, arrivals, acceptances;
    char last_body[32];
    bool forget_on_acceptance;
};

/* The path is the status to reply with, or "hold". */
static void receive_push(struct http_request *request, void *context)
{
    struct fixture *fixture = context;
    size_t size = 0;
    const char *body = http_request_body(request, &size);
    snprintf(fixture->last_body, sizeof fixture->last_body, "%.*s", (int)size, body);
    fixture->arrivals++;
    assert_string_equal(http_request_header(request, "Content-Type"), HTTP_JSON);
    int status = (int)strtol(http_request_parameter(request, 0), NULL, 10);
    if (status) {
        http_request_add_header(request, "Location", "/200");
        http_reply_json(request, status, json_sprintf("no room%1000s", ""));
    } else {
        assert_true(fixture->held_count < CROWD);
        fixture->held[fixture->held_count++] = request;
    }
}

static void answer_held(struct fixture *fixture, int status)
{
    loop_until(fixture->base, fixture->held_count);
    http_reply(fixture->held[--fixture->held_count], status, NULL, NULL);
}

static void on_accepted(const char *node, uint64_t version, void *context)
{
    struct fixture *fixture = context;
    fixture->acceptances++;
    if (fixture->forget_on_acceptance)
        delivery_forget(fixture->delivery, node);
    assert_true(*node && version);
}

/* What is 0 in `settings` gets a value that no test waits for. */
static void start(struct fixture *fixture, const char *allow, struct delivery_settings settings)
{
    assert_null(address_list_add(&settings.allow, allow));
    settings.timeout = settings.timeout > 0 ? settings.timeout : 100;
    settings.retry_max = settings.retry_min = settings.retry_min > 0 ? settings.retry_min : 100;
    delivery_free(fixture->delivery);
    fixture->delivery = delivery_create(fixture->base, &settings, on_accepted, fixture);
    address_list_clear(&settings.allow);
}

static void offer_at(struct fixture *fixture, const char *node, const char *origin,
                     const char *path, unsigned version)
{
    char *url = memory_format("%s:%d/%s", origin, fixture->port, path);
    char *text = memory_format("plan %u", version);
    struct blob *body = blob_adopt(text, strlen(text));
    delivery_offer(fixture->delivery, node, url, version, body);
    blob_release(body);
    free(url);
}

static void offer(struct fixture *fixture, const char *node, const char *path, unsigned version)
{
    offer_at(fixture, node, "http://127.0.0.1", path, version);
}

static struct delivery_state state_of(const struct fixture *fixture, const char *node)
{
    struct delivery_state state;
    assert_true(delivery_get_state(fixture->delivery, node, &state));
    return state;
}

static const char *await_error(struct fixture *fixture, const char *node)
{
    loop_until(fixture->base, state_of(fixture, node).last_error);
    return state_of(fixture, node).last_error;
}

static void the_newest_version_replaces_those_waiting(void **state)
{
    struct fixture *fixture = *state;
    offer(fixture, "a", "hold", 1);
    loop_until(fixture->base, fixture->held_count);
    offer(fixture, "a", "hold", 2);
    offer(fixture, "a", "hold", 4);
    offer(fixture, "a", "hold", 3);
    answer_held(fixture, 204);
    loop_until(fixture->base, fixture->held_count);
    assert_string_equal(fixture->last_body, "plan 4");
    assert_int_equal(state_of(fixture, "a").accepted, 1);
    assert_int_equal(delivery_get_totals(fixture->delivery).pending, 1);
    answer_held(fixture, 202);
    loop_until(fixture->base, state_of(fixture, "a").accepted == 4);
    offer(fixture, "a", "hold", 4);
    assert_int_equal(delivery_get_totals(fixture->delivery).pending, 0);
    assert_int_equal(fixture->arrivals, 2);
    assert_int_equal(fixture->acceptances, 2);
}

static void refuse_held(struct fixture *fixture, int status, const char *retry_after)
{
    loop_until(fixture->base, fixture->held_count);
    http_request_add_header(fixture->held[fixture->held_count - 1], "Retry-After", retry_after);
    answer_held(fixture, status);
}

static void retry_after_pauses_the_nodes_of_one_host(void **state)
{
    struct fixture *fixture = *state;
    start(fixture, "127.0.0.1", (struct delivery_settings){.retry_min = 0.002});
    double before = clock_wall();
    offer(fixture, "a", "hold", 1);
    refuse_held(fixture, 429, "600");
    await_error(fixture, "a");
    offer(fixture, "b", "200", 1);
    offer(fixture, "gone", "200", 1);
    offer_at(fixture, "elsewhere", "http://localhost", "200", 1);
    loop_until(fixture->base, fixture->acceptances);
    delivery_forget(fixture->delivery, "gone");
    assert_string_equal(state_of(fixture, "b").last_error, "its host has asked for a pause");
    assert_true(state_of(fixture, "b").next_try > before + 599);
    assert_true(state_of(fixture, "a").next_try > before + 599);
    assert_int_equal(fixture->arrivals, 2);

    struct delivery_settings reloaded = {.timeout = 100, .retry_min = 100, .retry_max = 100};
    assert_null(address_list_add(&reloaded.allow, "127.0.0.1"));
    delivery_configure(fixture->delivery, &reloaded);
    address_list_clear(&reloaded.allow);
    answer_held(fixture, 200);
    loop_until(fixture->base, fixture->acceptances == 3);
}

static void a_node_that_is_always_refused_starves_no_other(void **state)
{
    struct fixture *fixture = *state;
    start(fixture, "127.0.0.1", (struct delivery_settings){.retry_min = 0.02});
    offer(fixture, "refused", "503", 1);
    await_error(fixture, "refused");
    for (char name[] = "a"; name[0] <= 'z'; name[0]++)
        offer(fixture, name, "200", 1);
    loop_until(fixture->base, fixture->acceptances == 26);
}

static void one_push_probes_a_host_after_its_pause(void **state)
{
    (void)state;
    struct push_hosts hosts = {0};
    struct push_host *host = push_hosts_join(&hosts, "http://Controller.example/a");
    assert_ptr_equal(host, push_hosts_join(&hosts, "http://controller.example:80/b"));
    push_hosts_pause(host, 100, 60);
    push_hosts_pause(host, 101, 5);
    assert_int_equal(host->pauses, 1);
    assert_false(push_hosts_reopen(host, 102)); /* a push from before the pause */
    assert_true(push_hosts_admit(host, 110) == 50);
    assert_true(push_hosts_admit(host, 160) == 0);
    assert_true(push_hosts_admit(host, 160) == 1);
    assert_true(push_hosts_reopen(host, 160));
    assert_true(push_hosts_admit(host, 160) == 0 && push_hosts_admit(host, 160) == 0);
    push_hosts_leave(&hosts, host);
    push_hosts_leave(&hosts, host);
    assert_null(hosts.root);
}

static void retry_after_is_seconds_or_a_date(void **state)
{
    (void)state;
    const char *sent = "Tue, 02 Jan 2001 10:00:00 GMT";
    const struct {
        const char *value;
        double seconds;
    } cases[] = {{"120", 120},
                 {"20010102", RETRY_AFTER_LONGEST},
                 {"99999999999999999999999", RETRY_AFTER_LONGEST},
                 {"Tue, 02 Jan 2001 10:01:30 GMT", 90},
                 {"Tuesday, 02-Jan-01 10:00:30 GMT", 30},
                 {"Tue Jan  2 10:00:07 2001", 7},
                 {"Tue, 02 Jan 2001 09:00:00 GMT", 0},
                 {"-5", 0},
                 {"soon", 0},
                 {"", 0},
                 {NULL, 0}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        assert_true(retry_after_parse(cases[i].value, sent) == cases[i].seconds);
    assert_true(retry_after_parse(sent, NULL) == 0);
    assert_true(retry_after_parse("Fri, 01 Jan 2100 00:00:00 GMT", "?") == RETRY_AFTER_LONGEST);
}

static void a_failure_is_retried_until_accepted(void **state)
{
    struct fixture *fixture = *state;
    start(fixture, "127.0.0.1", (struct delivery_settings){.retry_min = 0.002});
    offer(fixture, "a", "hold", 1);
    for (int i = 0; i < 3; i++)
        answer_held(fixture, 500);
    loop_until(fixture->base, state_of(fixture, "a").attempts == 3);
    assert_int_equal(delivery_get_totals(fixture->delivery).failing, 1);
    answer_held(fixture, 200);
    loop_until(fixture->base, fixture->acceptances);
    assert_null(state_of(fixture, "a").last_error);
    struct delivery_totals totals = delivery_get_totals(fixture->delivery);
    assert_true(totals.failed == 3 && totals.accepted == 1);
    assert_int_equal(totals.failing + totals.pending + totals.in_flight, 0);
}

static void only_a_new_url_ends_a_pause(void **state)
{
    struct fixture *fixture = *state;
    offer(fixture, "a", "507", 1);
    assert_contains(await_error(fixture, "a"), "HTTP 507: \"no room");
    offer(fixture, "a", "507", 2);
    assert_true(state_of(fixture, "a").next_try > clock_wall());
    offer(fixture, "a", "200", 2);
    loop_until(fixture->base, state_of(fixture, "a").accepted == 2);
    assert_int_equal(fixture->arrivals, 2);
}

static void pauses_double_with_jitter_up_to_the_limit(void **state)
{
    (void)state;
    struct random random = {1};
    double ceiling = 0.5;
    for (unsigned failures = 1; failures < 2000; failures++) {
        double pause = backoff_pause(&random, failures, 0.5, 60);
        assert_true(pause >= ceiling / 2 && pause <= ceiling);
        assert_true(pause != backoff_pause(&random, failures, 0.5, 60));
        ceiling = fmin(60, 2 * ceiling);
    }
}

static void a_silent_node_meets_the_deadline(void **state)
{
    start(*state, "127.0.0.1", (struct delivery_settings){.timeout = 0.05});
    offer(*state, "a", "hold", 1);
    assert_contains(await_error(*state, "a"), "timed out");
}

static void a_node_can_be_forgotten_at_any_stage(void **state)
{
    struct fixture *fixture = *state;
    offer(fixture, "flying", "hold", 1);
    offer(fixture, "pausing", "500", 1);
    await_error(fixture, "pausing");
    offer(fixture, "queued", "200", 1);
    static const char *const nodes[] = {"flying", "pausing", "queued", "unknown"};
    for (size_t i = 0; i < ARRAY_LENGTH(nodes); i++)
        delivery_forget(fixture->delivery, nodes[i]);
    fixture->forget_on_acceptance = true;
    offer(fixture, "last", "200", 1);
    loop_until(fixture->base, fixture->acceptances);
    assert_false(delivery_get_state(fixture->delivery, "last", &(struct delivery_state){0}));
    struct delivery_totals totals = delivery_get_totals(fixture->delivery);
    assert_int_equal(totals.failing + totals.pending + totals.in_flight, 0);
    assert_int_equal(totals.accepted, 1);
}

static void offer_to_many(struct fixture *fixture, size_t count, const char *path)
{
    for (size_t i = 0; i < count; i++) {
        char node[32];
        snprintf(node, sizeof node, "node-%zu", i);
        offer(fixture, node, path, 1);
    }
}

static void slow_nodes_on_the_same_port_delay_no_other(void **state)
{
    struct fixture *fixture = *state;
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    size_t count = limit.rlim_cur / 3 < CROWD ? limit.rlim_cur / 3 : CROWD;
    offer_to_many(fixture, count, "hold");
    offer(fixture, "quick", "200", 1);
    loop_until(fixture->base, fixture->acceptances == 1 && fixture->held_count == count);
    assert_int_equal(delivery_get_totals(fixture->delivery).in_flight, count);
}

static void retries_leave_slots_for_healthy_nodes(void **state)
{
    struct fixture *fixture = *state;
    start(fixture, "127.0.0.1", (struct delivery_settings){.retry_min = 1e-6, .max_in_flight = 4});
    offer_to_many(fixture, 4, "hold");
    loop_until(fixture->base, fixture->held_count == 4);
    while (fixture->held_count)
        answer_held(fixture, 500);
    loop_until(fixture->base, delivery_get_totals(fixture->delivery).failing == 4);
    loop_until(fixture->base, fixture->held_count == 2);
    offer(fixture, "quick", "200", 1);
    loop_until(fixture->base, fixture->acceptances);
    assert_int_equal(delivery_get_totals(fixture->delivery).in_flight, 2);
}

static void no_spelling_of_an_address_passes_the_allow_list(void **state)
{
    struct fixture *fixture = *state;
    start(fixture, "127.0.0.2", (struct delivery_settings){0});
    static const char *const origins[] = {"http://127.0.0.1", "http://2130706433",
                                          "http://localhost"};
    for (size_t i = 0; i < ARRAY_LENGTH(origins); i++) {
        offer_at(fixture, "a", origins[i], "200", 1);
        assert_contains(await_error(fixture, "a"), "not allowed by push.allow");
    }
    assert_int_equal(fixture->arrivals, 0);
}

static void other_schemes_and_redirects_are_refused(void **state)
{
    struct fixture *fixture = *state;
    offer_at(fixture, "a", "gopher://127.0.0.1", "200", 1);
    assert_contains(await_error(fixture, "a"), "must start with http");
    offer_at(fixture, "a", "127.0.0.1", "200", 1);
    assert_contains(await_error(fixture, "a"), "must start with http");
    offer(fixture, "a", "307", 1);
    assert_contains(await_error(fixture, "a"), "HTTP 307");
    assert_int_equal(fixture->arrivals, 1);
}

static void a_proxy_in_the_environment_is_ignored(void **state)
{
    struct fixture *fixture = *state;
    struct http_server *proxy =
        http_server_create(fixture->base, &(struct http_server_settings){0});
    char *url = memory_format("http://127.0.0.1:%d", http_server_listen(proxy, "127.0.0.1:0"));
    setenv("http_proxy", url, 1);
    setenv("no_proxy", "unused.invalid", 1);
    offer(fixture, "a", "200", 1);
    loop_until(fixture->base, fixture->acceptances);
    unsetenv("http_proxy");
    http_server_free(proxy);
    free(url);
}

static int set_up(void **state)
{
    static const struct http_route route = {HTTP_POST, "/{status}", receive_push, NULL, 0};
    struct fixture *fixture = *state = memory_allocate(1, sizeof *fixture);
    fixture->base = event_base_new();
    struct http_server_settings settings = {
        .routes = &route, .route_count = 1, .context = fixture, .body_limit = 1000};
    fixture->nodes = http_server_create(fixture->base, &settings);
    fixture->port = http_server_listen(fixture->nodes, "127.0.0.1:0");
    start(fixture, "127.0.0.1", (struct delivery_settings){0});
    return fixture->port > 0 ? 0 : -1;
}

static int tear_down(void **state)
{
    struct fixture *fixture = *state;
    while (fixture->held_count)
        answer_held(fixture, 200);
    delivery_free(fixture->delivery);
    http_server_free(fixture->nodes);
    event_base_free(fixture->base);
    free(fixture);
    return 0;
}

int main(void)
{
    signal(SIGPIPE, SIG_IGN);
    log_set_level(LOG_LEVEL_ERROR);
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(the_newest_version_replaces_those_waiting, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_failure_is_retried_until_accepted, set_up, tear_down),
        cmocka_unit_test_setup_teardown(retry_after_pauses_the_nodes_of_one_host, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_node_that_is_always_refused_starves_no_other, set_up,
                                        tear_down),
        cmocka_unit_test(one_push_probes_a_host_after_its_pause),
        cmocka_unit_test(retry_after_is_seconds_or_a_date),
        cmocka_unit_test_setup_teardown(only_a_new_url_ends_a_pause, set_up, tear_down),
        cmocka_unit_test_setup_teardown(pauses_double_with_jitter_up_to_the_limit, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_silent_node_meets_the_deadline, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_node_can_be_forgotten_at_any_stage, set_up, tear_down),
        cmocka_unit_test_setup_teardown(slow_nodes_on_the_same_port_delay_no_other, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(retries_leave_slots_for_healthy_nodes, set_up, tear_down),
        cmocka_unit_test_setup_teardown(no_spelling_of_an_address_passes_the_allow_list, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(other_schemes_and_redirects_are_refused, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_proxy_in_the_environment_is_ignored, set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
