/*
 * The figures of each zone's latest placements, in memory. It learns them from commits, whoever
 * made those. Loop thread only.
 */
#ifndef GGAP_API_TIMELINE_H
#define GGAP_API_TIMELINE_H

#include "ledger/draft.h"

#define TIMELINE_LENGTH 60

/* Start from {0}. */
struct timeline {
    struct tree zones;
};

/* Begins each zone with its stored placement, whose time is not known. */
void timeline_start(struct timeline *timeline, const struct ledger *ledger);
/* Adds a commit's placements, and forgets the zones that have lost theirs. */
void timeline_note(struct timeline *timeline, const struct draft *draft);
void timeline_clear(struct timeline *timeline);

/* A JSON array, oldest first. */
void timeline_write(const struct timeline *timeline, const char *zone, struct buffer *out);

#endif
