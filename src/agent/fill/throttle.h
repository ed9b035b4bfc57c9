/* One limit on the rate of all downloads. Start from {.rate = bytes a second}. Any thread. */
#ifndef GGAP_AGENT_FILL_THROTTLE_H
#define GGAP_AGENT_FILL_THROTTLE_H

#include <stdatomic.h>
#include <stddef.h>

struct throttle {
    double rate;            /* 0 for no limit */
    _Atomic double paid_at; /* when the bytes so far are within the limit */
};

/* Waits until `bytes` more are within the limit, or `cancel` is true. */
void throttle_wait(struct throttle *throttle, size_t bytes, const atomic_bool *cancel);

#endif
