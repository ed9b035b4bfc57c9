/* The agent's counts stay exact and bounded, and each line of nginx's log is read once. */
#include "support/unit.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "agent/count/collector.h"
#include "agent/count/request_line.h"
#include "model/traffic.h"

#define LINE "1700000000.123\t"

static double sum_folder(const struct byte_counts *counts, const char *folder)
{
    double sum = 0;
    for (size_t i = 0; i < counts->map.count; i++)
        if (text_starts_with(counts->map.entries[i].id, folder))
            sum += counts->map.entries[i].value;
    return sum;
}

static void test_endless_paths_keep_the_sum_the_largest_and_each_folder(void **state)
{
    (void)state;
    struct random random = {1};
    struct tally tally = {0};
    double folders[10] = {0};
    char url[64];
    for (unsigned i = 0; i < 200000; i++) {
        uint32_t folder = random_below(&random, 1 + random_below(&random, 10));
        double bytes = 1 + random_below(&random, 1000);
        snprintf(url, sizeof url, "http://o/%u/%u.m4s", folder, i);
        folders[folder] += bytes;
        tally_add_request(&tally, url, TALLY_ORIGIN, bytes, &random);
        if (i % 100 == 0)
            tally_add_request(&tally, "http://o/hit", TALLY_LOCAL, 5000, &random);
        assert_true(tally.paths.size <= TALLY_MOST_SIZE);
    }
    assert_true(traffic_sum(&tally.paths.map) == traffic_sum(&tally.served.map));
    assert_true(sum_folder(&tally.paths, "http://o/hit") == 2000 * 5000.0);
    for (unsigned folder = 0; folder < 10; folder++) {
        snprintf(url, sizeof url, "http://o/%u/", folder);
        assert_true(fabs(sum_folder(&tally.paths, url) / folders[folder] - 1) < 0.03);
    }
    tally_clear(&tally);
}

static void test_a_backlog_is_bounded_and_loses_no_byte_and_no_time(void **state)
{
    (void)state;
    enum {
        TALLIES = 500,
        PATHS = 60
    };
    struct random random = {2};
    struct backlog backlog = {0};
    char url[512];
    for (int i = 0; i < TALLIES; i++) {
        struct tally tally = {.start = i, .end = i + 1};
        for (int k = 0; k < PATHS; k++) {
            snprintf(url, sizeof url, "http://o/%d/%0400d", i, k);
            tally_add_request(&tally, url, k % 2 ? "b" : TALLY_LOCAL, 7, &random);
        }
        byte_counts_add(&tally.filled, TALLY_ORIGIN, 3);
        backlog_add(&backlog, &tally, &random);
    }
    assert_int_equal(backlog.count, BACKLOG_MOST_TALLIES);
    double time = 0;
    size_t size = 0;
    while (backlog.count) {
        struct tally tally = backlog_take(&backlog);
        double span = tally.end - tally.start;
        assert_true(tally.start == time && span <= 3.0 * TALLIES / BACKLOG_MOST_TALLIES);
        assert_true(traffic_sum(&tally.paths.map) == span * PATHS * 7);
        assert_true(sum_folder(&tally.served, "b") == span * PATHS * 7 / 2);
        assert_true(traffic_sum(&tally.filled.map) == span * 3);
        time = tally.end;
        size += tally.paths.size;
        tally_clear(&tally);
    }
    assert_true(time == TALLIES && size <= BACKLOG_MOST_SIZE);
}

