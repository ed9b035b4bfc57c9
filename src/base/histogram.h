/* Counts of durations in fixed buckets. A plain value; start from {0}. */
#ifndef GGAP_BASE_HISTOGRAM_H
#define GGAP_BASE_HISTOGRAM_H

#include <stddef.h>
#include <stdint.h>

#define HISTOGRAM_BOUNDS 14

struct histogram {
    uint64_t counts[HISTOGRAM_BOUNDS + 1]; /* not cumulative; the last is above every bound */
    double sum;
};

/* In seconds, inclusive. */
static inline double histogram_bound(size_t bucket)
{
    static const double bounds[HISTOGRAM_BOUNDS] = {0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1,
                                                    0.25,  0.5,    1,     2.5,  5,     10,   60};
    return bounds[bucket];
}

static inline void histogram_add(struct histogram *histogram, double seconds)
{
    size_t bucket = 0;
    while (bucket < HISTOGRAM_BOUNDS && seconds > histogram_bound(bucket))
        bucket++;
    histogram->counts[bucket]++;
    histogram->sum += seconds;
}

#endif
