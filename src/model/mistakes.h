/* Changes that are valid, but seldom what their sender meant. Any thread. */
#ifndef GGAP_MODEL_MISTAKES_H
#define GGAP_MODEL_MISTAKES_H

#include "model/state.h"

/* Each returns a sentence for a warning, for the caller to free; or NULL. */

/*
 * Whether a content has become another one, as when two shows give an episode the same id. Files
 * that move to another host, or unchanged to another folder, or into other items, are the same.
 */
char *mistakes_find_replacement(const struct content *before, const struct content *after);

/* Whether a zone has the name of another, but for case or spacing. Not among very many zones. */
char *mistakes_find_twin_zone(const struct state *state, const char *zone);

#endif
