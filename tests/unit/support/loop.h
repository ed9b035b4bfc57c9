/* Runs an event loop until something has happened. */
#ifndef GGAP_TESTS_LOOP_H
#define GGAP_TESTS_LOOP_H

#include <event2/event.h>

#include "base/clock.h"
#include "support/unit.h"

/* One turn, which waits a moment at most. Fails the test once `deadline` has passed. */
static inline void loop_turn(struct event_base *base, double deadline, const char *awaited)
{
    if (clock_monotonic() > deadline)
        fail_msg("gave up waiting for %s", awaited);
    event_base_loopexit(base, &(struct timeval){.tv_usec = 1000});
    event_base_loop(base, EVLOOP_ONCE);
}

#define loop_until(base, condition)                               \
    for (double deadline = clock_monotonic() + 30; !(condition);) \
    loop_turn(base, deadline, #condition)

#endif
