/* Renders a plan as JSON, whole or as a delta. It reads nothing but the plan. Any thread. */
#ifndef GGAP_MODEL_PLAN_WRITE_H
#define GGAP_MODEL_PLAN_WRITE_H

#include "model/plan_history.h"

void plan_write(const struct plan *plan, struct buffer *out);

/*
 * Gives a new plan its `body` if that is small, or `needed`. It shares that of `earlier`, which may
 * be NULL, if the text is the same.
 */
void plan_write_keep(struct plan *plan, const struct plan *earlier, bool needed);

/*
 * An agent from before `version` and `files` ignores the purge of a file that has the planned size
 * and digest. This form has the `renewed` items in `purge` alone, so that it does delete them.
 */
void plan_write_for_old_agent(const struct plan *plan, struct buffer *out);

/* What has changed since `base`, from the plan's history. */
void plan_write_delta(const struct plan *plan, const struct plan_base *base, struct buffer *out);

#endif
