/* A parse that runs out of memory at any point says so, and never gives a wrong value. */
#include "json/allocation.h"

#include <string.h>

#include "base/memory.h"
#include "support/unit.h"
#include "json/reader.h"

/* The linker sends the library's calls here. */
void *real_malloc(size_t size) __asm__("__real_malloc");
void *counted_malloc(size_t size) __asm__("__wrap_malloc");
bool has_no_room(size_t bytes) __asm__("__wrap_memory_has_room");

static size_t calls, failing_call = SIZE_MAX, failing_count;

void *counted_malloc(size_t size)
{
    size_t call = calls++;
    return call >= failing_call && call - failing_call < failing_count ? NULL : real_malloc(size);
}

bool has_no_room(size_t bytes)
{
    (void)bytes;
    return false;
}

static json_t *load_watched(const char *text, struct error *error)
{
    json_allocation_watch(0);
    json_t *json = json_reader_load(text, strlen(text), error);
    json_allocation_end_watch();
    return json;
}

static void fail_at_each_call(const char *text, size_t failures)
{
    failing_count = failures;
    struct error error;
    calls = 0;
    json_t *whole = load_watched(text, &error);
    assert_non_null(whole);
    size_t count = calls;
    assert_true(count > 10);
    for (failing_call = 0; failing_call < count; failing_call++) {
        calls = 0;
        assert_null(load_watched(text, &error));
        assert_int_equal(error.kind, ERROR_MEMORY);
    }
    failing_call = SIZE_MAX;
    json_t *again = load_watched(text, &error);
    assert_true(json_equal(whole, again));
    json_decref(whole);
    json_decref(again);
}

static void any_allocation_may_fail(void **state)
{
    (void)state;
    fail_at_each_call("{\"rate\": 0.12345678901234567, \"list\": [1, 2, 3, 4, 5, 6, 7, 8, 9, {}]}",
                      1);
    const char *texts =
        "{\"a key that is longer than the token buffer\": [\"and a text that is much longer again, "
        "with \\\"escapes\\\" such as \\u00e9, so that it grows twice\"]}";
    for (size_t count = 1; count < 4; count++)
        fail_at_each_call(texts, count);
    fail_at_each_call(texts, SIZE_MAX);
}

static void only_a_watched_parse_stops_early(void **state)
{
    (void)state;
    struct buffer text = {0};
    for (int i = 0; i < 100000; i++)
        buffer_add_text(&text, i ? ",{}" : "[{}");
    buffer_add_char(&text, ']');
    struct error error;
    calls = 0;
    assert_null(load_watched(text.data, &error));
    assert_int_equal(error.kind, ERROR_MEMORY);
    assert_in_range(calls, 1, 20000);
    json_t *json = json_reader_load(text.data, text.length, &error);
    assert_int_equal(json_array_size(json), 100000);
    json_decref(json);
    buffer_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_allocation_may_fail),
        cmocka_unit_test(only_a_watched_parse_stops_early),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
