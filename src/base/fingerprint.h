/*
 * FNV-1a. It has no seed, so a fingerprint stays valid across restarts. Not for secrets, nor
 * against someone who wants a collision. Any thread.
 */
#ifndef GGAP_BASE_FINGERPRINT_H
#define GGAP_BASE_FINGERPRINT_H

#include <stdint.h>
#include <string.h>

#include "base/random.h"

#define FINGERPRINT_EMPTY 0xcbf29ce484222325U

static inline uint64_t fingerprint_add(uint64_t hash, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ ((const unsigned char *)bytes)[i]) * 0x100000001b3U;
    return hash;
}

/* With its end, so that texts cannot run together. NULL counts as empty. */
static inline uint64_t fingerprint_add_text(uint64_t hash, const char *text)
{
    return fingerprint_add(hash, text ? text : "", text ? strlen(text) + 1 : 1);
}

static inline uint64_t fingerprint_add_number(uint64_t hash, uint64_t number)
{
    for (int shift = 0; shift < 64; shift += 8)
        hash = (hash ^ (number >> shift & 0xff)) * 0x100000001b3U;
    return hash;
}

/* Makes each bit depend on all the others, so that a sum of fingerprints can stand for a set. */
static inline uint64_t fingerprint_spread(uint64_t hash)
{
    return random_next(&(struct random){hash});
}

#endif
