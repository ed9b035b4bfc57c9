/* The block kernel for AVX-512. */
#include "solver/dense/block_kernel.h"

#ifdef __x86_64__
#include "solver/vector/avx512.h"

#include "solver/dense/block_vector.h"

const struct block_kernel block_kernel_avx512 = BLOCK_KERNEL;
#endif
