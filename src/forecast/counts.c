/* Exponential decay, and finding rows by key. */
#include "forecast/counts.h"

#include <math.h>
#include <stdlib.h>

/* Factors below this are 0, so that no product of two floats is subnormal. */
#define NEGLIGIBLE 1e-15

double counts_get_half_life(enum half_life half_life)
{
    return SECONDS_PER_HOUR * pow(6, (int)half_life - HALF_LIFE_HOUR);
}

struct by_half_life counts_decay(double seconds)
{
    return counts_spread(0, 0, seconds);
}

struct by_half_life counts_spread(double start, double end, double clock)
{
    struct by_half_life left;
    for (int h = 0; h < HALF_LIVES; h++) {
        double rate = M_LN2 / counts_get_half_life(h), length = (end - start) * rate;
        double share =
            exp(fmin(0, end - clock) * rate) * (length > 0 ? -expm1(-length) / length : 1);
        left.at[h] = share > NEGLIGIBLE ? (float)share : 0;
    }
    return left;
}

int counts_compare_keys(const void *left, const void *right)
{
    uint64_t first = *(const uint64_t *)left, second = *(const uint64_t *)right;
    return (first > second) - (first < second);
}

uint32_t counts_find(const void *rows, uint32_t count, size_t size, uint64_t key)
{
    const char *found = count ? bsearch(&key, rows, count, size, counts_compare_keys) : NULL;
    return found ? (uint32_t)((size_t)(found - (const char *)rows) / size) : FORECAST_ABSENT;
}
