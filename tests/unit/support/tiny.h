/* Seeded random instances, small enough for brute force. The caller frees them. */
#ifndef GGAP_TESTS_TINY_H
#define GGAP_TESTS_TINY_H

#include "solver/instance.h"

#define TINY_MAX_NODES 4
#define TINY_MAX_ITEMS 7

/* What an instance may have. With none it is Group GAP as published: equal nodes, one copy. */
enum tiny_feature {
    TINY_UNEVEN = 1 << 0, /* capacities differ, and may be 0 */
    TINY_DEMAND = 1 << 1, /* askers, reach and weights */
    TINY_RULES = 1 << 2,  /* max_per_node and only_on */
    TINY_PINS = 1 << 3,
    TINY_COPIES = 1 << 4, /* max_copies other than 1 */
    TINY_ONE_COPY = TINY_UNEVEN | TINY_DEMAND | TINY_RULES,
    TINY_EVERYTHING = TINY_ONE_COPY | TINY_PINS | TINY_COPIES,
};

/* Sizes are of one scale in each instance: single bytes, gigabytes, past 2^32 or up to 2^53. */
struct instance *tiny_create(uint64_t seed, unsigned features);

#endif
