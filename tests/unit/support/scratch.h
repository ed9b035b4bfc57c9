/* A temporary directory for one test. */
#ifndef GGAP_TESTS_SCRATCH_H
#define GGAP_TESTS_SCRATCH_H

#include <ftw.h>
#include <stdio.h>

#include "base/memory.h"

#define IN_DIRECTORY(test) cmocka_unit_test_setup_teardown(test, scratch_create, scratch_remove)

static inline int scratch_create(void **state)
{
    const char *parent = getenv("TMPDIR");
    *state = memory_format("%s/ggapd-test-XXXXXX", parent ? parent : "/tmp");
    return mkdtemp(*state) ? 0 : -1;
}

static inline int scratch_remove_entry(const char *path, const struct stat *status, int type,
                                       struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

static inline int scratch_remove(void **state)
{
    int result = nftw(*state, scratch_remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    free(*state);
    return result;
}

#endif
