/* Atomic reference counts. */
#include "base/refcount.h"

#include <string.h>

#include "base/memory.h"

#include <assert.h>

void *refcount_create(size_t size, void (*finish)(void *object))
{
    assert(size >= sizeof(struct refcount));
    struct refcount *refcount = memory_allocate(1, size);
    atomic_init(&refcount->references, 1);
    refcount->finish = finish;
    return refcount;
}

void *refcount_retain(const void *object)
{
    struct refcount *refcount = (struct refcount *)object;
    if (!refcount)
        return NULL;
    size_t before = atomic_fetch_add_explicit(&refcount->references, 1, memory_order_relaxed);
    assert(before > 0);
    return refcount;
}

void refcount_release(const void *object)
{
    struct refcount *refcount = (struct refcount *)object;
    if (!refcount)
        return;
    size_t before = atomic_fetch_sub_explicit(&refcount->references, 1, memory_order_acq_rel);
    assert(before > 0);
    if (before > 1)
        return;
    if (refcount->finish)
        refcount->finish(refcount);
    free(refcount);
}

bool refcount_is_shared(const void *object)
{
    const struct refcount *refcount = object;
    size_t references = atomic_load_explicit(&refcount->references, memory_order_acquire);
    assert(references > 0);
    return references > 1;
}

void refcount_copy_view(void *view, const void *object, size_t size)
{
    size_t skipped = sizeof(struct refcount);
    memset(view, 0, skipped);
    memcpy((char *)view + skipped, (const char *)object + skipped, size - skipped);
}
