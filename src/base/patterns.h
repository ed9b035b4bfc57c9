/*
 * A list of shell patterns, in which * matches / too. Start from {0}; end with patterns_clear().
 * Any thread may read it.
 */
#ifndef GGAP_BASE_PATTERNS_H
#define GGAP_BASE_PATTERNS_H

#include "base/tree.h"

struct patterns {
    char **texts;
    size_t count, reserved;
};

/* Copies the text. */
void patterns_add(struct patterns *patterns, const char *text);
void patterns_clear(struct patterns *patterns);

bool patterns_equal(const struct patterns *left, const struct patterns *right);
bool patterns_match(const struct patterns *patterns, const char *text);

/*
 * Visits once the value of each key that matches. It looks only at the keys that start as a pattern
 * does before its first special character.
 */
void patterns_visit(const struct patterns *patterns, const struct tree *tree,
                    void (*visit)(const void *value, void *context), void *context);

#endif
