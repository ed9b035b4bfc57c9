/* Disconnects sockets at a deadline: a signal handler replaces each with an unconnected one. */
#include "http/cutoff.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/invariant.h"
#include "base/memory.h"

/*
 * The table has a fixed size, as the signal handler may read it at any time. Descriptors stay
 * small, since each new one takes the lowest free number.
 */
#define MOST_DESCRIPTORS (1 << 20)

struct cutoff {
    pthread_t owner; /* the thread that gets the signal */
    timer_t timer;
    double deadline;
    int dead_end;     /* a socket that is connected to nothing */
    atomic_int limit; /* above every descriptor that was ever added */
    atomic_bool is_added[MOST_DESCRIPTORS];
};

/* Unlike shutdown(), this also stops a socket that is about to connect. */
static void on_deadline(int number, siginfo_t *origin, void *context)
{
    (void)number, (void)context;
    if (origin->si_code != SI_TIMER)
        return;
    struct cutoff *cutoff = origin->si_value.sival_ptr;
    int cause = errno;
    for (int descriptor = 0; descriptor < cutoff->limit; descriptor++)
        if (cutoff->is_added[descriptor])
            dup3(cutoff->dead_end, descriptor, O_CLOEXEC);
    errno = cause;
}

struct cutoff *cutoff_create(void)
{
    struct cutoff *cutoff = memory_allocate(1, sizeof *cutoff);
    struct sigaction action = {.sa_sigaction = on_deadline, .sa_flags = SA_SIGINFO | SA_RESTART};
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID,
                             .sigev_signo = SIGALRM,
                             .sigev_value.sival_ptr = cutoff,
                             ._sigev_un._tid = gettid()};
    cutoff->owner = pthread_self();
    cutoff->dead_end = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (cutoff->dead_end >= 0 && sigaction(SIGALRM, &action, NULL) == 0 &&
        timer_create(CLOCK_MONOTONIC, &event, &cutoff->timer) == 0)
        return cutoff;
    int cause = errno;
    if (cutoff->dead_end >= 0)
        close(cutoff->dead_end);
    free(cutoff);
    errno = cause;
    return NULL;
}

void cutoff_free(struct cutoff *cutoff)
{
    if (!cutoff)
        return;
    ASSERT_THREAD(cutoff->owner);
    signal(SIGALRM, SIG_IGN);
    timer_delete(cutoff->timer);
    close(cutoff->dead_end);
    free(cutoff);
}

void cutoff_set(struct cutoff *cutoff, double deadline)
{
    ASSERT_THREAD(cutoff->owner);
    /* A time of zero would disarm the timer. */
    double seconds = fmax(deadline, 1e-6);
    struct itimerspec time = {.it_value = {(time_t)seconds, (long)(fmod(seconds, 1) * 1e9)}};
    cutoff->deadline = deadline;
    timer_settime(cutoff->timer, TIMER_ABSTIME, &time, NULL);
}

bool cutoff_add(struct cutoff *cutoff, int descriptor)
{
    ASSERT_THREAD(cutoff->owner);
    assert(descriptor >= 0);
    if (descriptor >= MOST_DESCRIPTORS)
        return false;
    if (descriptor >= cutoff->limit)
        cutoff->limit = descriptor + 1;
    /* Added before the clock is read, so that a signal in between finds it. */
    cutoff->is_added[descriptor] = true;
    cutoff->is_added[descriptor] = clock_monotonic() < cutoff->deadline;
    return cutoff->is_added[descriptor];
}

void cutoff_remove(struct cutoff *cutoff, int descriptor)
{
    ASSERT_THREAD(cutoff->owner);
    assert(descriptor >= 0);
    if (descriptor < cutoff->limit)
        cutoff->is_added[descriptor] = false;
}
