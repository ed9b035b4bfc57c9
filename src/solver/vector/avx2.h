/* Vectors of 8 floats, in AVX2. Code for any width is included after this; see operations.h. */
#ifndef GGAP_SOLVER_VECTOR_AVX2_H
#define GGAP_SOLVER_VECTOR_AVX2_H

#include <immintrin.h>
#include <stdint.h>

#define WIDTH 8
#define TARGET __attribute__((target("avx2,fma")))
typedef float floats __attribute__((vector_size(32)));
typedef int32_t integers __attribute__((vector_size(32)));

TARGET static inline floats gather(const float *table, const int32_t *indices)
{
    return _mm256_i32gather_ps(table, _mm256_loadu_si256((const __m256i *)indices), sizeof *table);
}

TARGET static inline floats largest(floats a, floats b)
{
    return _mm256_max_ps(a, b);
}

TARGET static inline floats least(floats a, floats b)
{
    return _mm256_min_ps(a, b);
}

TARGET static inline float sum_lanes(floats vector)
{
    __m128 half = _mm256_castps256_ps128(vector) + _mm256_extractf128_ps(vector, 1);
    half += _mm_movehl_ps(half, half);
    return half[0] + half[1];
}

TARGET static inline unsigned positive_lanes(floats vector)
{
    return (unsigned)_mm256_movemask_ps((floats)(vector > 0));
}

#endif
