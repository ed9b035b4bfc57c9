/* Two ids as one key. Keys with the same first id sort together. Any thread. */
#ifndef GGAP_MODEL_PAIR_H
#define GGAP_MODEL_PAIR_H

#include <stdio.h>
#include <string.h>

#include "model/id.h"

#define PAIR_SEPARATOR '\t' /* no id has a control character */

/* Returned by value, so that pair_join(a, b).key can be an argument. */
struct pair {
    char key[2 * ID_MAX_LENGTH + 2];
};

static inline struct pair pair_join(const char *first, const char *second)
{
    struct pair pair;
    char *end = mempcpy(pair.key, first, strnlen(first, ID_MAX_LENGTH));
    *end++ = PAIR_SEPARATOR;
    *(char *)mempcpy(end, second, strnlen(second, ID_MAX_LENGTH)) = '\0';
    return pair;
}

/* Copies the first id into `first` and returns the second, which is part of `key`. */
static inline const char *pair_split(const char *key, char first[ID_MAX_LENGTH + 1])
{
    size_t length = (size_t)(strchrnul(key, PAIR_SEPARATOR) - key);
    *(char *)mempcpy(first, key, length < ID_MAX_LENGTH ? length : ID_MAX_LENGTH) = '\0';
    return key + length + (key[length] != '\0');
}

#endif
