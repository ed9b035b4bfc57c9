/* Traffic reports: their form, what they are attributed to, and how a ledger keeps them. */
#include "support/unit.h"

#include <string.h>

#include "base/compact.h"
#include "base/memory.h"
#include "ledger/backup.h"
#include "ledger/traffic/attribution.h"
#include "ledger/traffic/counting.h"
#include "ledger/traffic/traffic_records.h"
#include "support/ledgers.h"

#define DAY 86400.0
#define NOW 1e10

static struct traffic_batch parse(const char *text)
{
    char *json = as_json(text);
    struct traffic_batch batch;
    struct error error;
    if (!traffic_parse(json, strlen(json), NOW, &batch, &error))
        fail_msg("%s: %s", error.pointer, error.detail);
    free(json);
    return batch;
}

static void add_reports(struct draft *draft, const char *text)
{
    struct traffic_batch batch = parse(text);
    struct counting_outcome outcome;
    struct error error;
    counting_apply(draft, &batch, (struct counting_settings){.interval = 300}, &outcome, &error);
    free(outcome.first_warning);
    traffic_clear(&batch);
}

static void send_reports(struct fixture *fixture, const char *text)
{
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    add_reports(&draft, text);
    commit(fixture, &draft);
}

static void a_path_is_made_valid_text(void **unused)
{
    (void)unused;
    static const char target[] = "/caf\xc3\xa9/%20\xff\n\0\xc2\x85?\xc3";
    struct buffer out = {0};
    traffic_add_path(&out, (struct text){target, sizeof target - 1});
    assert_string_equal(out.data, "/caf\xc3\xa9/%20%FF%0A%00%C2%85?%C3");
    buffer_free(&out);
}

static void base64_of_any_length_reads_back(void **unused)
{
    (void)unused;
    struct random random = {1};
    struct buffer bytes = {0};
    while (bytes.length < 6200) {
        buffer_add_char(&bytes, (char)random_below(&random, 256));
        struct buffer text = {0}, again = {0};
        compact_encode(bytes.data, bytes.length, &text);
        assert_true(compact_decode(text.data, &again));
        assert_true(again.length == bytes.length && !memcmp(again.data, bytes.data, bytes.length));
        buffer_free(&text);
        buffer_free(&again);
    }
    assert_false(compact_decode("QUJ", &bytes) || compact_decode("QU*D", &bytes));
    buffer_free(&bytes);
}

static const char catalogue[] =
    "{'nodes': [{'id': 'a', 'capacity': 1}], 'contents': ["
    " {'id': 'parts', 'items': ["
    "  {'id': '1', 'size': 90, 'files': {'url': 'https://o.example/p/$Number%03d$.m4s',"
    "                                    'first': 1, 'count': 9}},"
    "  {'id': '2', 'size': 10, 'files': [{'url': '/p/caf%C3%A9.m4s'}, {'url': '/p/a+b.m4s'}]}]},"
    " {'id': 'ranges', 'items': [{'id': '1', 'size': 10, 'url': '/r.mp4', 'range': [0, 9]},"
    "                            {'id': '2', 'size': 10, 'url': '/r.mp4', 'range': [10, 19]},"
    "                            {'id': '3', 'size': 10, 'url': '/r.mp4', 'range': [20, 29]}]},"
    " {'id': 'alone', 'items': [{'id': '1', 'size': 1, 'url': '/s.mp4', 'range': [0, 0]},"
    "                           {'id': '2', 'size': 1, 'url': '/s.mp4', 'range': [1, 1]},"
    "                           {'id': '3', 'size': 1, 'url': '/s.mp4', 'range': [2, 2]}]},"
    " {'id': 'tail', 'items': [{'id': '1', 'size': 10, 'url': '/r.mp4', 'range': [30, 39]}]},"
    " {'id': 'v1', 'items': [{'id': '1', 'size': 5, 'url': '/v.mp4'}]},"
    " {'id': 'v2', 'items': [{'id': '1', 'size': 5, 'url': '/v.mp4?v=2'}]}]}";

static void assert_attributed(const struct state *state, const char *paths, const char *expected)
{
    char *text =
        memory_format("{'reports': [{'node': 'a', 'start': 0, 'end': 1, 'paths': %s}]}", paths);
    struct traffic_batch batch = parse(text);
    struct attribution attribution = {.state = state};
    struct traffic_step step = {0};
    attribution_add(&attribution, batch.reports, 0, INFINITY, &step);
    attribution_finish(&attribution, &step);
    struct traffic_sample sample = packed_sample_unpack(step.samples->sample, &batch.arena);
    struct buffer found = {0};
    for (const struct traffic_count *at = sample.counts; at < sample.counts + sample.count; at++)
        buffer_add_format(&found, "%s/%s %g of %g; ", at->content, at->item ? at->item : "*",
                          at->bytes, at->request_bytes);
    buffer_add_format(&found, "%g", attribution.uncatalogued_bytes);
    assert_string_equal(found.data, expected);
    buffer_free(&found);
    traffic_step_clear(&step);
    traffic_clear(&batch);
    free(text);
}

