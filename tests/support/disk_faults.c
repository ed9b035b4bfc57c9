/*
 * For LD_PRELOAD: makes calls on files fail with EIO. The file that GGAP_FAULTS names has one rule,
 *
 *     CALLS SUFFIX SKIPPED FAILED
 *
 * Of the calls on paths that end in SUFFIX, SKIPPED go through and the next FAILED fail. CALLS has
 * "sync", "write" or "truncate". Each such call adds a character to the file: "!" if it failed.
 * As on a failing disk, what was written before a failed sync can still be read. A write that fails
 * has been made too, which is the worst case.
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool has_suffix(int descriptor, const char *suffix)
{
    char link[32], path[PATH_MAX];
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    ssize_t length = readlink(link, path, sizeof path), wanted = (ssize_t)strlen(suffix);
    return length >= wanted && memcmp(path + length - wanted, suffix, (size_t)wanted) == 0;
}

static bool is_due(const char *call, int descriptor)
{
    const char *name = getenv("GGAP_FAULTS");
    int file = name ? open(name, O_RDWR | O_APPEND | O_CLOEXEC) : -1;
    if (file < 0)
        return false;
    char rule[256] = "", *rest = rule;
    bool is_read = read(file, rule, sizeof rule - 1) > 0, due = false;
    const char *calls = strsep(&rest, " "), *suffix = strsep(&rest, " ");
    if (is_read && rest && strstr(calls, call) && has_suffix(descriptor, suffix)) {
        long skipped = strtol(rest, &rest, 10), failed = strtol(rest, &rest, 10);
        long seen = lseek(file, 0, SEEK_END) - (rest - rule);
        due = seen >= skipped && seen - skipped < failed;
        if (write(file, due ? "!" : ".", 1) != 1)
            abort();
    }
    close(file);
    if (due)
        errno = EIO;
    return due;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved */
int fsync(int descriptor)
{
    return is_due("sync", descriptor) ? -1 : (int)syscall(SYS_fsync, descriptor);
}

int fdatasync(int descriptor)
{
    return fsync(descriptor);
}

ssize_t pwrite64(int descriptor, const void *bytes, size_t size, off64_t offset)
{
    ssize_t written = syscall(SYS_pwrite64, descriptor, bytes, size, offset);
    return is_due("write", descriptor) ? -1 : written;
}

ssize_t pwrite(int descriptor, const void *bytes, size_t size, off_t offset)
{
    return pwrite64(descriptor, bytes, size, offset);
}

int ftruncate64(int descriptor, off64_t size)
{
    return is_due("truncate", descriptor) ? -1 : (int)syscall(SYS_ftruncate, descriptor, size);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
