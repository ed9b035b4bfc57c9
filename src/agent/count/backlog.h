/*
 * The tallies that wait for the daemon, oldest first. However long that takes, their memory is
 * bounded and their totals are exact: times and paths only become coarser. One thread.
 */
#ifndef GGAP_AGENT_COUNT_BACKLOG_H
#define GGAP_AGENT_COUNT_BACKLOG_H

#include "agent/count/tally.h"

#define BACKLOG_MOST_TALLIES 64
#define BACKLOG_MOST_SIZE ((size_t)3 * TALLY_MOST_SIZE)

/* Start from {0}; end by taking every tally. */
struct backlog {
    struct tally tallies[BACKLOG_MOST_TALLIES + 1];
    size_t count;
};

/* Takes over the tally, and leaves it empty. */
void backlog_add(struct backlog *backlog, struct tally *tally, struct random *random);
/* The oldest, for the caller to clear. There must be one. */
struct tally backlog_take(struct backlog *backlog);
/* Leaves one tally at most. */
void backlog_merge_all(struct backlog *backlog, struct random *random);

#endif
