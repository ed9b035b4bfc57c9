/* Ordering indices by a score, and the plain minimum and maximum. Any thread. */
#ifndef GGAP_SOLVER_RANKING_H
#define GGAP_SOLVER_RANKING_H

#include <stddef.h>
#include <stdint.h>

/* No node, slot, copy or other index. */
#define NONE UINT32_MAX

struct ranked {
    double score;
    uint32_t index;
};

/* Highest score first; ties by rising index. */
void ranking_sort(struct ranked *entries, size_t count);

/* Inserts an entry in a sorted list if it is among the best `limit`. Returns the new length. */
static inline uint32_t ranking_offer(struct ranked *best, uint32_t count, uint32_t limit,
                                     struct ranked entry)
{
    if (count == limit && entry.score <= best[count - 1].score)
        return count;
    uint32_t at = count < limit ? count++ : count - 1;
    for (; at > 0 && best[at - 1].score < entry.score; at--)
        best[at] = best[at - 1];
    best[at] = entry;
    return count;
}

/* Unlike fmax() and fmin(), these compile to one instruction. */
static inline double larger(double a, double b)
{
    return a > b ? a : b;
}

static inline double smaller(double a, double b)
{
    return a < b ? a : b;
}

#endif
