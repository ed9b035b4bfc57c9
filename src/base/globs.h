/*
 * A list of shell patterns, in which * matches / too. Start from {0}; end with globs_clear().
 * Any thread may read it.
 */
#ifndef GGAP_BASE_GLOBS_H
#define GGAP_BASE_GLOBS_H

#include "base/tree.h"

struct globs {
    char **texts;
    size_t count, reserved;
};

/* Copies the text. */
void globs_add(struct globs *globs, const char *text);
void globs_clear(struct globs *globs);

bool globs_equal(const struct globs *left, const struct globs *right);
bool globs_match(const struct globs *globs, const char *text);

/*
 * Visits once the value of each key that matches. It looks only at the keys that start as a pattern
 * does before its first special character.
 */
void globs_visit(const struct globs *globs, const struct tree *tree,
                 void (*visit)(const void *value, void *context), void *context);

#endif