static void test_lines(void **state)
{
    (void)state;
    static const struct {
        const char *text, *url, *source;
        double bytes;
    } cases[] = {
        {LINE "9\t9\tHIT\t-\thttp://o/a\t", "http://o/a", TALLY_LOCAL, 9},
        {LINE "18\t9\tMISS\tlocal\thttp://o/a\tv=\\x22", "http://o/a?v=\"", TALLY_LOCAL, 9},
        {LINE "4\t9\tMISS\tnode=b%20c\thttp://o/a b?\\xC3\t", "http://o/a%20b%3F%C3", "b c", 4},
        {LINE "4\t-\tMISS\t-\thttp://o/a\t\\x00\\xFF", "http://o/a?%00%FF", TALLY_ORIGIN, 4},
        {LINE "4\t-\tMISS\tnode=*\thttp://o/a\t", .url = NULL},
        {LINE "-4\t-\tMISS\t-\thttp://o/a\t", .url = NULL},
        {LINE "9999999999999999\t-\tMISS\t-\thttp://o/a\t", .url = NULL},
        {LINE "4\t-\tMISS\t-\t/a\t", .url = NULL},
        {LINE "4\t4\tHI" LINE "9\t9\tHIT\t-\thttp://o/a\t", .url = NULL},
        {"", .url = NULL},
    };
    struct request_line line = {0};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct text text = {cases[i].text, strlen(cases[i].text)};
        assert_int_equal(request_line_parse(text, &line), cases[i].url != NULL);
        if (!cases[i].url)
            continue;
        assert_string_equal(line.url.data, cases[i].url);
        assert_string_equal(line.source, cases[i].source);
        assert_true(line.bytes == cases[i].bytes && line.time == 1700000000);
    }
    buffer_free(&line.url);
}

static void note_line(struct text line, void *lines)
{
    buffer_add(lines, line.data, line.length < 20 ? line.length : 1);
    buffer_add_char(lines, '|');
}

/* By a new reader each time, as after a restart. Long lines show as their first byte. */
static void expect_lines(int folder, double now, const char *expected)
{
    struct buffer lines = {0};
    request_log_read(&(struct request_log){.state = folder}, now, note_line, &lines);
    assert_string_equal(lines.data ? lines.data : "", expected);
    buffer_free(&lines);
}

static bool append(int folder, const char *name, const char *text)
{
    int file = openat(folder, name, O_WRONLY | O_APPEND);
    if (file < 0)
        return false;
    assert_int_equal(write(file, text, strlen(text)), strlen(text));
    return close(file) == 0;
}

static void test_each_line_is_read_once_and_old_files_go(void **state)
{
    (void)state;
    char path[] = "/tmp/counting_test.XXXXXX", name[32];
    int folder = open(mkdtemp(path), O_RDONLY | O_DIRECTORY);
    request_log_prepare(&(struct request_log){.state = folder}, 1099);
    assert_true(append(folder, "index.log/10", "the first of all\nsecond\nthi"));
    assert_true(append(folder, "index.log/13", "") && !append(folder, "index.log/14", ""));
    expect_lines(folder, 1099, "the first of all|second|");
    expect_lines(folder, 1100, "");
    assert_true(append(folder, "index.log/10", "rd\n"));
    expect_lines(folder, 1199, "third|");
    for (int i = 0; i < 5000; i++)
        assert_true(append(folder, "index.log/10", "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx"));
    assert_true(append(folder, "index.log/10", "\nlast\n"));
    expect_lines(folder, 1200, "x|x|last|");
    assert_false(append(folder, "index.log/10", ""));

    assert_true(append(folder, "index.log/15", "the clock goes back\n"));
    expect_lines(folder, 100, "the clock goes back|");
    for (int period = 1; period <= 4; period++) {
        snprintf(name, sizeof name, "index.log/%d", period);
        assert_int_equal(unlinkat(folder, name, 0), 0);
    }
    assert_int_equal(unlinkat(folder, "index.log", AT_REMOVEDIR), 0);
    close(folder);
    assert_int_equal(rmdir(path), 0);
}

static void test_replies_that_nginx_never_logs_are_noticed(void **state)
{
    (void)state;
    struct meter *meter = meter_create();
    struct collector collector = collector_start(-1, meter, 50);
    struct backlog backlog = {0};
    for (int i = 0; i < 5; i++)
        collector_finish(&collector, &backlog);
    meter_note_reply(meter);
    for (int seconds = 0; seconds < 120; seconds += 50) {
        assert_false(collector.has_warned_of_silence);
        collector_finish(&collector, &backlog);
    }
    assert_true(collector.has_warned_of_silence && !backlog.count);
    meter_free(meter);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_endless_paths_keep_the_sum_the_largest_and_each_folder),
        cmocka_unit_test(test_a_backlog_is_bounded_and_loses_no_byte_and_no_time),
        cmocka_unit_test(test_lines),
        cmocka_unit_test(test_replies_that_nginx_never_logs_are_noticed),
        cmocka_unit_test(test_each_line_is_read_once_and_old_files_go),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
