/* A lock-free rate limiter: each caller books time for its bytes, and sleeps until then. */
#include "agent/fill/throttle.h"

#include <math.h>

#include "base/clock.h"
#include "http/blocking.h"

/* Idle time that may be made up for. Without it, each late wake-up would lower the rate. */
#define BURST_SECONDS 0.05

void throttle_wait(struct throttle *throttle, size_t bytes, const atomic_bool *cancel)
{
    if (throttle->rate <= 0)
        return;
    double now = clock_monotonic();
    double before = throttle->paid_at;
    double after = 0;
    do
        after = fmax(before, now - BURST_SECONDS) + (double)bytes / throttle->rate;
    while (!atomic_compare_exchange_weak(&throttle->paid_at, &before, after));
    blocking_pause(after - now, cancel);
}
