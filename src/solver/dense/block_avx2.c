/* The block kernel for AVX2. */
#include "solver/dense/block_kernel.h"

#ifdef __x86_64__
#include "solver/vector/avx2.h"

#include "solver/dense/block_vector.h"

const struct block_kernel block_kernel_avx2 = BLOCK_KERNEL;
#endif
