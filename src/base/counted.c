#include "base/counted.h"

#include "base/memory.h"

void *counted_create(size_t size, void (*finish)(void *object))
{
    struct counted *counted = memory_allocate(1, size);
    atomic_init(&counted->references, 1);
    counted->finish = finish;
    return counted;
}

void *counted_retain(const void *object)
{
    struct counted *counted = (struct counted *)object;
    if (counted)
        atomic_fetch_add_explicit(&counted->references, 1, memory_order_relaxed);
    return counted;
}

void counted_release(const void *object)
{
    struct counted *counted = (struct counted *)object;
    if (!counted || atomic_fetch_sub_explicit(&counted->references, 1, memory_order_acq_rel) > 1)
        return;
    if (counted->finish)
        counted->finish(counted);
    free(counted);
}

bool counted_is_shared(const void *object)
{
    const struct counted *counted = object;
    return atomic_load_explicit(&counted->references, memory_order_acquire) > 1;
}
