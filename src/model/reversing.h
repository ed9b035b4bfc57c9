/* Makes an update from reversals (model/reversal.h), or finds what is in their way. Any thread. */
#ifndef GGAP_MODEL_REVERSING_H
#define GGAP_MODEL_REVERSING_H

#include "model/state.h"
#include "model/update.h"

/* Where a later write stands in the way. */
struct reversal_conflict {
    enum object_kind kind;
    char id[ID_MAX_LENGTH + 1];
    const char *field; /* NULL if the object has been removed */
};

/* Whether a reversal is of a write that changed the field, or added or removed its object. */
bool reversing_concerns(const json_t *reversal, const struct reversal_conflict *conflict);

/* Reversals on their way into an update. Set the first two fields, and zero the rest. */
struct reversing {
    const struct state *state;
    bool overrides; /* later writes to the same fields; otherwise those are conflicts */

    size_t conflict_count; /* objects */
    struct reversal_conflict first_conflict;
    struct update *update;
    struct tree removals[OBJECT_KINDS];
};

/* `items` are those that reversal_write() returned. False if the reversal makes no sense. */
bool reversing_add(struct reversing *work, const json_t *reversal, const struct item_list *items,
                   struct error *error);
/* Ends the work, and hands over the update of all that had no conflict. */
struct update *reversing_finish(struct reversing *work);

#endif
