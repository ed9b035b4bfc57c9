/* Only an admin grants trust: what an update from a controller may do to a node's. Any thread. */
#ifndef GGAP_MODEL_TRUST_H
#define GGAP_MODEL_TRUST_H

#include "model/state.h"
#include "model/update.h"

/* Refuses, with ERROR_FORBIDDEN, an entry that grants or clears `trusted`. `stored` may be NULL. */
bool trust_check_entry(enum update_sender sender, const struct node *stored,
                       const struct update_entry *entry, struct error *error);

/*
 * A new reference to the node that a checked entry leaves, or a new node. It keeps a `trusted` that
 * the entry left out, and gets false where the default would be a gain. `state` is from before the
 * entry. Sets `warning` to a sentence for the caller to free, or to NULL.
 */
const struct node *trust_settle(enum update_sender sender, const struct state *state,
                                const struct node *node, char **warning);

/* Whether the id of a node that is being removed must go into the state's `distrusted`. */
bool trust_outlasts_removal(enum update_sender sender, const struct node *node);

#endif
