/*
 * A parse is stopped by ending its input rather than by refusing it memory, as jansson 2.14 ignores
 * a failure to store a token's bytes, and then reads past them or fails an assertion.
 */
#include "json/allocation.h"

#include <assert.h>
#include <string.h>

#include "base/memory.h"

/* Lets the allocation that has failed succeed, if it is small. */
#define RESERVE 32768

/* jansson's allocator takes no argument. */
static _Thread_local struct {
    bool is_on, is_loading;
    bool is_short, has_failed;
    size_t spare;
    void *reserve;
    size_t unchecked; /* bytes allocated since the last look for room */
} watch;

static void *allocate_from_reserve(size_t size)
{
    free(watch.reserve);
    watch.reserve = NULL;
    watch.is_short = true;
    void *block = malloc(size);
    watch.has_failed = !block;
    return block;
}

static void *allocate(size_t size)
{
    if (!watch.is_loading)
        return memory_resize(NULL, size, 1);
    watch.unchecked += size;
    if (watch.unchecked >= MEMORY_STEP && !watch.is_short) {
        watch.unchecked = 0;
        watch.is_short = !memory_has_room(size + watch.spare);
    }
    /* Once a token has lost bytes, failing again keeps jansson from copying it. */
    if (watch.has_failed)
        return NULL;
    void *block = malloc(size);
    return block ? block : allocate_from_reserve(size);
}

/* Before main(), and so before any thread. */
__attribute__((constructor)) static void install(void)
{
    json_set_alloc_funcs(allocate, free);
}

void json_allocation_watch(size_t spare)
{
    assert(!watch.is_on);
    watch.is_on = true;
    watch.reserve = malloc(RESERVE);
    watch.is_short = !watch.reserve;
    watch.has_failed = false;
    watch.spare = spare;
    watch.unchecked = 0;
}

void json_allocation_end_watch(void)
{
    free(watch.reserve);
    watch.reserve = NULL;
    watch.is_on = false;
}

static size_t feed(void *block, size_t room, void *argument)
{
    struct text *rest = argument;
    size_t length = watch.is_short ? 0 : rest->length < room ? rest->length : room;
    memcpy(block, rest->data, length);
    *rest = (struct text){rest->data + length, rest->length - length};
    return length;
}

json_t *json_allocation_load(struct text text, size_t flags, json_error_t *fault, bool *is_short)
{
    *is_short = false;
    if (!watch.is_on)
        return json_loadb(text.data, text.length, flags, fault);
    watch.is_loading = true;
    json_t *json = json_load_callback(feed, &text, flags, fault);
    watch.is_loading = false;
    *is_short = watch.is_short;
    if (!watch.is_short)
        return json;
    json_decref(json);
    return NULL;
}
