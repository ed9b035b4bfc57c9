/*
 * A hash table that numbers distinct texts from 0 in their order of arrival. It borrows the
 * texts. Start from {0}. One thread while it grows.
 */
#ifndef GGAP_BASE_LOOKUP_H
#define GGAP_BASE_LOOKUP_H

#include <stddef.h>
#include <stdint.h>

#define LOOKUP_ABSENT UINT32_MAX

struct lookup {
    const char **keys; /* by number */
    uint32_t count;
    uint32_t *slots; /* number + 1, or 0 when free */
    size_t slot_count;
};

/* The key's number, which is the old `count` if the key is new. */
uint32_t lookup_add(struct lookup *lookup, const char *key);
uint32_t lookup_find(const struct lookup *lookup, const char *key);
void lookup_free(struct lookup *lookup);

/* Not for secrets, nor where a collision does harm. Stored forecasts have it in their keys. */
uint64_t lookup_hash(const char *key);

#endif
