/* A hash table of texts, with linear probing. It is at most half full. */
#include "base/lookup.h"

#include <assert.h>
#include <string.h>

#include "base/fingerprint.h"
#include "base/memory.h"

/* FNV-1a. */
uint64_t lookup_hash(const char *key)
{
    return fingerprint_add(FINGERPRINT_EMPTY, key, strlen(key));
}

/* The slot that holds the key, or the free one where it belongs. */
static uint32_t *find_slot(const struct lookup *lookup, const char *key)
{
    uint64_t hash = lookup_hash(key);
    for (size_t index = hash ^ (hash >> 32);; index++) {
        uint32_t *slot = &lookup->slots[index & (lookup->slot_count - 1)];
        if (!*slot || lookup->keys[*slot - 1] == key || strcmp(lookup->keys[*slot - 1], key) == 0)
            return slot;
    }
}

static void grow(struct lookup *lookup)
{
    lookup->slot_count = lookup->slot_count ? 2 * lookup->slot_count : 32;
    lookup->keys = memory_resize(lookup->keys, lookup->slot_count / 2, sizeof *lookup->keys);
    free(lookup->slots);
    lookup->slots = memory_allocate(lookup->slot_count, sizeof *lookup->slots);
    for (uint32_t number = 0; number < lookup->count; number++)
        *find_slot(lookup, lookup->keys[number]) = number + 1;
}

uint32_t lookup_add(struct lookup *lookup, const char *key)
{
    if (lookup->count == lookup->slot_count / 2)
        grow(lookup);
    uint32_t *slot = find_slot(lookup, key);
    if (!*slot) {
        assert(lookup->count < LOOKUP_ABSENT);
        lookup->keys[lookup->count] = key;
        *slot = ++lookup->count;
    }
    return *slot - 1;
}

uint32_t lookup_find(const struct lookup *lookup, const char *key)
{
    uint32_t slot = lookup->count ? *find_slot(lookup, key) : 0;
    return slot ? slot - 1 : LOOKUP_ABSENT;
}

void lookup_free(struct lookup *lookup)
{
    free(lookup->keys);
    free(lookup->slots);
    *lookup = (struct lookup){0};
}
