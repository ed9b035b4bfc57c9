/* The vector kernel, written once. A file includes it after a header of solver/vector/. */
#include "solver/vector/operations.h"

/* e^x for x up to 0, to 2 parts in 10^7: a power of two times a polynomial in what remains. */
TARGET static inline floats exponential(floats x)
{
    /* Adding 1.5 x 2^23 rounds to a whole number, and leaves that in the low bits. */
    const float rounder = 12582912.0F;
    floats clamped = largest(x, all(KERNEL_CUTOFF));
    floats shifted = clamped * 1.44269504F + rounder;
    floats rest = clamped - (shifted - rounder) * 0.693147181F;
    floats sum = rest * (1.0F / 720) + 1.0F / 120;
    sum = (((sum * rest + 1.0F / 24) * rest + 1.0F / 6) * rest + 0.5F) * rest + 1;
    sum = sum * rest + 1;
    integers power = ((integers)shifted - (integers)all(rounder) + 127) << 23;
    return keep(x > KERNEL_CUTOFF, sum * (floats)power);
}

TARGET static void rate(const struct slice *slice, const float *prices, float inverse_temperature,
                        struct slice_rating *rating)
{
    const struct slice local = *slice;
    size_t end = (size_t)local.depth * KERNEL_LANES;
    for (size_t lane = 0; lane < KERNEL_LANES; lane += WIDTH) {
        floats best = all(KERNEL_NO_VALUE), rent = all(0), total = all(0);
        for (size_t at = lane; at < end; at += KERNEL_LANES) {
            floats value = load(local.values + at);
            rent += local.uniform ? all(prices[local.nodes[at]]) : gather(prices, local.nodes + at);
            store(local.shares + at, value - rent);
            best = largest(best, value - rent);
            rent = keep(value <= KERNEL_NO_VALUE, rent);
        }
        for (size_t at = lane; at < end; at += KERNEL_LANES) {
            floats share = exponential((load(local.shares + at) - best) * inverse_temperature);
            store(local.shares + at, share);
            total += share;
        }
        store(rating->best + lane, best);
        store(rating->total + lane, total);
    }
}

/* Lanes may name one node, so they are added one by one; when cold, few have any share. */
TARGET static inline void scatter(floats amount, const int32_t *nodes, double *loads)
{
    float each[WIDTH];
    store(each, amount);
    for (unsigned lanes = positive_lanes(amount); lanes; lanes &= lanes - 1) {
        int lane = __builtin_ctz(lanes);
        loads[nodes[lane]] += each[lane];
    }
}

TARGET static void spread(const struct slice *slice, const float *amounts, double *loads)
{
    const struct slice local = *slice;
    for (size_t lane = 0; lane < KERNEL_LANES; lane += WIDTH) {
        floats amount = load(amounts + lane), share = all(0);
        if (!positive_lanes(amount))
            continue;
        for (size_t depth = local.depth; depth-- > 0;) {
            size_t at = depth * KERNEL_LANES + lane;
            integers last = load(local.values + at) > KERNEL_NO_VALUE;
            share = keep(last, load(local.shares + at)) + keep(~last, share);
            if (local.uniform)
                loads[local.nodes[at]] += sum_lanes(share * amount);
            else
                scatter(share * amount, local.nodes + at, loads);
        }
    }
}
