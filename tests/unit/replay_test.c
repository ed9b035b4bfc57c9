/* The caches of a replay on requests that can be followed by hand, and its use of time. */
#include "support/unit.h"

#include <string.h>

#include "base/memory.h"
#include "model/change.h"
#include "replay/caches.h"
#include "replay/schedule.h"

#define FILE_SIZE 10

static void add_line(struct replay_trace *trace, const char *node, const char *name, int64_t bytes,
                     bool is_range)
{
    struct error error;
    struct replay_line line = {(double)trace->count, node, name, bytes, is_range};
    assert_true(replay_trace_add(trace, &line, &error));
}

/*
 * Each letter asks for a file of that name, at the node that the last digit names. The outcome
 * has L for the own disk, N for a neighbour and . for the origin.
 */
static void expect_outcome(enum replay_eviction eviction, enum replay_sharing sharing, int files,
                           const char *requests, const char *expected)
{
    struct replay_trace *trace = replay_trace_create(NULL);
    char node[] = "0", outcome[64] = "";
    for (const char *at = requests; *at; at++)
        if (*at <= '9')
            node[0] = *at;
        else
            add_line(trace, node, (char[]){*at, '\0'}, FILE_SIZE, false);
    assert_true(replay_trace_finish(trace));
    struct replay_layout layout = {
        .capacity = (int64_t)files * FILE_SIZE, .reach = {0.5}, .reach_count = 1};
    struct replay_network *network = replay_network_create(trace, &layout);
    struct replay_score score = replay_score_create(&(struct replay_timeline){0, 0, 1, 64});
    struct replay_caches *caches =
        replay_caches_create(&trace->library, network, &score, eviction, sharing);
    for (struct replay_read read = {.trace = trace}; replay_trace_next(&read);) {
        replay_caches_serve(caches, &read);
        const struct replay_tally *step = &score.steps[read.request - 1];
        outcome[read.request - 1] = ".LN"[(step->local > 0) + 2 * (step->neighbor > 0)];
    }
    assert_string_equal(outcome, expected);
    replay_caches_free(caches);
    replay_score_clear(&score);
    replay_network_free(network);
    replay_trace_free(trace);
}

static void lru_evicts_what_was_used_longest_ago(void **unused)
{
    (void)unused;
    expect_outcome(REPLAY_LRU, REPLAY_ALONE, 2, "abacab", "..L.L.");
    expect_outcome(REPLAY_LRU, REPLAY_ALONE, 3, "aaabcdefa", ".LL......");
}

static void s3fifo_keeps_a_file_with_two_hits_through_a_scan(void **unused)
{
    (void)unused;
    expect_outcome(REPLAY_S3FIFO, REPLAY_ALONE, 3, "aaabcdefa", ".LL.....L");
    expect_outcome(REPLAY_S3FIFO, REPLAY_ALONE, 3, "aabcdefa", ".L......");
}

static void s3fifo_promotes_a_file_only_while_its_ghost_lasts(void **unused)
{
    (void)unused;
    expect_outcome(REPLAY_S3FIFO, REPLAY_ALONE, 3, "abcdaefgha", ".........L");
    expect_outcome(REPLAY_S3FIFO, REPLAY_ALONE, 3, "abcdefaghija", "............");
}

static void each_way_of_sharing_keeps_its_own_copies(void **unused)
{
    (void)unused;
    expect_outcome(REPLAY_LRU, REPLAY_ALONE, 1, "0a1aa0a", "..LL");
    expect_outcome(REPLAY_LRU, REPLAY_ASK, 1, "0a1aa0a", ".NLL");
    expect_outcome(REPLAY_LRU, REPLAY_ONCE, 1, "0a1aa0a", ".NNL");
    /* The CRC-32 of "a" is odd. */
    expect_outcome(REPLAY_LRU, REPLAY_HASH, 1, "0a1aa0a", ".LLN");
}

