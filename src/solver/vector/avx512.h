/* Vectors of 16 floats, in AVX-512. Code for any width is included after this; see operations.h. */
#ifndef GGAP_SOLVER_VECTOR_AVX512_H
#define GGAP_SOLVER_VECTOR_AVX512_H

#include <immintrin.h>
#include <stdint.h>

#define WIDTH 16
#define TARGET __attribute__((target("avx512f,avx512dq")))
typedef float floats __attribute__((vector_size(64)));
typedef int32_t integers __attribute__((vector_size(64)));

TARGET static inline floats gather(const float *table, const int32_t *indices)
{
    return _mm512_i32gather_ps(_mm512_loadu_si512(indices), table, sizeof *table);
}

TARGET static inline floats largest(floats a, floats b)
{
    return _mm512_max_ps(a, b);
}

TARGET static inline floats least(floats a, floats b)
{
    return _mm512_min_ps(a, b);
}

TARGET static inline float sum_lanes(floats vector)
{
    return _mm512_reduce_add_ps(vector);
}

TARGET static inline unsigned positive_lanes(floats vector)
{
    return _mm512_cmp_ps_mask(vector, _mm512_setzero_ps(), _CMP_GT_OQ);
}

#endif
