/*
 * What an update would lead to, worked out by the planner's own steps on a draft that is never
 * committed. It blocks, so it belongs on a worker.
 */
#ifndef GGAP_PLANNER_REHEARSAL_H
#define GGAP_PLANNER_REHEARSAL_H

#include "planner/round.h"

struct rehearsal {
    struct change change;
    struct draft draft;
    struct round round; /* the zones that would be stale, those that are already included */
};

/* False, with nothing to clear, if the update would be refused. */
bool rehearsal_run(struct rehearsal *rehearsal, const struct ledger *base,
                   const struct update *update, const struct solver_settings *settings,
                   struct error *error);
void rehearsal_clear(struct rehearsal *rehearsal);

/* A placement document, at the base's revision, with more members that say what would change. */
void rehearsal_write(const struct rehearsal *rehearsal, const char *algorithm, struct buffer *out);

#endif
