/* cmocka, the headers that it needs first, and comparisons of utilities. */
#ifndef GGAP_TESTS_UNIT_H
#define GGAP_TESTS_UNIT_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* Fails a property test, naming the seed that replays it. */
#define assert_for_seed(seed, condition)                                       \
    do {                                                                       \
        if (!(condition))                                                      \
            fail_msg("seed %llu: %s", (unsigned long long)(seed), #condition); \
    } while (0)

/* Allows for rounding, at any scale. False if either is not a number. */
static inline bool unit_at_most(double value, double limit)
{
    return value <= limit + 1e-9 * fabs(limit) + 1e-18;
}

static inline bool unit_close(double left, double right)
{
    return unit_at_most(left, right) && unit_at_most(right, left);
}

#endif
