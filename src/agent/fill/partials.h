/*
 * The names of partial files. A name stands for one file of one item as the plan describes it, so
 * that other bytes are never resumed. One thread at a time.
 */
#ifndef GGAP_AGENT_FILL_PARTIALS_H
#define GGAP_AGENT_FILL_PARTIALS_H

#include "agent/fill/tasks.h"

/* Makes the task's partial file the one for this position, and deletes one for another. */
void partials_choose(const struct tasks *tasks, struct task *task, int64_t position);

/* Hands those of an earlier run to the queued items that they belong to, and deletes the rest. */
void partials_adopt(struct tasks *tasks, const char *origin);

#endif
