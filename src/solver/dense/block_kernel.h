/*
 * The inner loops of the relaxation, once for each instruction set. Any thread.
 *
 * At fixed prices an item class is a facility-location problem, solved here in its dual. A node
 * *collects* what it offers clients beyond their levels, and its *profit* is that less its price.
 * Smoothing makes its *share* of a copy rise from 0 to 1 as the profit crosses a narrow band around
 * 0. A *shift* on every profit keeps the shares' sum between 1 and max_copies.
 *
 * An asker's links are the same for every content, so several classes go side by side, one in each
 * lane of a vector, with no gathers. An array "by x" has a whole vector for each x.
 */
#ifndef GGAP_SOLVER_DENSE_BLOCK_KERNEL_H
#define GGAP_SOLVER_DENSE_BLOCK_KERNEL_H

#include "solver/dense/network.h"
#include "solver/prices/kernel.h"

/* The profit of a node that may not hold the content. */
#define BLOCK_BARRED (-1e18F)

struct rent {
    float price;
    float stiffness; /* the share of a copy for each unit of profit: 1 over the band's width */
};

/* One class in each lane. Its clients are those of any lane, with a rate of 0 in the others. */
struct block_layer {
    struct link_list *clients;
    float *rates, *levels; /* by client */
    uint32_t client_count;
    float gigabytes[KERNEL_LANES], shift[KERNEL_LANES];
    float most_share[KERNEL_LANES];     /* on one node: below 1 only under max_per_node */
    float most_stiffness[KERNEL_LANES]; /* see block_kernel_most_stiffness() */
};

/* A few contents, one in each lane. Their classes make up the layers. */
struct block {
    uint32_t contents[KERNEL_LANES], lane_count;
    float most_copies[KERNEL_LANES];
    struct block_layer *layers;
    uint32_t layer_count;
    /* The nodes that a client links to or a rule names. The last stands for all the others. */
    uint32_t *facilities, facility_count;
    float *barred; /* by facility: BLOCK_BARRED or 0. NULL if none is. */
    unsigned rest; /* passes for which its contents are too far from paying to be looked at */
};

/* What one thread works with. */
struct block_work {
    const struct network_link *links;
    const struct rent *rents;
    float *profits;         /* by node */
    float *amounts, *rises; /* by facility: GB of the block in hand, and their rise with profit */
    float *loads, *slopes;  /* by node: the same for all blocks, as far as they are taken */
    float granted[KERNEL_LANES]; /* to the clients of the layer in hand */
};

struct block_count {
    float copies[KERNEL_LANES], slope[KERNEL_LANES];
    /* How far the shift must rise, or fall, to bring another facility to the middle of its band. */
    float rise[KERNEL_LANES], fall[KERNEL_LANES];
};

/* Surpluses per GB. */
struct block_value {
    float smooth[KERNEL_LANES], proved[KERNEL_LANES];
};

struct block_kernel {
    unsigned width; /* lanes; at most KERNEL_LANES */
    /* Sets the profits from the levels. The rest need that. */
    void (*collect)(const struct block *block, const struct block_layer *layer,
                    struct block_work *work);
    /* Moves each level in turn to where its client is served once. */
    void (*step)(const struct block *block, const struct block_layer *layer,
                 struct block_work *work);
    void (*count)(const struct block *block, const struct block_layer *layer,
                  const struct block_work *work, struct block_count *count);
    /* Also adds the layer's shares to the amounts. */
    void (*value)(const struct block *block, const struct block_layer *layer,
                  struct block_work *work, struct block_value *value);
    /* Moves the amounts to the loads. `turning` is how fast `taken` rises with the surplus. */
    void (*spread)(const struct block *block, const float *taken, const float *turning,
                   struct block_work *work);
};

/* Under max_copies a shift below 0 is a price too, so the bands must be wide enough for it. */
static inline float block_kernel_most_stiffness(double shift, double smoothing)
{
    return (float)(1 / larger(1e-30, -shift * smoothing));
}

extern const struct block_kernel block_kernel_avx2, block_kernel_avx512;

/* The one with the same instructions. */
const struct block_kernel *block_kernel_choose(const struct kernel *kernel);

#endif
