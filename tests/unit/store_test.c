/* The first group holds for every backend: its state is a location. The second is SQLite's own. */
#include "support/unit.h"

#include <signal.h>
#include <sqlite3.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "store/sqlite.h"
#include "support/database.h"
#include "support/records.h"
#include "support/scratch.h"

#define FILE_SIZE 65536

static void commits_survive_reopening(void **state)
{
    struct store *store = open_store(*state);
    commit_one(store, "a'; DROP TABLE records; --", "Köln");
    commit_one(store, "b", "old");
    commit_one(store, "c", "gone");
    assert_true(store_begin(store));
    store_put(store, "node", "b", "new", 3);
    store_put(store, "content", "b", "other", 5);
    store_delete(store, "node", "c");
    assert_true(store_commit(store));
    store_close(store);

    store = open_store(*state);
    assert_nodes(store, 0, "a'; DROP TABLE records; --=Köln;b=new;");
    assert_nodes(store, 1, "b=new;");
    assert_nodes(store, 4, "");
    assert_int_equal(store_last_commit(store), 4);
    store_close(store);
}

static void only_real_commits_take_a_number(void **state)
{
    struct store *store = open_store(*state);
    assert_true(store_begin(store));
    assert_true(store_commit(store));
    assert_true(store_begin(store));
    store_put(store, "node", "a", "1", 1);
    store_rollback(store);
    assert_nodes(store, 0, "");
    assert_int_equal(store_last_commit(store), 0);
    store_close(store);
}

static bool refuse(const struct store_record *record, void *argument)
{
    (void)record, (void)argument;
    return false;
}

static void an_unreadable_record_is_named(void **state)
{
    struct store *store = open_store(*state);
    commit_one(store, "sbs-1", "?");
    assert_true(store_begin(store));
    assert_false(store_read(store, "node", 0, refuse, NULL));
    assert_non_null(strstr(store_error(store), "\"sbs-1\""));
    assert_false(store_commit(store));
    store_close(store);
}

static void the_last_write_of_a_key_wins(void **state)
{
    struct store *store = open_store(*state);
    commit_one(store, "gone", "1");
    assert_true(store_begin(store));
    store_put(store, "node", "a", "1", 1);
    store_delete(store, "node", "a");
    store_put(store, "node", "a", "NULL", 4);
    store_put(store, "node", "gone", "2", 1);
    store_delete(store, "node", "gone");
    store_put(store, "node", "", "{\"\\,}", 5);
    store_put(store, "node", "B", "", 0);
    assert_listing(store, 1, list_present, "={\"\\,};B=;a=NULL;");
    assert_true(store_commit(store));
    assert_nodes(store, 0, "={\"\\,};B=;a=NULL;");
    store_close(store);
}

static bool add_size(const struct store_record *record, void *total)
{
    *(size_t *)total += record->size;
    return true;
}

static void a_large_commit_is_whole_or_nothing(void **state)
{
    static char large[3 << 20];
    memset(large, 'x', sizeof large);
    struct store *store = open_store(*state);
    for (size_t commits = 0; commits < 2; commits++) {
        assert_true(store_begin(store));
        for (const char *key = "abc"; *key; key++)
            store_put(store, "node", key, large, sizeof large);
        if (commits)
            assert_true(store_commit(store));
        else
            store_rollback(store);
        size_t total = 0;
        assert_true(store_begin_reading(store) && store_read(store, "node", 0, add_size, &total));
        store_rollback(store);
        assert_int_equal(total, commits * 3 * sizeof large);
    }
    store_close(store);
}

static void a_second_opening_is_refused(void **state)
{
    char *nested = memory_format("%s/made/on/demand", (char *)*state);
    struct store *store = open_store(nested);
    assert_refused(nested, "in use");
    store_close(store);
    store_close(open_store(nested));
    free(nested);
}

static void a_full_disk_leaves_nothing_and_recovers(void **state)
{
    static char large[1 << 20];
    memset(large, 'x', sizeof large);
    struct store *store = open_store(*state);
    commit_one(store, "a", "1");
    struct rlimit old;
    getrlimit(RLIMIT_FSIZE, &old);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){sizeof large / 2, old.rlim_max});
    assert_true(store_begin(store));
    store_put(store, "node", "a", "2", 1);
    store_put(store, "node", "large", large, sizeof large);
    bool committed = store_commit(store);
    setrlimit(RLIMIT_FSIZE, &old);
    assert_false(committed);
    commit_one(store, "b", "3");
    assert_nodes(store, 0, "a=1;b=3;");
    assert_int_equal(store_last_commit(store), 2);
    store_close(store);
}

/* Returns the path of a database with one record. */
static char *make_database(const char *directory)
{
    struct store *store = open_store(directory);
    commit_one(store, "a", "1");
    store_close(store);
    return memory_format("%s/" STORE_SQLITE_FILE, directory);
}

static size_t read_file(const char *path, char bytes[FILE_SIZE])
{
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    size_t size = fread(bytes, 1, FILE_SIZE, file);
    fclose(file);
    return size;
}

static void assert_refused_untouched(const char *directory, const char *path, const char *cause)
{
    static char before[FILE_SIZE], after[FILE_SIZE];
    size_t size = read_file(path, before);
    assert_refused(directory, cause);
    assert_int_equal(read_file(path, after), size);
    assert_memory_equal(before, after, size);
}

static void a_newer_format_is_refused(void **state)
{
    char *path = make_database(*state);
    sqlite3 *database = NULL;
    assert_int_equal(sqlite3_open(path, &database), SQLITE_OK);
    /* The change stays in the log, as after a crash. */
    sqlite3_db_config(database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    assert_int_equal(sqlite3_exec(database, "PRAGMA user_version = 999", NULL, NULL, NULL), 0);
    sqlite3_close(database);
    assert_refused_untouched(*state, path, "format 999");
    free(path);
}

static void a_damaged_store_is_refused(void **state)
{
    char *path = make_database(*state);
    const off_t lengths[] = {12288, 5000, 50, 0};
    for (size_t i = 0; i < ARRAY_LENGTH(lengths); i++) {
        assert_int_equal(truncate(path, lengths[i]), 0);
        assert_refused_untouched(*state, path, "damaged");
    }
    free(path);
}

static int test_backend(const char *name, CMFixtureFunction create, CMFixtureFunction destroy)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(commits_survive_reopening, create, destroy),
        cmocka_unit_test_setup_teardown(only_real_commits_take_a_number, create, destroy),
        cmocka_unit_test_setup_teardown(an_unreadable_record_is_named, create, destroy),
        cmocka_unit_test_setup_teardown(the_last_write_of_a_key_wins, create, destroy),
        cmocka_unit_test_setup_teardown(a_large_commit_is_whole_or_nothing, create, destroy),
    };
    return cmocka_run_group_tests_name(name, tests, NULL, NULL);
}

int main(void)
{
    const struct CMUnitTest file_tests[] = {
        IN_DIRECTORY(a_second_opening_is_refused),
        IN_DIRECTORY(a_full_disk_leaves_nothing_and_recovers),
        IN_DIRECTORY(a_newer_format_is_refused),
        IN_DIRECTORY(a_damaged_store_is_refused),
    };
    return test_backend("sqlite", scratch_create, scratch_remove) +
           (database_is_given() ? test_backend("postgresql", database_create, database_remove)
                                : 0) +
           cmocka_run_group_tests(file_tests, NULL, NULL);
}
