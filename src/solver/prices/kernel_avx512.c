/* The vector kernel for AVX-512: the few operations that kernel_vector.h needs. */
#include "solver/prices/kernel.h"

#ifdef __x86_64__
#include <immintrin.h>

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

TARGET static inline float sum_lanes(floats vector)
{
    return _mm512_reduce_add_ps(vector);
}

TARGET static inline unsigned positive_lanes(floats vector)
{
    return _mm512_cmp_ps_mask(vector, _mm512_setzero_ps(), _CMP_GT_OQ);
}

#include "solver/prices/kernel_vector.h"

static bool is_supported(void)
{
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
}

const struct kernel kernel_avx512 = {"avx512", is_supported, rate, spread};
#endif