static const struct state *parse_problem(const char *text)
{
    struct error error;
    struct change change = {0};
    struct update *update = update_parse(text, strlen(text), &error);
    struct state *empty = state_create();
    assert_true(update && change_apply(empty, update, &change, &error));
    const struct state *state = refcount_retain(change.state);
    change_free(&change);
    refcount_release(empty);
    update_free(update);
    return state;
}

static void requests_are_split_over_the_files_of_a_catalogue(void **unused)
{
    (void)unused;
    const struct state *problem = parse_problem(
        "{\"contents\": [{\"id\": \"film\", \"items\": ["
        "{\"id\": \"rare\", \"size\": 30, \"weight\": 0.1, \"url\": \"/f\", \"range\": [0, 29]},"
        "{\"id\": \"usual\", \"size\": 20, \"url\": \"/f\", \"range\": [30, 49]}]},"
        "{\"id\": \"trailer\", \"items\": ["
        "{\"id\": \"0\", \"size\": 20, \"url\": \"/f\", \"range\": [30, 49]}]}]}");
    struct replay_trace *trace = replay_trace_create(problem);
    add_line(trace, "a", "film", 25, false);
    add_line(trace, "a", "film", 100, false);
    add_line(trace, "a", "/f", 20, true);
    add_line(trace, "a", "/f", 50, false);
    add_line(trace, "a", "trailer", 20, false);
    assert_true(replay_trace_finish(trace));
    struct buffer reads = {0};
    for (struct replay_read at = {.trace = trace}; replay_trace_next(&at);) {
        const struct replay_file *file = &trace->library.files[at.file];
        buffer_add_format(&reads, "%g/%d ", at.bytes, (int)file->size);
        assert_int_equal(file->owners.count, file->size == 20 ? 2 : 1);
    }
    assert_string_equal(reads.data, "20/20 5/30 40/20 60/30 20/20 30/30 20/20 20/20 ");
    assert_int_equal(trace->distinct_files, 2);
    buffer_free(&reads);
    replay_trace_free(trace);
    refcount_release(problem);
}

static void the_budget_holds_however_slow_a_replan_is(void **unused)
{
    (void)unused;
    static const double overheads[] = {0.001, 0.1, 0.5, 3, 15};
    for (size_t i = 0; i < ARRAY_LENGTH(overheads); i++) {
        struct replay_pace pace = {
            .seconds_left = 40, .renewals_left = 256, .overhead = overheads[i]};
        size_t replans = 0;
        while (++pace.waited <= pace.renewals_left) {
            if (!replay_schedule_can_afford(&pace))
                continue;
            pace.seconds_left -= pace.overhead + replay_schedule_choose_time_limit(&pace);
            replay_schedule_note_replan(&pace, overheads[i], false);
            replans++;
        }
        assert_true(unit_at_most(40 - pace.seconds_left, 40));
        assert_true(overheads[i] < 0.01 ? replans == 256 : replans >= 2);
    }
}

static void starved_solves_get_more_time_and_come_less_often(void **unused)
{
    (void)unused;
    struct replay_pace pace = {.seconds_left = 10, .renewals_left = 100, .waited = 1};
    assert_true(replay_schedule_can_afford(&pace));
    replay_schedule_note_replan(&pace, 0, true);
    pace.waited = 1;
    assert_false(replay_schedule_can_afford(&pace));
    assert_true(unit_close(replay_schedule_choose_time_limit(&pace), 0.2));
    pace.waited = 2;
    assert_true(replay_schedule_can_afford(&pace));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lru_evicts_what_was_used_longest_ago),
        cmocka_unit_test(s3fifo_keeps_a_file_with_two_hits_through_a_scan),
        cmocka_unit_test(s3fifo_promotes_a_file_only_while_its_ghost_lasts),
        cmocka_unit_test(each_way_of_sharing_keeps_its_own_copies),
        cmocka_unit_test(requests_are_split_over_the_files_of_a_catalogue),
        cmocka_unit_test(the_budget_holds_however_slow_a_replan_is),
        cmocka_unit_test(starved_solves_get_more_time_and_come_less_often),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
