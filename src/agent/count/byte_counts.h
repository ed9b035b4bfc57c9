/* Bytes by name, such as a path or a neighbour. Start from {0}. One thread at a time. */
#ifndef GGAP_AGENT_COUNT_BYTE_COUNTS_H
#define GGAP_AGENT_COUNT_BYTE_COUNTS_H

#include "base/lookup.h"
#include "base/random.h"
#include "model/id.h"

struct byte_counts {
    struct id_map map; /* in order of arrival; whole numbers, of which some may be 0 */
    size_t reserved;
    size_t size; /* roughly, the memory that it takes */
    struct lookup lookup;
    struct arena names;
};

/* Copies the name. */
void byte_counts_add(struct byte_counts *counts, const char *name, double bytes);
void byte_counts_add_all(struct byte_counts *counts, const struct byte_counts *other);
/* Subtracts up to `most` from a name's bytes, and returns how much. */
double byte_counts_take(struct byte_counts *counts, const char *name, double most);
void byte_counts_clear(struct byte_counts *counts);

/*
 * Keeps about half of the names, and the exact sum. The largest keep their counts. The others are
 * sampled in order of name, each with a chance in proportion to its bytes, and those that are left
 * out add theirs to the next that is kept. So a folder's bytes stay in it, but for those at its
 * ends.
 */
void byte_counts_halve(struct byte_counts *counts, struct random *random);

#endif
