/* Sorts scored indices. Ties go by index, so that the order is the same in every C library. */
#include "solver/ranking.h"

#include <stdbool.h>
#include <string.h>

#include "base/memory.h"

enum {
    SHORT_LIST = 24
};

static bool precedes(struct ranked a, struct ranked b)
{
    return a.score > b.score || (a.score == b.score && a.index < b.index);
}

static void insertion_sort(struct ranked *entries, size_t count)
{
    for (size_t k = 1; k < count; k++) {
        struct ranked entry = entries[k];
        size_t at = k;
        for (; at > 0 && precedes(entry, entries[at - 1]); at--)
            entries[at] = entries[at - 1];
        entries[at] = entry;
    }
}

static int compare(const void *left, const void *right)
{
    const struct ranked *a = left, *b = right;
    return precedes(*b, *a) - precedes(*a, *b);
}

void ranking_sort(struct ranked *entries, size_t count)
{
    /* Most lists are one row's few nodes, where qsort's calls would be most of the cost. */
    if (count <= SHORT_LIST)
        insertion_sort(entries, count);
    else
        qsort(entries, count, sizeof *entries, compare);
}
