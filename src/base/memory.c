/* Wrappers of the C allocator that end the process when memory runs out. */
#include "base/memory.h"

#include <malloc.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define SPARE (16 * MEMORY_STEP)

void memory_keep_freed(int megabytes)
{
#ifdef __GLIBC__
    int bytes = megabytes << 20;
    mallopt(M_MMAP_THRESHOLD, bytes / 4);
    mallopt(M_TRIM_THRESHOLD, bytes);
    mallopt(M_TOP_PAD, bytes / 2);
#else
    (void)megabytes;
#endif
}

/* A mapping costs next to nothing. Only the allocator knows of what was freed and is still kept. */
bool memory_has_room(size_t bytes)
{
    size_t size = bytes + SPARE;
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages != MAP_FAILED) {
        munmap(pages, size);
        return true;
    }
    void *volatile block = malloc(size);
    bool has_room = block != NULL;
    free(block);
    return has_room;
}

static void *exit_if_null(void *block)
{
    if (!block) {
        fputs("out of memory\n", stderr);
        _exit(EXIT_FAILURE);
    }
    return block;
}

void *memory_allocate(size_t count, size_t size)
{
    return exit_if_null(calloc(count ? count : 1, size ? size : 1));
}

void *memory_allocate_aligned(size_t count, size_t size)
{
    const size_t line = 64;
    size_t bytes = 0;
    bool fits = !__builtin_mul_overflow(count, size, &bytes) && bytes < SIZE_MAX / 2;
    bytes = (bytes / line + 1) * line;
    return memset(exit_if_null(fits ? aligned_alloc(line, bytes) : NULL), 0, bytes);
}

void *memory_resize(void *block, size_t count, size_t size)
{
    return exit_if_null(reallocarray(block, count ? count : 1, size ? size : 1));
}

void *memory_reserve(void *block, size_t *capacity, size_t needed, size_t size)
{
    if (block && needed <= *capacity)
        return block;
    *capacity = needed > 2 * *capacity ? needed : 2 * *capacity;
    if (*capacity < 4)
        *capacity = 4;
    return memory_resize(block, *capacity, size);
}

void *memory_copy(const void *block, size_t count, size_t size)
{
    void *copy = memory_resize(NULL, count, size);
    if (count)
        memcpy(copy, block, count * size);
    return copy;
}

char *memory_copy_text(const char *text)
{
    return text ? exit_if_null(strdup(text)) : NULL;
}

char *memory_format_list(const char *format, va_list arguments)
{
    char *text = NULL;
    return exit_if_null(vasprintf(&text, format, arguments) < 0 ? NULL : text);
}

char *memory_format(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = memory_format_list(format, arguments);
    va_end(arguments);
    return text;
}
