/*
 * The grace period of a large purge. Its files leave their places at once, but are kept for a
 * while, in case the purge was a mistake. One thread at a time.
 */
#ifndef GGAP_AGENT_FILL_GRACE_H
#define GGAP_AGENT_FILL_GRACE_H

#include "agent/fill/tasks.h"

/* Due before a plan takes an item's files from it. */
void grace_note_item(struct tasks *tasks, const struct local_item *item);
/* Due before the sweep, which will keep those files if they are a large share of all. */
void grace_judge(struct tasks *tasks);
/* Gives planned items, after the sweep, the kept files that they had as the same bytes. */
void grace_restore(struct tasks *tasks, struct local_item *const *items, size_t count,
                   const char *origin);
/* Deletes some of the files whose time is over. */
void grace_expire(struct tasks *tasks);

#endif
