/* When a neighbour that has failed is probed, on a clock that the test moves. */
#include "support/unit.h"

#include <stdlib.h>

#include "agent/serve/health.h"
#include "base/clock.h"
#include "base/log.h"

#define NEAR "http://near.example"
#define FILM "http://origin.example/film"
#define NEVER 1000

static int now;

/* The linker takes this one, and leaves the library's. */
double clock_monotonic(void)
{
    return now;
}

static int count_seconds_to_probe(struct health *health)
{
    char *serve_url = NULL, *url = NULL;
    int seconds = 0;
    for (; !health_take_probe(health, &serve_url, &url); now++)
        if (++seconds == NEVER)
            return NEVER;
    assert_string_equal(serve_url, NEAR);
    assert_string_equal(url, FILM);
    free(serve_url);
    free(url);
    return seconds;
}

static void each_failure_doubles_the_pause_until_it_is_forgiven(void **state)
{
    (void)state;
    struct health *health = health_create();
    const int pauses[] = {1, 2, 4, 8, 16, 32, 64, 120, 120};
    for (size_t i = 0; i < sizeof pauses / sizeof *pauses; i++) {
        health_note_failure(health, NEAR, FILM, "slow");
        health_note_failure(health, NEAR, FILM, "slow");
        assert_int_equal(count_seconds_to_probe(health), pauses[i]);
        assert_false(health_is_usable(health, NEAR));
        assert_true(health_is_usable(health, "http://far.example"));
        health_note_probe(health, NEAR, true);
        assert_true(health_is_usable(health, NEAR));
    }
    assert_int_equal(count_seconds_to_probe(health), NEVER);
    health_note_failure(health, NEAR, FILM, "slow");
    assert_int_equal(count_seconds_to_probe(health), 1);
    health_free(health);
}

static void probes_go_on_only_while_the_neighbor_is_wanted(void **state)
{
    (void)state;
    struct health *health = health_create();
    const int pauses[] = {1, 1, 2, 4, 4};
    health_note_failure(health, NEAR, FILM, "dead");
    for (size_t i = 0; i < sizeof pauses / sizeof *pauses; i++) {
        assert_int_equal(count_seconds_to_probe(health), pauses[i]);
        health_note_probe(health, NEAR, false);
    }
    now += 600;
    assert_int_equal(count_seconds_to_probe(health), NEVER);
    assert_false(health_is_usable(health, NEAR));
    assert_int_equal(count_seconds_to_probe(health), 0);
    health_free(health);
}

int main(void)
{
    log_set_level(LOG_LEVEL_ERROR);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_failure_doubles_the_pause_until_it_is_forgiven),
        cmocka_unit_test(probes_go_on_only_while_the_neighbor_is_wanted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
