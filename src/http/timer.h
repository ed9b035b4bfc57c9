/* libevent's timeouts, in seconds. Loop thread only. */
#ifndef GGAP_HTTP_TIMER_H
#define GGAP_HTTP_TIMER_H

#include <event2/event.h>

/* Anything but a positive number counts as 0. */
static inline struct timeval timer_interval(double seconds)
{
    int64_t microseconds = seconds > 0 ? (int64_t)(seconds * 1e6) : 0;
    return (struct timeval){microseconds / 1000000, microseconds % 1000000};
}

/* Makes `event` pending, replacing any timeout that it had. */
static inline void timer_start(struct event *event, double seconds)
{
    struct timeval interval = timer_interval(seconds);
    event_add(event, &interval);
}

#endif
