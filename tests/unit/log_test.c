#include "base/log.h"

#include "support/capture.h"

static void text_cannot_forge_a_line(void **state)
{
    (void)state;
    struct capture capture;
    capture_start(&capture, stderr);
    log_warning("node %s", "a\nerror: \x1b[0m \xc2\x9b caf\xc3\xa9 %s");
    assert_string_equal(capture_end(&capture),
                        "warning: node a\\x0aerror: \\x1b[0m \\xc2\\x9b caf\xc3\xa9 %s\n");
}

static void lines_below_the_level_are_dropped(void **state)
{
    (void)state;
    struct capture capture;
    capture_start(&capture, stderr);
    log_debug("one");
    log_info("two");
    log_set_level(LOG_LEVEL_ERROR);
    log_warning("three");
    log_error("four");
    log_set_level(LOG_LEVEL_INFO);
    assert_string_equal(capture_end(&capture), "info: two\nerror: four\n");
}

static void long_lines_are_cut_visibly(void **state)
{
    (void)state;
    char text[9000] = "";
    memset(text, '\t', sizeof text - 1);
    struct capture capture;
    capture_start(&capture, stderr);
    log_info("%s", text);
    assert_contains(capture_end(&capture), "\\x09...\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_cannot_forge_a_line),
        cmocka_unit_test(lines_below_the_level_are_dropped),
        cmocka_unit_test(long_lines_are_cut_visibly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