static void each_byte_of_a_path_counts_once(void **state)
{
    struct fixture *fixture = *state;
    update(fixture, catalogue);
    static const char *const cases[][2] = {
        {"{'/p/001.m4s': 1, 'https://O.example/p/009.m4s?t=1': 2}", "parts/1 3 of 100; 0"},
        {"{'/p/010.m4s': 1, '/p/1.m4s': 2, 'https://other.example/p/001.m4s': 4}", "7"},
        {"{'/p/caf\xc3\xa9.m4s': 1, '/p//x/../a%2Bb.m4s': 2}", "parts/2 3 of 100; 0"},
        {"{'/s.mp4': 5}", "alone/* 5 of 3; 0"},
        {"{'/r.mp4': 101}", "ranges/* 76 of 30; tail/1 25 of 10; 0"},
        {"{'/v.mp4': 1, '/v.mp4?v=2': 20, '/v.mp4?v=3': 300}", "v1/1 301 of 5; v2/1 20 of 5; 0"},
        {"{'/v.mp4?token=x&v=2': 8}", "v2/1 8 of 5; 0"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        assert_attributed(fixture->ledger->state, cases[i][0], cases[i][1]);
}

static void coverage_is_bounded_and_closes_the_shortest_gaps(void **unused)
{
    (void)unused;
    const struct coverage *coverage = NULL;
    for (uint64_t i = 0; i < 3000; i++) {
        double start = 10.0 * (double)i + (i ? DAY : 0);
        struct report_mark mark = {{start, start + 9}, i};
        assert_false(coverage_has(coverage, &mark));
        const struct coverage *last = coverage;
        coverage = coverage_add(last, &mark, 1);
        refcount_release(last);
    }
    assert_int_equal(coverage->mark_count, COVERAGE_MOST_MARKS);
    assert_int_equal(coverage->span_count, COVERAGE_MOST_SPANS);
    for (uint64_t i = 1; i < 3000; i++) {
        double start = DAY + 10.0 * (double)i;
        assert_true(coverage_has(coverage, &(struct report_mark){{start, start + 9}, i}));
    }
    assert_false(coverage_has(coverage, &(struct report_mark){{100, 160}, 5000}));
    assert_false(coverage_has(coverage, &(struct report_mark){{DAY + 29990, DAY + 29999}, 5000}));
    refcount_release(coverage);
}

static void history_is_bounded_and_loses_no_byte(void **unused)
{
    (void)unused;
    struct random random = {1};
    const struct savings_history *history = NULL;
    double total = 0;
    for (int round = 0; round < 300; round++) {
        struct savings added[20];
        for (size_t i = 0; i < ARRAY_LENGTH(added); i++) {
            double end = 1.8e9 + round * 7.3 - exp2(random_below(&random, 3000) / 100.0);
            added[i] = savings_create(end - exp2(random_below(&random, 29)) + 1, end);
            total += added[i].bytes[SAVINGS_LOCAL] = random_below(&random, 1000000);
        }
        const struct savings_history *last = history;
        history = savings_history_add(last, added, ARRAY_LENGTH(added));
        refcount_release(last);
        assert_in_range(history->count, 1, 2000);
    }
    struct savings sum = {0};
    for (size_t i = 0; i < history->count; i++)
        savings_add(&sum, &history->entries[i]);
    assert_true(sum.bytes[SAVINGS_LOCAL] == total);
    assert_memory_equal(&sum, &history->total, sizeof sum);
    refcount_release(history);
}

static void a_steady_path_displaces_those_of_the_past(void **unused)
{
    (void)unused;
    struct arena arena = {0};
    struct top_path past[TOP_PATHS_MOST];
    for (size_t i = 0; i < TOP_PATHS_MOST; i++) {
        char name[16];
        snprintf(name, sizeof name, "/%zu", i);
        past[i] = (struct top_path){.path = arena_copy_text(&arena, name), .bytes = 100};
    }
    const struct top_paths *list = top_paths_add(NULL, past, TOP_PATHS_MOST);
    for (int i = 0; i < 300; i++) {
        const struct top_paths *last = list;
        list = top_paths_add(last, &(struct top_path){.path = "/steady", .bytes = 1}, 1);
        refcount_release(last);
    }
    assert_string_equal(list->paths[0].path, "/steady");
    assert_true(list->paths[0].bytes + list->paths[0].missed == 300);
    assert_int_equal(list->count, TOP_PATHS_MOST);
    refcount_release(list);
    arena_free(&arena);
}

/* Of up to `most` contents. The caller frees it. */
static char *make_report(struct random *random, double clock, unsigned most)
{
    struct buffer text = {0};
    double end = clock - random_below(random, 400) / 3.0;
    buffer_add_format(&text,
                      "{'reports': [{'node': %u, 'start': %f, 'end': %f, 'paths': {'/%u': 3},"
                      " 'served': {'neighbor': 7}, 'filled': {'origin': 1}, 'asked': {'x': 1",
                      random_below(random, 4), end - 60, end, random_below(random, 300));
    for (unsigned i = random_below(random, most); i > 0; i--)
        buffer_add_format(&text, ", '%u': %u", i - 1, random_below(random, 1000));
    buffer_add_text(&text, "}}]}");
    return buffer_take(&text);
}

static bool count_record(const struct store_record *record, void *count)
{
    (void)record;
    ++*(int64_t *)count;
    return true;
}

/* Returns how many there are. */
static int64_t assert_no_spare_steps(const struct fixture *fixture)
{
    int64_t stored = 0, needed = 0;
    assert_true(store_begin(fixture->store));
    assert_true(store_read(fixture->store, TRAFFIC_RECORDS_STEP, 0, count_record, &stored));
    store_rollback(fixture->store);
    for (struct tree_cursor at = tree_first(&fixture->ledger->traffic); at.key; tree_next(&at)) {
        const struct zone_traffic *traffic = at.value;
        needed += traffic->last_step - traffic->snapshot_step;
    }
    assert_int_equal(stored, needed);
    return stored;
}

static void assert_backup_is_the_same(const struct ledger *ledger)
{
    struct buffer archive = {0};
    char error[STORE_ERROR_SIZE];
    int64_t time = 0;
    backup_write(ledger, &archive);
    const struct ledger *restored = backup_read(&archive, &time, error);
    assert_non_null(restored);
    char *expected = describe(ledger), *found = describe(restored);
    assert_string_equal(found, expected);
    free(expected);
    free(found);
    refcount_release(restored);
    buffer_free(&archive);
}

static void any_traffic_reads_back_the_same(void **state)
{
    struct fixture *fixture = *state;
    struct random random = {1};
    int64_t steps = 0;
    for (int round = 0; round < 150; round++) {
        struct draft draft;
        draft_begin(&draft, fixture->ledger);
        for (unsigned i = random_below(&random, 4); i > 0; i--) {
            char *text = make_report(&random, DAY + 100 * round, round % 10 ? 20 : 3000);
            add_reports(&draft, text);
            free(text);
        }
        commit(fixture, &draft);
        update_at_random(fixture, &random);
        steps += assert_no_spare_steps(fixture);
        if (round % 15 < 14)
            continue;
        publish(fixture, solve(fixture));
        assert_catches_up(fixture, NULL);
        assert_backup_is_the_same(fixture->ledger);
    }
    assert_true(steps > 150);
}

static void a_clock_that_stands_still_does_not_fill_memory(void **state)
{
    struct fixture *fixture = *state;
    update(fixture, "{'nodes': [{'id': 'a', 'capacity': 1}]}");
    struct buffer asked = {0};
    for (int i = 0; i < 2000; i++)
        buffer_add_format(&asked, "'%d%0200d': 1, ", i, 0);
    const struct zone_traffic *traffic = NULL;
    for (int i = 1; i <= 25; i++) {
        char *text = memory_format(
            "{'reports': [{'node': 'a', 'start': 1, 'end': 2, 'asked': {%s 'x': %d}}]}", asked.data,
            i);
        send_reports(fixture, text);
        free(text);
        traffic = tree_get(&fixture->ledger->traffic, "default");
        assert_in_range(traffic->waiting_size, 0, 5 << 20);
    }
    assert_non_null(traffic->forecast);
    assert_true(assert_no_spare_steps(fixture) < 24);
    assert_catches_up(fixture, NULL);
    buffer_free(&asked);
}

static void a_damaged_step_is_refused(void **state)
{
    struct fixture *fixture = *state;
    update(fixture, "{'nodes': [{'id': 'a', 'capacity': 1}]}");
    send_reports(fixture, "{'reports': [{'node': 'a', 'start': 1, 'end': 2}]}");
    static const char *const cases[][2] = {
        {"default\t000000000003", "{'samples': [], 'savings': []}"},
        {"other\t000000000001", "{'samples': [], 'savings': []}"},
        {"default\t000000000002", "{'samples': [], 'savings': [[2, 1]]}"},
        {"default\t000000000002", "{'samples': [['a', 1, 2, false, 'BQE='], 1], 'savings': []}"},
        {"default\t000000000002", "{'samples': [], 'savings': [], 'arrivals': {'a': [[1], []]}}"},
        {"default\t000000000002", "{'samples': []"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct draft draft;
        draft_begin(&draft, fixture->ledger);
        char *json = as_json(cases[i][1]);
        struct store_record record = {TRAFFIC_RECORDS_STEP, cases[i][0], json, strlen(json)};
        assert_false(traffic_records_read_step(&record, &draft));
        free(json);
        draft_clear(&draft);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_path_is_made_valid_text),
        cmocka_unit_test(base64_of_any_length_reads_back),
        WITH_STORE(each_byte_of_a_path_counts_once),
        cmocka_unit_test(coverage_is_bounded_and_closes_the_shortest_gaps),
        cmocka_unit_test(history_is_bounded_and_loses_no_byte),
        cmocka_unit_test(a_steady_path_displaces_those_of_the_past),
        WITH_STORE(any_traffic_reads_back_the_same),
        WITH_STORE(a_clock_that_stands_still_does_not_fill_memory),
        WITH_STORE(a_damaged_step_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
