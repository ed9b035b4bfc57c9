/* A hash table over an array, and systematic sampling to make it smaller. */
#include "agent/count/byte_counts.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"

#define ENTRY_OVERHEAD 56

void byte_counts_add(struct byte_counts *counts, const char *name, double bytes)
{
    if (bytes <= 0)
        return;
    struct id_map *map = &counts->map;
    uint32_t number = lookup_find(&counts->lookup, name);
    if (number == LOOKUP_ABSENT) {
        const char *copy = arena_copy_text(&counts->names, name);
        number = lookup_add(&counts->lookup, copy);
        map->entries =
            memory_reserve(map->entries, &counts->reserved, map->count + 1, sizeof *map->entries);
        map->entries[map->count++] = (struct id_value){copy, 0};
        counts->size += strlen(name) + ENTRY_OVERHEAD;
    }
    assert(number < map->count && map->entries);
    map->entries[number].value += bytes;
}

void byte_counts_add_all(struct byte_counts *counts, const struct byte_counts *other)
{
    for (size_t i = 0; i < other->map.count; i++)
        byte_counts_add(counts, other->map.entries[i].id, other->map.entries[i].value);
}

double byte_counts_take(struct byte_counts *counts, const char *name, double most)
{
    uint32_t number = lookup_find(&counts->lookup, name);
    if (number == LOOKUP_ABSENT)
        return 0;
    double taken = fmin(most, counts->map.entries[number].value);
    counts->map.entries[number].value -= taken;
    return taken;
}

void byte_counts_clear(struct byte_counts *counts)
{
    free(counts->map.entries);
    lookup_free(&counts->lookup);
    arena_free(&counts->names);
    *counts = (struct byte_counts){0};
}

static int compare_largest_first(const void *left, const void *right)
{
    double one = ((const struct id_value *)left)->value;
    double other = ((const struct id_value *)right)->value;
    return (one < other) - (one > other);
}

/* Keeps `wanted` of the entries, or one more. */
static void sample(struct id_value *entries, size_t count, double sum, size_t wanted,
                   struct random *random, struct byte_counts *kept)
{
    qsort(entries, count, sizeof *entries, id_compare);
    double step = sum / (double)wanted, until_next = step * random_unit(random), carried = 0;
    for (size_t i = 0; i < count; i++) {
        carried += entries[i].value;
        until_next -= entries[i].value;
        if (until_next >= 0 && i + 1 < count)
            continue;
        byte_counts_add(kept, entries[i].id, carried);
        carried = 0;
        until_next += step;
    }
}

void byte_counts_halve(struct byte_counts *counts, struct random *random)
{
    struct id_value *entries = counts->map.entries;
    size_t count = counts->map.count, wanted = count / 2, large = 0;
    if (!wanted)
        return;
    double rest = 0;
    for (size_t i = 0; i < count; i++)
        rest += entries[i].value;
    qsort(entries, count, sizeof *entries, compare_largest_first);
    struct byte_counts kept = {0};
    for (; large + 1 < wanted && entries[large].value * (double)(wanted - large) >= rest; large++) {
        byte_counts_add(&kept, entries[large].id, entries[large].value);
        rest -= entries[large].value;
    }
    sample(entries + large, count - large, rest, wanted - large, random, &kept);
    byte_counts_clear(counts);
    *counts = kept;
}
