/*
 * The inner loops of a pricing pass, once for each instruction set. Any thread.
 *
 * A slice holds KERNEL_LANES item classes side by side, so every step is one vertical vector
 * operation however short the rows are. Each lane is a column of entries. An option is a run of
 * entries, one for each node that it uses; its last entry has its value and the others have
 * KERNEL_NO_VALUE.
 */
#ifndef GGAP_SOLVER_PRICES_KERNEL_H
#define GGAP_SOLVER_PRICES_KERNEL_H

#include <stdbool.h>
#include <stdint.h>

#define KERNEL_LANES 16
#define KERNEL_NO_VALUE (-1e30F)
/* A share of an item class below e to this power counts as none. */
#define KERNEL_CUTOFF (-16.0F)

struct slice {
    uint32_t depth;
    bool uniform;         /* at each depth every lane names one node: no gathers are needed */
    const int32_t *nodes; /* depth x lanes, like the next two */
    const float *values;
    float *shares; /* written by `rate`, read by `spread` */
};

/* For each lane, its best option's value less rent, and the sum of e^((net - best)/temperature). */
struct slice_rating {
    float best[KERNEL_LANES], total[KERNEL_LANES];
};

struct kernel {
    const char *name;
    bool (*is_supported)(void);
    void (*rate)(const struct slice *slice, const float *prices, float inverse_temperature,
                 struct slice_rating *rating);
    /* Adds each option's share, times its lane's amount, to the load of its nodes. */
    void (*spread)(const struct slice *slice, const float *amounts, double *loads);
};

extern const struct kernel kernel_portable, kernel_avx2, kernel_avx512;

/* The widest that this processor runs, or the one named if it does; else NULL. */
const struct kernel *kernel_choose(const char *name);

#endif
