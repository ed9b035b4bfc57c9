/*
 * Vector operations that need no particular instructions. A file includes this after one of the
 * other headers here, which define WIDTH, the types `floats` and `integers` of that many lanes, the
 * attribute TARGET, and largest(), least() and positive_lanes().
 */
#ifndef GGAP_SOLVER_VECTOR_OPERATIONS_H
#define GGAP_SOLVER_VECTOR_OPERATIONS_H

#include <string.h>

TARGET static inline floats load(const float *from)
{
    floats vector;
    memcpy(&vector, from, sizeof vector);
    return vector;
}

TARGET static inline void store(float *to, floats vector)
{
    memcpy(to, &vector, sizeof vector);
}

TARGET static inline floats all(float value)
{
    return value - (floats){0};
}

TARGET static inline floats keep(integers mask, floats vector)
{
    return (floats)(mask & (integers)vector);
}

TARGET static inline floats choose(integers mask, floats if_set, floats otherwise)
{
    return (floats)((mask & (integers)if_set) | (~mask & (integers)otherwise));
}

#endif
