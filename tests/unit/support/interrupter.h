/* An observer that stops a solve at a chosen point, with no clock. */
#ifndef GGAP_TESTS_INTERRUPTER_H
#define GGAP_TESTS_INTERRUPTER_H

#include <stdatomic.h>

#include "support/unit.h"

/* Cancels the solve when it is told of progress for the `left`th time. */
struct interrupter {
    atomic_bool cancel;
    unsigned left;
};

static inline void interrupt(void *context, size_t job, double utility, double bound)
{
    struct interrupter *interrupter = context;
    assert_true(job == 0 && unit_at_most(utility, bound));
    if (interrupter->left && --interrupter->left == 0)
        atomic_store(&interrupter->cancel, true);
}

#endif
