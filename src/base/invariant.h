/*
 * Aids for assert(), which stays on in every build: a broken invariant ends the process before it
 * can be stored or served. Bad input never reaches an assertion. Any thread.
 */
#ifndef GGAP_BASE_INVARIANT_H
#define GGAP_BASE_INVARIANT_H

#include <assert.h>
#include <pthread.h>

/*
 * Whether to compare what is kept up step by step with a fresh count. That is slow, so only the
 * sanitizer builds do, or one with -DINVARIANT_RECOUNT=1. Test it with `if`, so that every build
 * compiles the check.
 */
#ifndef INVARIANT_RECOUNT
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define INVARIANT_RECOUNT 1
#else
#define INVARIANT_RECOUNT 0
#endif
#endif

/* Only `owner`, a pthread_t, may run the code that follows. */
#define ASSERT_THREAD(owner) assert(pthread_equal(owner, pthread_self()))

#endif
