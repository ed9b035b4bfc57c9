/* How long to pause after failures. Any thread. */
#ifndef GGAP_DELIVERY_BACKOFF_H
#define GGAP_DELIVERY_BACKOFF_H

#include <math.h>

#include "base/random.h"

/*
 * The pause after the `failures`th failure in a row: from half to all of a ceiling that doubles
 * from `first` to `last`. The jitter keeps nodes that failed together from returning together.
 */
static inline double backoff_pause(struct random *random, unsigned failures, double first,
                                   double last)
{
    double ceiling = fmin(last, first * exp2((double)failures - 1));
    return ceiling * (1 - random_unit(random) / 2);
}

#endif
