/*
 * Which planned items are fetched unasked, by the plan's `fill` and the clock, and when one that is
 * stored a file at a time is complete. One thread at a time.
 */
#ifndef GGAP_AGENT_FILL_PREFETCH_H
#define GGAP_AGENT_FILL_PREFETCH_H

#include "agent/fill/agent_plan.h"
#include "agent/fill/tasks.h"

/* Due before the plan's entries are taken. */
void prefetch_take_plan(struct tasks *tasks, const struct agent_plan *plan);
/* Whether a plan counts as stored without the item. */
bool prefetch_is_optional(const struct tasks *tasks, const struct local_item *item);
/* Opens or closes the window, by the node's local time. */
void prefetch_follow_clock(struct tasks *tasks);

/* An item that awaits viewers claims the stored files, and is held once it has them all. */
void prefetch_note_progress(struct tasks *tasks, struct local_item *item, const char *origin);
/* The same after a new entry, in a time that does not grow with the files on disk. */
void prefetch_note_entry(struct tasks *tasks, struct local_item *item, const char *origin);

#endif
