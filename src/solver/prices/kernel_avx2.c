/* The vector kernel for AVX2. */
#include "solver/prices/kernel.h"

#ifdef __x86_64__
#include "solver/vector/avx2.h"

#include "solver/prices/kernel_vector.h"

static bool is_supported(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

const struct kernel kernel_avx2 = {"avx2", is_supported, rate, spread};
#endif
