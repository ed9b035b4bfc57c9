/* Applies an update to a state, at a cost that follows the update's size. Any thread. */
#ifndef GGAP_MODEL_CHANGE_H
#define GGAP_MODEL_CHANGE_H

#include "model/state.h"
#include "model/update.h"

/* `before` is NULL for a new object and `after` for a removed one. They are never equal. */
struct node_change {
    const struct node *before, *after;
};

struct content_change {
    const struct content *before, *after;
};

/* Holds a reference to everything in it, until change_free(). */
struct change {
    const struct state *state; /* one revision on; the old state itself if nothing changed */
    struct node_change *nodes;
    struct content_change *contents;
    size_t node_count, content_count;
    /*
     * The set of zones to solve again, those that lost their last node included. Fields that the
     * solver does not read, such as push_url and holds, leave a zone clean.
     */
    struct tree dirty_zones;
    /* Sets of node ids. A node may be in one even if none of its fields changed. */
    struct tree heard;       /* that the update has an entry for */
    struct tree inventoried; /* whose entry gives an inventory */
    struct tree relieved;    /* whose silence or full disk it ends */
    size_t warnings;         /* likely mistakes, then references to what does not exist */
    char *first_warning;     /* a sentence on the first of them, or NULL */
};

/* All or nothing; `state` is left as it was. On failure `change` is zeroed. */
bool change_apply(const struct state *state, const struct update *update, struct change *change,
                  struct error *error);
void change_free(struct change *change);

static inline bool change_is_empty(const struct change *change)
{
    return change->node_count == 0 && change->content_count == 0 && !tree_count(&change->relieved);
}

#endif
