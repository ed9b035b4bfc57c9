/* An arena allocator: a list of chunks that double in size, each filled from its start. */
#include "base/arena.h"

#include <stdint.h>
#include <string.h>

#include "base/memory.h"

/* Most arenas hold a few short ids, so chunks start small. */
#define FIRST_CHUNK 128
#define LARGEST_CHUNK 32768
#define ALIGNMENT 8

struct arena_chunk {
    struct arena_chunk *next;
    size_t used, size;
    _Alignas(ALIGNMENT) char bytes[];
};

static struct arena_chunk *add_chunk(struct arena_chunk **link, size_t size)
{
    struct arena_chunk *chunk = memory_allocate(1, sizeof *chunk + size);
    chunk->next = *link;
    chunk->size = size;
    *link = chunk;
    return chunk;
}

static void *take(struct arena *arena, size_t size, size_t alignment)
{
    struct arena_chunk *chunk =
        arena->chunks ? arena->chunks : add_chunk(&arena->chunks, FIRST_CHUNK);
    size_t start = (chunk->used + alignment - 1) & ~(alignment - 1);
    if (start + size > chunk->size) {
        size_t next_size = chunk->size < LARGEST_CHUNK ? 2 * chunk->size : LARGEST_CHUNK;
        /* A large block gets a chunk of its own, behind the one that is being filled. */
        if (size > next_size)
            return add_chunk(&chunk->next, size)->bytes;
        chunk = add_chunk(&arena->chunks, next_size);
        start = 0;
    }
    chunk->used = start + size;
    return chunk->bytes + start;
}

void *arena_allocate(struct arena *arena, size_t count, size_t size)
{
    if (size && count > SIZE_MAX / 2 / size)
        abort();
    return take(arena, count * size, ALIGNMENT);
}

const char *arena_copy_text(struct arena *arena, const char *text)
{
    size_t size = strlen(text) + 1;
    return memcpy(take(arena, size, 1), text, size);
}

void arena_free(struct arena *arena)
{
    while (arena->chunks) {
        struct arena_chunk *chunk = arena->chunks;
        arena->chunks = chunk->next;
        free(chunk);
    }
}
