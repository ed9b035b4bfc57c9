/* The vector kernel for AVX-512. */
#include "solver/prices/kernel.h"

#ifdef __x86_64__
#include "solver/vector/avx512.h"

#include "solver/prices/kernel_vector.h"

static bool is_supported(void)
{
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
}

const struct kernel kernel_avx512 = {"avx512", is_supported, rate, spread};
#endif
