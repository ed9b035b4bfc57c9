/* Many small blocks that are freed together. Start from {0}. One thread while it grows. */
#ifndef GGAP_BASE_ARENA_H
#define GGAP_BASE_ARENA_H

#include <stddef.h>

struct arena {
    struct arena_chunk *chunks;
};

/* `count` zeroed elements, aligned for pointers, 64-bit integers and doubles. */
void *arena_allocate(struct arena *arena, size_t count, size_t size)
    __attribute__((returns_nonnull));
const char *arena_copy_text(struct arena *arena, const char *text);
void arena_free(struct arena *arena);

#endif
