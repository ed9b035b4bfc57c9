/* Two ids as one key. Keys with the same first id sort together. Any thread. */
#ifndef GGAP_MODEL_PAIR_H
#define GGAP_MODEL_PAIR_H

#include <stdio.h>
#include <string.h>

#include "model/id.h"

/* Returned by value, so that pair_join(a, b).key can be an argument. */
struct pair {
    char key[2 * ID_MAX_LENGTH + 2];
};

static inline struct pair pair_join(const char *first, const char *second)
{
    struct pair pair;
    /* No id has a control character. */
    snprintf(pair.key, sizeof pair.key, "%s\t%s", first, second);
    return pair;
}

/* Copies the first id into `first` and returns the second, which is part of `key`. */
static inline const char *pair_split(const char *key, char first[ID_MAX_LENGTH + 1])
{
    size_t length = strcspn(key, "\t");
    snprintf(first, ID_MAX_LENGTH + 1, "%.*s", (int)length, key);
    return key + length + (key[length] != '\0');
}

#endif
