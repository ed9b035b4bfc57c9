/* Merges the two neighbouring tallies that span the least time, and halves the largest one. */
#include "agent/count/backlog.h"

#include <assert.h>
#include <string.h>

static void close_gap(struct backlog *backlog, size_t position)
{
    struct tally *gap = &backlog->tallies[position];
    memmove(gap, gap + 1, (--backlog->count - position) * sizeof *gap);
}

static void merge_shortest(struct backlog *backlog, struct random *random)
{
    struct tally *tallies = backlog->tallies;
    size_t best = 0;
    for (size_t i = 1; i + 1 < backlog->count; i++)
        if (tallies[i + 1].end - tallies[i].start < tallies[best + 1].end - tallies[best].start)
            best = i;
    tally_merge(&tallies[best], &tallies[best + 1], random);
    close_gap(backlog, best + 1);
}

/* NULL if all of them together fit. */
static struct byte_counts *find_excess(struct backlog *backlog)
{
    struct byte_counts *largest = &backlog->tallies[0].paths;
    size_t size = 0;
    for (size_t i = 0; i < backlog->count; i++) {
        struct byte_counts *paths = &backlog->tallies[i].paths;
        size += paths->size;
        if (paths->size > largest->size)
            largest = paths;
    }
    return size > BACKLOG_MOST_SIZE ? largest : NULL;
}

void backlog_add(struct backlog *backlog, struct tally *tally, struct random *random)
{
    backlog->tallies[backlog->count++] = *tally;
    *tally = (struct tally){0};
    if (backlog->count > BACKLOG_MOST_TALLIES)
        merge_shortest(backlog, random);
    for (struct byte_counts *largest; (largest = find_excess(backlog));)
        byte_counts_halve(largest, random);
}

struct tally backlog_take(struct backlog *backlog)
{
    assert(backlog->count);
    struct tally oldest = backlog->tallies[0];
    close_gap(backlog, 0);
    return oldest;
}

void backlog_merge_all(struct backlog *backlog, struct random *random)
{
    while (backlog->count > 1)
        merge_shortest(backlog, random);
}
