/* Vectors of 4 floats, which the compiler maps to any processor. See operations.h. */
#ifndef GGAP_SOLVER_VECTOR_PORTABLE_H
#define GGAP_SOLVER_VECTOR_PORTABLE_H

#include <stdint.h>

#define WIDTH 4
#define TARGET
typedef float floats __attribute__((vector_size(16)));
typedef int32_t integers __attribute__((vector_size(16)));

static inline floats largest(floats a, floats b)
{
    return (floats)(((a > b) & (integers)a) | (~(a > b) & (integers)b));
}

static inline floats least(floats a, floats b)
{
    return (floats)(((a < b) & (integers)a) | (~(a < b) & (integers)b));
}

static inline unsigned positive_lanes(floats vector)
{
    integers bits = (vector > 0) & (integers){1, 2, 4, 8};
    return (unsigned)(bits[0] | bits[1] | bits[2] | bits[3]);
}

#endif
