#include "support/unit.h"

#include <signal.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "http/cutoff.h"

static bool can_send(int descriptor)
{
    return send(descriptor, "x", 1, MSG_NOSIGNAL) == 1;
}

static void only_added_sockets_are_cut_off(void **state)
{
    (void)state;
    int cut[2], kept[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, cut), 0);
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, kept), 0);
    struct cutoff *cutoff = cutoff_create();
    assert_false(cutoff_add(cutoff, cut[0]));
    cutoff_set(cutoff, clock_monotonic() + 3600);
    assert_true(cutoff_add(cutoff, cut[0]) && cutoff_add(cutoff, kept[0]));
    cutoff_remove(cutoff, kept[0]);
    assert_true(can_send(cut[0]));

    char bytes[2];
    assert_int_equal(read(cut[1], bytes, sizeof bytes), 1);
    cutoff_set(cutoff, clock_monotonic());
    assert_int_equal(read(cut[1], bytes, sizeof bytes), 0);
    cutoff_set(cutoff, clock_monotonic() + 3600);
    assert_false(can_send(cut[0]));
    assert_true(can_send(kept[0]));
    cutoff_free(cutoff);
}

/* Returns its exit status. It is stopped between its last look at the clock and its write. */
static int send_across_a_pause(int descriptor)
{
    struct cutoff *cutoff = cutoff_create();
    cutoff_set(cutoff, clock_monotonic() + 3600);
    bool is_added = cutoff_add(cutoff, descriptor);
    cutoff_set(cutoff, clock_monotonic() + 0.05);
    raise(SIGSTOP);
    return is_added && !can_send(descriptor) ? 0 : 1;
}

static void a_process_that_wakes_late_sends_nothing(void **state)
{
    (void)state;
    int pair[2], status = 0;
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, pair), 0);
    pid_t child = fork();
    if (child == 0)
        _exit(send_across_a_pause(pair[0]));
    close(pair[0]);
    assert_int_equal(waitpid(child, &status, WUNTRACED), child);

    /* A later deadline of our own shows when the child's has passed. */
    int own[2];
    char byte = 0;
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, own), 0);
    struct cutoff *cutoff = cutoff_create();
    cutoff_set(cutoff, clock_monotonic() + 3600);
    assert_true(cutoff_add(cutoff, own[0]));
    cutoff_set(cutoff, clock_monotonic() + 0.2);
    assert_int_equal(read(own[1], &byte, 1), 0);
    cutoff_free(cutoff);

    kill(child, SIGCONT);
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    assert_int_equal(read(pair[1], &byte, 1), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_added_sockets_are_cut_off),
        cmocka_unit_test(a_process_that_wakes_late_sends_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
