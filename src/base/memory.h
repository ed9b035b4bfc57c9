/*
 * Allocation. Running out of memory ends the process, so no caller tests for NULL; inputs are
 * bounded before they get here, and large ones ask memory_has_room() as they grow. Release
 * everything with free(). Any thread.
 */
#ifndef GGAP_BASE_MEMORY_H
#define GGAP_BASE_MEMORY_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>

#define ARRAY_LENGTH(array) (sizeof(array) / sizeof((array)[0]))

/*
 * Keeps up to 128 MB of freed memory for reuse. Otherwise a short solve, or a relay, spends much of
 * its time on the page faults of what the last one gave back. Call it before starting threads.
 */
void memory_keep_freed(int megabytes);

/* The bytes that something may grow by between two calls of memory_has_room(). */
#define MEMORY_STEP ((size_t)1 << 20)

/*
 * Whether this much could be allocated now, and leave some for the other threads. It sees limits on
 * address space, but not a cgroup's, which the kernel enforces by killing.
 */
bool memory_has_room(size_t bytes);

/* `count` zeroed elements. Never NULL, even for none. */
void *memory_allocate(size_t count, size_t size) __attribute__((returns_nonnull, malloc));

/* The same, starting at a cache line, so that no vector in it straddles two. */
void *memory_allocate_aligned(size_t count, size_t size) __attribute__((returns_nonnull, malloc));

/* Changes a block to `count` elements; new ones are not initialised. */
void *memory_resize(void *block, size_t count, size_t size) __attribute__((returns_nonnull));

/* Makes room for `needed` elements, at least doubling `*capacity` when it must grow. */
void *memory_reserve(void *block, size_t *capacity, size_t needed, size_t size)
    __attribute__((returns_nonnull));

void *memory_copy(const void *block, size_t count, size_t size) __attribute__((returns_nonnull));

/* A copy of `text`, or NULL for NULL. */
char *memory_copy_text(const char *text);

char *memory_format(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
char *memory_format_list(const char *format, va_list arguments)
    __attribute__((format(printf, 1, 0), returns_nonnull));

#endif
