/* Sizes, durations and numbers: in range, and in agreement with each other. */
#include "fuzz.h"

#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "base/units.h"

static void check_size(const char *text)
{
    int64_t bytes = -1;
    if (units_parse_size(text, &bytes)) {
        assert(bytes == -1);
        return;
    }
    assert(bytes >= 0 && bytes <= UNITS_MAX_SIZE);
    double number = 0;
    if (!units_parse_number(text, &number))
        assert(number == (double)bytes);
    char *exact = memory_format("%" PRId64 ".%03" PRId64 " kB", bytes / 1000, bytes % 1000);
    int64_t again = -1;
    units_parse_size(exact, &again);
    assert(again == bytes);
    free(exact);
    const char *fault = units_parse_size(units_format_size(bytes).text, &again);
    assert(fault ? bytes > UNITS_MAX_SIZE / 2 : llabs(again - bytes) <= bytes / 100);
}

static void check_numbers(const char *text)
{
    double seconds = -1;
    double number = -1;
    double either = -1;
    if (!units_parse_duration(text, &seconds))
        assert(isfinite(seconds) && seconds >= 0);
    if (!units_parse_signed(text, &either))
        assert(isfinite(either));
    if (!units_parse_number(text, &number))
        assert(number == seconds && number == either);
}

int fuzz_one(const char *data, size_t size)
{
    char *text = memory_format("%.*s", (int)size, data);
    check_size(text);
    check_numbers(text);
    free(text);
    return 0;
}
