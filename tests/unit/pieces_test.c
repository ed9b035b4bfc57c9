/* Large records, in pieces, on each backend. The state is a location. */
#include "support/unit.h"

#include "base/buffer.h"
#include "base/random.h"
#include "store/pieces.h"
#include "support/database.h"
#include "support/records.h"
#include "support/scratch.h"

#define MOST_ENTRIES 40000

/* A reader that keeps the record "a", and which pieces the store has. */
struct follower {
    struct tree piece_lists;
    uint64_t commit;
    struct buffer text;
};

static bool keep_text(const struct store_record *record, void *argument)
{
    struct follower *follower = argument;
    if (strcmp(record->key, "a") != 0)
        return true;
    buffer_clear(&follower->text);
    buffer_add(&follower->text, record->value ? record->value : "", record->size);
    return true;
}

static bool follow(struct store *store, struct follower *follower)
{
    bool done = store_begin_reading(store) && pieces_read(store, &follower->piece_lists, "node",
                                                          follower->commit, keep_text, follower);
    follower->commit = store_last_commit(store);
    store_rollback(store);
    return done;
}

static void clear_follower(struct follower *follower)
{
    tree_clear(&follower->piece_lists);
    buffer_free(&follower->text);
    *follower = (struct follower){0};
}

static void put_text(struct store *store, struct follower *writer, const char *key,
                     const struct buffer *text)
{
    assert_true(store_begin(store));
    pieces_write(store, &writer->piece_lists,
                 &(struct store_record){"node", key, text->data, text->length});
    assert_true(store_commit(store));
}

static bool add_size(const struct store_record *record, void *total)
{
    *(size_t *)total += record->size;
    return true;
}

static size_t count_bytes_since(struct store *store, uint64_t commit)
{
    size_t total = 0;
    assert_true(store_begin_reading(store) && store_read(store, "node", commit, add_size, &total));
    store_rollback(store);
    return total;
}

/* A list of the entries that are present. They repeat after `period`, and end in a shared text. */
static void write_entries(const bool *present, size_t count, size_t period, const char *shared,
                          struct buffer *text)
{
    buffer_clear(text);
    buffer_add_char(text, '[');
    for (size_t i = 0; i < count; i++)
        if (present[i])
            buffer_add_format(text, "\"%zu-%s\",", i % period, shared);
}

static void change_entries(bool *present, struct random *random)
{
    for (uint32_t runs = 1 + random_below(random, 6); runs > 0; runs--) {
        size_t first = random_below(random, MOST_ENTRIES);
        size_t end = first + random_below(random, 1U << random_below(random, 15));
        bool value = random_below(random, 2);
        for (size_t i = first; i <= end && i < MOST_ENTRIES; i++)
            present[i] = value;
    }
}

/* Two daemons take turns to write, and each follows the other. */
static void any_changes_read_back_the_same(void **state)
{
    static bool present[MOST_ENTRIES];
    struct random random = {1};
    struct store *store = open_store(*state);
    struct follower daemons[2] = {0}, fresh = {0};
    struct buffer text = {0};
    for (int step = 0; step < 60; step++) {
        struct follower *writer = &daemons[random_below(&random, 2)];
        assert_true(follow(store, writer));
        if (step)
            assert_string_equal(writer->text.data, text.data);
        change_entries(present, &random);
        write_entries(present, step % 10 == 5 ? 100 : MOST_ENTRIES, 3000, "é片📡", &text);
        put_text(store, writer, "a", &text);
        assert_true(follow(store, &fresh));
        assert_string_equal(fresh.text.data, text.data);
        assert_in_range(count_bytes_since(store, 0), text.length, text.length * 101 / 100);
        clear_follower(&fresh);
    }
    assert_true(follow(store, &daemons[0]) && tree_count(&daemons[0].piece_lists) == 1);
    put_text(store, &daemons[0], "a", &(struct buffer){0});
    assert_int_equal(count_bytes_since(store, 0) + tree_count(&daemons[0].piece_lists), 0);
    clear_follower(&daemons[0]);
    clear_follower(&daemons[1]);
    buffer_free(&text);
    store_close(store);
}

static void assert_small_changes_write_little(struct store *store, struct follower *writer,
                                              size_t count, size_t period, const char *shared)
{
    static bool present[MOST_ENTRIES];
    memset(present, true, sizeof present);
    struct random random = {2};
    struct buffer text = {0};
    write_entries(present, count, period, shared, &text);
    put_text(store, writer, "a", &text);
    for (int step = 0; step < 12; step++) {
        uint64_t before = store_last_commit(store);
        present[step == 0 ? 0 : random_below(&random, (uint32_t)count)] ^= true;
        write_entries(present, count, period, shared, &text);
        put_text(store, writer, "a", &text);
        assert_in_range(count_bytes_since(store, before), 1, 32768);
    }
    buffer_free(&text);
}

static void a_small_change_writes_little(void **state)
{
    struct store *store = open_store(*state);
    struct follower writer = {0};
    char shared[256] = "";
    assert_small_changes_write_little(store, &writer, MOST_ENTRIES, MOST_ENTRIES, "");
    assert_small_changes_write_little(store, &writer, MOST_ENTRIES, 2000, "");
    struct random random = {3};
    for (size_t i = 0; i + 1 < sizeof shared; i++)
        shared[i] = (char)('a' + random_below(&random, 26));
    assert_small_changes_write_little(store, &writer, 2000, 2000, shared);
    clear_follower(&writer);
    store_close(store);
}

static void a_broken_record_is_named(void **state)
{
    static const struct {
        const char *key, *value;
    } faults[] = {
        {"a\t\t2", NULL},
        {"a\t\t2", "1 a loop"},
        {"a\t\t2", "0 an early end"},
        {"a\t\t2", "no number"},
        {"a\t\t2", "999 astray"},
        {"a\t\t999", "0 one too many"},
        {"a", "split 0 0"},
        {"a", "split 99999999999999999999999 1"},
        {"a", "split "},
        {"a", NULL},
    };
    static bool present[MOST_ENTRIES];
    memset(present, true, sizeof present);
    struct buffer text = {0};
    write_entries(present, 5000, 5000, "", &text);
    struct store *store = open_store(*state);
    for (size_t i = 0; i < ARRAY_LENGTH(faults); i++) {
        struct follower writer = {0}, reader = {0};
        commit_one(store, "a\t\t999", NULL);
        put_text(store, &writer, "a", &text);
        assert_true(follow(store, &writer));
        commit_one(store, faults[i].key, faults[i].value);
        assert_false(follow(store, &reader));
        assert_non_null(strstr(store_error(store), "damaged: the node record \"a"));
        clear_follower(&writer);
        clear_follower(&reader);
    }
    buffer_free(&text);
    store_close(store);
}

static int test_backend(const char *name, CMFixtureFunction create, CMFixtureFunction destroy)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(any_changes_read_back_the_same, create, destroy),
        cmocka_unit_test_setup_teardown(a_small_change_writes_little, create, destroy),
        cmocka_unit_test_setup_teardown(a_broken_record_is_named, create, destroy),
    };
    return cmocka_run_group_tests_name(name, tests, NULL, NULL);
}

int main(void)
{
    int failures = test_backend("sqlite", scratch_create, scratch_remove);
    if (database_is_given())
        failures += test_backend("postgresql", database_create, database_remove);
    return failures;
}
