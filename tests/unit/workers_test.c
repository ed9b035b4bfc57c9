#include "base/workers.h"

#include <pthread.h>
#include <semaphore.h>

#include "support/loop.h"

enum {
    JOB_COUNT = 1000
};

struct tally {
    struct workers *workers;
    pthread_t loop_thread;
    sem_t gate;
    int worked, reported;
};

struct numbered {
    struct tally *tally;
    int number, turn;
    bool ran_on_loop;
};

static void take_turn(void *argument)
{
    struct numbered *job = argument;
    job->turn = job->tally->worked++;
    job->ran_on_loop = pthread_equal(pthread_self(), job->tally->loop_thread);
}

static void check_turn(void *argument)
{
    struct numbered *job = argument;
    assert_false(job->ran_on_loop);
    assert_true(pthread_equal(pthread_self(), job->tally->loop_thread));
    assert_int_equal(job->turn, job->number);
    assert_int_equal(job->tally->reported++, job->number);
}

static void one_thread_keeps_the_order(void **state)
{
    struct tally tally = {.workers = workers_create(*state, 1), .loop_thread = pthread_self()};
    struct numbered jobs[JOB_COUNT];
    for (int i = 0; i < JOB_COUNT; i++) {
        jobs[i] = (struct numbered){.tally = &tally, .number = i};
        workers_submit(tally.workers, take_turn, check_turn, &jobs[i]);
    }
    assert_int_equal(tally.reported, 0);
    loop_until(*state, tally.reported == JOB_COUNT);
    workers_free(tally.workers);
}

static void pass_gate(void *tally)
{
    sem_wait(&((struct tally *)tally)->gate);
}

static void do_nothing(void *tally)
{
    (void)tally;
}

static void count_report(void *tally)
{
    ((struct tally *)tally)->reported++;
}

static void a_long_job_blocks_no_other(void **state)
{
    struct tally tally = {.workers = workers_create(*state, 2)};
    sem_init(&tally.gate, 0, 0);
    workers_submit(tally.workers, pass_gate, count_report, &tally);
    workers_submit(tally.workers, do_nothing, count_report, &tally);
    loop_until(*state, tally.reported == 1);
    sem_post(&tally.gate);
    workers_free(tally.workers);
    assert_int_equal(tally.reported, 2);
    sem_destroy(&tally.gate);
}

static void submit_again(void *argument)
{
    struct tally *tally = argument;
    if (++tally->reported < JOB_COUNT)
        workers_submit(tally->workers, do_nothing, submit_again, tally);
}

static void freeing_finishes_follow_up_jobs(void **state)
{
    struct tally tally = {.workers = workers_create(*state, 3)};
    workers_submit(tally.workers, do_nothing, NULL, &tally);
    workers_submit(tally.workers, do_nothing, submit_again, &tally);
    workers_free(tally.workers);
    assert_int_equal(tally.reported, JOB_COUNT);
}

static int set_up(void **state)
{
    *state = event_base_new();
    return 0;
}

static int tear_down(void **state)
{
    event_base_free(*state);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(one_thread_keeps_the_order, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_long_job_blocks_no_other, set_up, tear_down),
        cmocka_unit_test_setup_teardown(freeing_finishes_follow_up_jobs, set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
