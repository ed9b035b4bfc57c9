/* The portable block kernel, and the choice between it and the wider ones. */
#include "solver/dense/block_kernel.h"

#include "solver/vector/portable.h"

#include "solver/dense/block_vector.h"

static const struct block_kernel portable = BLOCK_KERNEL;

const struct block_kernel *block_kernel_choose(const struct kernel *kernel)
{
#ifdef __x86_64__
    if (kernel == &kernel_avx512)
        return &block_kernel_avx512;
    if (kernel == &kernel_avx2)
        return &block_kernel_avx2;
#else
    (void)kernel;
#endif
    return &portable;
}
