/* The SIGINT handler that tells a first Ctrl-C from a second. */
#include "cli/interrupt.h"

#include <poll.h>
#include <signal.h>
#include <stddef.h>

#include "base/clock.h"

/* Signals this close together count as one: timeout(1) signals its child, and then the group. */
#define REPEAT_MILLISECONDS 100

static atomic_bool interrupted;
static atomic_llong first_at; /* in milliseconds; 0 before any */

static long long count_milliseconds(void)
{
    return 1 + (long long)(clock_monotonic() * 1000);
}

static void on_interrupt(int number)
{
    long long now = count_milliseconds(), first = 0;
    bool is_first = atomic_compare_exchange_strong(&first_at, &first, now);
    atomic_store(&interrupted, true);
    if (!is_first && now - first > REPEAT_MILLISECONDS) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

const atomic_bool *interrupt_catch(void)
{
    struct sigaction action;
    /* A shell script's background jobs inherit SIG_IGN, and are meant to keep it. */
    if (sigaction(SIGINT, NULL, &action) == 0 && action.sa_handler != SIG_IGN) {
        action = (struct sigaction){.sa_handler = on_interrupt, .sa_flags = SA_RESTART};
        sigemptyset(&action.sa_mask);
        sigaction(SIGINT, &action, NULL);
    }
    return &interrupted;
}

bool interrupt_settle(void)
{
    if (!atomic_load(&interrupted))
        return false;
    while (count_milliseconds() - atomic_load(&first_at) <= REPEAT_MILLISECONDS)
        poll(NULL, 0, REPEAT_MILLISECONDS / 10);
    signal(SIGINT, SIG_DFL);
    return true;
}
