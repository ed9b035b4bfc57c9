#include "base/units.h"

#include <inttypes.h>

#include "base/memory.h"
#include "base/random.h"
#include "support/capture.h"

static void assert_size(const char *text, int64_t expected)
{
    int64_t bytes = -1;
    const char *fault = units_parse_size(text, &bytes);
    if (fault || bytes != expected)
        fail_msg("\"%s\" gave %" PRId64 " (%s)", text, bytes, fault ? fault : "no error");
}

static void sizes_are_exact(void **state)
{
    (void)state;
    assert_size("0", 0);
    assert_size("0e99999999999", 0);
    assert_size("4e9", 4000000000);
    assert_size("4.2E+06", 4200000);
    assert_size(" 4 GB\r\n", 4000000000);
    assert_size("4\xc2\xa0gb", 4000000000);
    assert_size("4.1GB", 4100000000);
    assert_size("512MiB", 536870912);
    assert_size("1.5 tb", 1500000000000);
    assert_size(".5KiB", 512);
    assert_size("1e-3 kB", 1);
    assert_size("010 bytes", 10);
    assert_size("8PiB", UNITS_MAX_SIZE);
    assert_size("9007199254740991", UNITS_MAX_SIZE - 1);
}

static void every_size_survives_a_decimal_unit(void **state)
{
    (void)state;
    struct random random = {1};
    for (int i = 0; i < 10000; i++) {
        int64_t bytes = (int64_t)(random_next(&random) >> (11 + i % 50));
        char text[64];
        snprintf(text, sizeof text, "%" PRId64 ".%09" PRId64 " GB", bytes / 1000000000,
                 bytes % 1000000000);
        assert_size(text, bytes);
    }
}

static void bad_sizes_name_their_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {" ", "empty"},
        {"-1", "negative"},
        {"GB", "start with a number"},
        {"nan", "start with a number"},
        {"1,5 GB", "comma"},
        {"1 000", "separators"},
        {"1.000.000", "separators"},
        {"4G", "ambiguous"},
        {"4 Gb", "bits"},
        {"4 GBs", "unknown unit"},
        {"0x10", "unknown unit"},
        {"1.5", "whole number"},
        {"0.1KiB", "whole number"},
        {"1e-400", "whole number"},
        {"9007199254740993", "2^53"},
        {"1e400", "2^53"},
        {"18446744073709551616", "2^53"},
    };
    int64_t bytes = 7;
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        assert_contains(units_parse_size(cases[i][0], &bytes), cases[i][1]);
    char nines[200] = "";
    memset(nines, '9', sizeof nines - 1);
    assert_contains(units_parse_size(nines, &bytes), "too many digits");
    assert_int_equal(bytes, 7);
}

static void durations_and_numbers_are_read(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        double seconds;
    } cases[] = {{"20ms", 0.02}, {"1.5 s", 1.5}, {"3", 3}, {"2m", 120}, {"1d", 86400}, {"0", 0}};
    double value = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        assert_null(units_parse_duration(cases[i].text, &value));
        assert_true(unit_close(value, cases[i].seconds));
    }
    assert_contains(units_parse_duration("2 weeks", &value), "unknown unit");
    assert_contains(units_parse_duration("1e999s", &value), "too large");
    assert_contains(units_parse_number("1%", &value), "plain number");
    assert_null(units_parse_number("1e-3", &value));
    assert_true(unit_close(value, 0.001));
}

static void sizes_are_shown_to_three_digits(void **state)
{
    (void)state;
    assert_contains(units_format_size(0).text, "0 B");
    assert_contains(units_format_size(999).text, "999 B");
    assert_contains(units_format_size(999999).text, "1 MB");
    assert_contains(units_format_size(4236000000).text, "4.24 GB");
    assert_contains(units_format_size(INT64_MAX).text, "9.22 EB");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes_are_exact),
        cmocka_unit_test(every_size_survives_a_decimal_unit),
        cmocka_unit_test(bad_sizes_name_their_cause),
        cmocka_unit_test(durations_and_numbers_are_read),
        cmocka_unit_test(sizes_are_shown_to_three_digits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
