/*
 * Shared ownership of values that no longer change. A reference-counted struct starts with a
 * `struct refcount`; any thread may retain, read and release it.
 */
#ifndef GGAP_BASE_REFCOUNT_H
#define GGAP_BASE_REFCOUNT_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

struct refcount {
    atomic_size_t references;
    void (*finish)(void *object);
};

/* A zeroed object with one reference. `finish`, if any, releases its parts before it is freed. */
void *refcount_create(size_t size, void (*finish)(void *object)) __attribute__((returns_nonnull));

/* Both accept NULL. Retaining returns the object. */
void *refcount_retain(const void *object);
void refcount_release(const void *object);

/*
 * Copies an object into a view that owns nothing, and must not be retained. It skips the count,
 * which other threads may be changing.
 */
void refcount_copy_view(void *view, const void *object, size_t size);

/* False if the caller's reference is the only one, so that it may change the object. */
bool refcount_is_shared(const void *object);

#endif
