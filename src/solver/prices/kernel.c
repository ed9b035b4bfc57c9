/* The portable kernel, which the vector ones are tested against, and the choice between them. */
#include "solver/prices/kernel.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

static bool always(void)
{
    return true;
}

static void rate(const struct slice *slice, const float *prices, float inverse_temperature,
                 struct slice_rating *rating)
{
    size_t end = (size_t)slice->depth * KERNEL_LANES;
    for (size_t lane = 0; lane < KERNEL_LANES; lane++) {
        float best = KERNEL_NO_VALUE, rent = 0, total = 0;
        for (size_t at = lane; at < end; at += KERNEL_LANES) {
            rent += prices[slice->nodes[at]];
            slice->shares[at] = slice->values[at] - rent;
            best = slice->shares[at] > best ? slice->shares[at] : best;
            rent = slice->values[at] > KERNEL_NO_VALUE ? 0 : rent;
        }
        for (size_t at = lane; at < end; at += KERNEL_LANES) {
            float exponent = (slice->shares[at] - best) * inverse_temperature;
            slice->shares[at] = exponent > KERNEL_CUTOFF ? expf(exponent) : 0;
            total += slice->shares[at];
        }
        rating->best[lane] = best;
        rating->total[lane] = total;
    }
}

static void spread(const struct slice *slice, const float *amounts, double *loads)
{
    for (size_t lane = 0; lane < KERNEL_LANES; lane++) {
        float share = 0;
        for (size_t depth = slice->depth; amounts[lane] > 0 && depth-- > 0;) {
            size_t at = depth * KERNEL_LANES + lane;
            share = slice->values[at] > KERNEL_NO_VALUE ? slice->shares[at] : share;
            loads[slice->nodes[at]] += share * amounts[lane];
        }
    }
}

const struct kernel kernel_portable = {"portable", always, rate, spread};

const struct kernel *kernel_choose(const char *name)
{
    static const struct kernel *const kernels[] = {
#ifdef __x86_64__
        &kernel_avx512,
        &kernel_avx2,
#endif
        &kernel_portable,
    };
    for (size_t k = 0; k < ARRAY_LENGTH(kernels); k++)
        if ((!name || strcmp(name, kernels[k]->name) == 0) && kernels[k]->is_supported())
            return kernels[k];
    return NULL;
}
