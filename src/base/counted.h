/*
 * Shared ownership of values that no longer change. A counted struct starts with a
 * `struct counted`; any thread may retain, read and release it.
 */
#ifndef GGAP_BASE_COUNTED_H
#define GGAP_BASE_COUNTED_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

struct counted {
    atomic_size_t references;
    void (*finish)(void *object);
};

/* A zeroed object with one reference. `finish`, if any, releases its parts before it is freed. */
void *counted_create(size_t size, void (*finish)(void *object)) __attribute__((returns_nonnull));

/* Both accept NULL. Retaining returns the object. */
void *counted_retain(const void *object);
void counted_release(const void *object);

/* False if the caller's reference is the only one, so that it may change the object. */
bool counted_is_shared(const void *object);

#endif
