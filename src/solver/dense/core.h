/*
 * The *core* of a dense zone: for each content worth a look, the few nodes where a copy of it may
 * pay. The search looks nowhere else, and keeps its placement here.
 *
 * Such a node is a *slot* of a *row*. A content's items share one row, except that an item with
 * utilities by node has its own. Values are per GB, in units of the network's scale. One thread
 * owns a core, and its thread pool may work on distinct contents.
 */
#ifndef GGAP_SOLVER_DENSE_CORE_H
#define GGAP_SOLVER_DENSE_CORE_H

#include "solver/dense/core_row.h"
#include "solver/dense/slot_picker.h"

struct core_item {
    const struct core_row *row;
    uint64_t *held;    /* a bit for each slot */
    uint64_t *present; /* likewise, where a copy need not be fetched; NULL without a history */
    float *charges;    /* by slot: what a fetch costs there; NULL if nothing does */
    double weight;     /* multiplies the row's values */
};

struct core_content {
    struct core_row *rows;
    uint32_t row_count; /* 0 if it is not in the core: it then stays as the start has it */
    uint64_t **bits;    /* by row: those of its items */
    double work;        /* of one visit, in services */
    double utility;     /* as of the last visit that weighed it */
    bool is_placed;
    bool is_checked;  /* a visit has seen to it that it is placed whole or not at all */
    bool is_marginal; /* it may be worth adding or dropping */
};

struct core {
    const struct network *network;
    const struct solution *start; /* optional */
    struct core_content *contents;
    struct core_item *items;
};

/*
 * Starts from the source's placement, less any copies that break a rule other than capacity, or
 * without one from its relaxation, rounded. Borrows the network and that placement. NULL if the
 * budget ends first.
 */
struct core *core_create(const struct slot_source *source, struct thread_pool *thread_pool,
                         const struct budget *budget);
void core_free(struct core *core);

/* The holders alone; the caller owns the result. */
struct solution *core_export(const struct core *core);

static inline bool core_has_bit(const uint64_t *bits, uint32_t slot)
{
    return bits[slot / 64] >> slot % 64 & 1;
}

static inline void core_flip_bit(uint64_t *bits, uint32_t slot)
{
    bits[slot / 64] ^= UINT64_C(1) << slot % 64;
}

static inline size_t core_count_words(const struct core_row *row)
{
    return row->slot_count / 64 + 1;
}

/* The first slot from `slot` on that has the item, or NONE. */
static inline uint32_t core_next_held(const struct core_item *item, uint32_t slot)
{
    size_t word = slot / 64;
    uint64_t bits = item->held[word] >> slot % 64 << slot % 64;
    while (!bits && ++word < core_count_words(item->row))
        bits = item->held[word];
    return bits ? (uint32_t)word * 64 + (uint32_t)__builtin_ctzll(bits) : NONE;
}

#define CORE_FOR_EACH_HELD(slot, item)                            \
    for (uint32_t slot = core_next_held(item, 0); (slot) != NONE; \
         (slot) = core_next_held(item, (slot) + 1))

#endif
