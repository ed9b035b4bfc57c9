/* Damage to a store's rows, on each backend. The state is a location. */
#include "support/unit.h"

#include <fcntl.h>
#include <sqlite3.h>

#include "base/random.h"
#include "store/checksum_table.h"
#include "store/sqlite.h"
#include "support/database.h"
#include "support/records.h"
#include "support/scratch.h"

#define PAGE 4096
#define RECORDS_PAGE 2 /* after the schema and the head */

static bool take_any(const struct store_record *record, void *argument)
{
    (void)record, (void)argument;
    return true;
}

static bool read_kinds(struct store *store, void *after)
{
    return store_read(store, "node", *(uint64_t *)after, take_any, NULL) &&
           store_read(store, "plan", *(uint64_t *)after, take_any, NULL);
}

/* As a daemon does. */
static bool follow(struct store *store, uint64_t after)
{
    if (!store_begin_reading(store))
        return false;
    if (after == store_last_commit(store)) {
        store_rollback(store);
        return true;
    }
    if (!store_can_follow(store, after))
        after = 0;
    bool done = store_follow(store, after, read_kinds, &after);
    store_rollback(store);
    return done;
}

static bool load(const char *location, char error[STORE_ERROR_SIZE])
{
    struct store *store = store_open(location, error);
    bool done = store && follow(store, 0);
    if (store)
        snprintf(error, STORE_ERROR_SIZE, "%s", store_error(store));
    store_close(store);
    return done;
}

static void assert_says(const char *error, const char *cause)
{
    if (!strstr(error, cause) || !strstr(error, "ggap restore"))
        fail_msg("\"%s\" does not say \"%s\", and what to do", error, cause);
}

/* Two commits. */
static void write_start(struct store *store)
{
    commit_one(store, "kept", "1");
    assert_true(store_begin(store));
    store_put(store, "node", "changed", "old", 3);
    store_put(store, "node", "gone", "2", 1);
    assert_true(store_commit(store));
}

/* Two more. */
static void write_changes(struct store *store)
{
    commit_one(store, "changed", "brief");
    assert_true(store_begin(store));
    store_put(store, "node", "changed", "new", 3);
    store_delete(store, "node", "gone");
    store_put(store, "plan", "", "", 0);
    assert_true(store_commit(store));
}

static void flip(int file, off_t bit)
{
    unsigned char byte = 0;
    assert_int_equal(pread(file, &byte, 1, bit / 8), 1);
    byte ^= (unsigned char)(1U << bit % 8);
    assert_int_equal(pwrite(file, &byte, 1, bit / 8), 1);
}

static unsigned read_pair(const unsigned char *bytes)
{
    return bytes[0] * 256U + bytes[1];
}

/* A cell of so small a table is a byte for its size, one for its row's id, and the row. */
static void every_flipped_bit_of_a_row_is_noticed(void **state)
{
    struct store *store = open_store(*state);
    write_start(store);
    write_changes(store);
    store_close(store);
    char *path = memory_format("%s/" STORE_SQLITE_FILE, (char *)*state), error[STORE_ERROR_SIZE];
    int file = open(path, O_RDWR);
    unsigned char page[PAGE];
    off_t start = (off_t)RECORDS_PAGE * PAGE;
    assert_int_equal(pread(file, page, PAGE, start), PAGE);
    assert_int_equal(read_pair(page + 3), 4);
    for (size_t cell = 0; cell < 4; cell++) {
        off_t first = read_pair(page + 8 + 2 * cell), end = first + 2 + page[first];
        for (off_t bit = 8 * (start + first); bit < 8 * (start + end); bit++) {
            flip(file, bit);
            if (load(*state, error))
                fail_msg("bit %jd went unnoticed", (intmax_t)bit);
            assert_says(error, "damaged");
            flip(file, bit);
        }
    }
    assert_true(load(*state, error));
    close(file);
    free(path);
}

#define CHANGED " WHERE key = 'changed'"
#define MISMATCH(kind, key) "the " kind " record \"" key "\" does not match its checksum"
#define MISSING "a record is missing or out of date"

enum fault_scope {
    ANY_BACKEND,
    SHARED,    /* SQLite's table forbids it */
    FOLLOWERS, /* a start reads no deletion mark */
};

/* In SQL for the tables `records` and `head`. `earlier` has the rows of write_start(). */
static const struct row_fault {
    const char *statement, *cause;
    enum fault_scope scope;
} faults[] = {
    {"UPDATE records SET value = 'few'" CHANGED, MISMATCH("node", "changed"), ANY_BACKEND},
    {"UPDATE records SET key = 'chanced'" CHANGED, MISMATCH("node", "chanced"), ANY_BACKEND},
    {"UPDATE records SET kind = 'plan'" CHANGED, MISMATCH("plan", "changed"), ANY_BACKEND},
    {"UPDATE records SET kind = 'nodd'" CHANGED, MISMATCH("nodd", "changed"), ANY_BACKEND},
    {"UPDATE records SET written = 0" CHANGED, MISMATCH("node", "changed"), ANY_BACKEND},
    {"UPDATE records SET written = 3" CHANGED, MISMATCH("node", "changed"), ANY_BACKEND},
    {"UPDATE records SET checksum = 0" CHANGED, MISMATCH("node", "changed"), ANY_BACKEND},
    {"UPDATE records SET checksum = checksum + 4294967296" CHANGED, MISMATCH("node", "changed"),
     ANY_BACKEND},
    {"DELETE FROM records" CHANGED, MISSING, ANY_BACKEND},
    {"DELETE FROM records WHERE kind = 'total'", MISSING, ANY_BACKEND},
    {"DELETE FROM records", MISSING, ANY_BACKEND},
    {"DELETE FROM records" CHANGED "; INSERT INTO records SELECT * FROM earlier" CHANGED, MISSING,
     ANY_BACKEND},
    {"DELETE FROM records WHERE key = 'gone';"
     "INSERT INTO records SELECT * FROM earlier WHERE key = 'gone'",
     MISSING, ANY_BACKEND},
    {"DELETE FROM records; INSERT INTO records SELECT * FROM earlier", MISSING, ANY_BACKEND},
    {"UPDATE head SET last_commit = 0", "of a later commit", ANY_BACKEND},
    {"UPDATE head SET last_commit = 3", "of a later commit", ANY_BACKEND},
    {"UPDATE head SET last_commit = 5", MISSING, ANY_BACKEND},
    {"UPDATE head SET format = 1", "of a later format", SHARED},
    {"UPDATE head SET format = 0", "its format is given as 0", SHARED},
    {"UPDATE head SET horizon = 8", "its horizon", SHARED},
    {"UPDATE records SET value = NULL" CHANGED, MISMATCH("node", "changed"), SHARED},
    {"UPDATE records SET value = NULL WHERE kind = 'plan'", MISMATCH("plan", ""), SHARED},
    {"UPDATE records SET checksum = NULL" CHANGED, MISMATCH("node", "changed"), SHARED},
    {"UPDATE records SET value = '' WHERE key = 'gone'", MISMATCH("node", "gone"), SHARED},
    {"ALTER TABLE ggapd_records DROP CONSTRAINT ggapd_records_pkey;"
     "INSERT INTO records SELECT * FROM records" CHANGED,
     "\"changed\" is repeated", SHARED},
    {"UPDATE records SET key = 'bone' WHERE key = 'gone'", MISMATCH("node", "bone"), FOLLOWERS},
    {"UPDATE records SET written = 1 WHERE key = 'gone'", MISMATCH("node", "gone"), FOLLOWERS},
    {"DELETE FROM records WHERE key = 'gone'", MISSING, FOLLOWERS},
};

static void run_in_directory(const char *directory, const char *statements)
{
    char *path = memory_format("%s/" STORE_SQLITE_FILE, directory);
    sqlite3 *database = NULL;
    assert_int_equal(sqlite3_open(path, &database), SQLITE_OK);
    assert_int_equal(sqlite3_exec(database, statements, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(database);
    free(path);
}

static void check_fault_in_directory(const char *statement, const char *cause)
{
    void *directory = NULL;
    assert_int_equal(scratch_create(&directory), 0);
    struct store *store = open_store(directory);
    write_start(store);
    store_close(store);
    run_in_directory(directory, "CREATE TABLE earlier AS SELECT * FROM records");
    store = open_store(directory);
    write_changes(store);
    store_close(store);
    run_in_directory(directory, statement);
    char error[STORE_ERROR_SIZE];
    assert_false(load(directory, error));
    assert_says(error, cause);
    scratch_remove(&directory);
}

static void each_fault_in_a_directory_is_named(void **state)
{
    (void)state;
    for (size_t i = 0; i < ARRAY_LENGTH(faults); i++)
        if (faults[i].scope == ANY_BACKEND)
            check_fault_in_directory(faults[i].statement, faults[i].cause);
    check_fault_in_directory("PRAGMA user_version = 1", "of a later format");
    check_fault_in_directory("PRAGMA user_version = 0", "its format is given as 0");
    check_fault_in_directory("PRAGMA user_version = -2147483646", "its format is given as -");
    check_fault_in_directory("PRAGMA writable_schema = ON;"
                             "UPDATE sqlite_schema SET sql = replace(sql, 'key TEXT', 'key TEXU')",
                             "not as it was made");
}

static void check_fault_in_database(const char *url, const struct row_fault *fault)
{
    struct store *writer = open_store(url), *follower = open_store(url);
    write_start(writer);
    assert_true(follow(follower, 0));
    database_run(url,
                 "CREATE VIEW records AS TABLE ggapd_records;"
                 "CREATE VIEW head AS TABLE ggapd_head; CREATE TABLE earlier AS TABLE records");
    write_changes(writer);
    database_run(url, fault->statement);
    assert_false(follow(follower, 2));
    assert_says(store_error(follower), fault->cause);
    char error[STORE_ERROR_SIZE];
    assert_int_equal(load(url, error), fault->scope == FOLLOWERS);
    if (fault->scope != FOLLOWERS)
        assert_says(error, fault->cause);
    for (int tries = 0; fault->scope == FOLLOWERS && !follow(follower, 2); tries++) {
        assert_true(tries < 6000);
        usleep(10000);
    }
    store_close(writer);
    store_close(follower);
}

static void each_fault_in_a_database_is_named_to_followers_and_at_a_start(void **state)
{
    if (!database_is_given())
        skip();
    for (size_t i = 0; i < ARRAY_LENGTH(faults); i++) {
        database_create(state);
        check_fault_in_database(*state, &faults[i]);
        database_remove(state);
    }
}

static void a_write_that_is_rolled_back_leaves_the_total(void **state)
{
    struct store *store = open_store(*state);
    write_start(store);
    assert_true(store_begin(store));
    store_delete(store, "node", "kept");
    store_put(store, "node", "changed", "once", 4);
    store_put(store, "node", "changed", "twice", 5);
    store_put(store, "node", "never", "", 0);
    store_rollback(store);
    write_changes(store);
    store_close(store);
    char error[STORE_ERROR_SIZE];
    assert_true(load(*state, error));
}

static void the_table_agrees_with_an_array(void **state)
{
    (void)state;
    uint32_t kept[500] = {0}, checksums[ARRAY_LENGTH(kept)];
    struct checksum_table table = {0};
    struct random random = {1};
    for (int round = 0; round < 100; round++) {
        memcpy(checksums, kept, sizeof kept);
        for (uint32_t changes = random_below(&random, 300); changes > 0; changes--) {
            uint32_t number = random_below(&random, ARRAY_LENGTH(kept));
            char key[16];
            snprintf(key, sizeof key, "%u", number);
            checksums[number] = random_below(&random, 3) ? random_below(&random, UINT32_MAX) : 0;
            checksum_table_put(&table, "node", key, checksums[number]);
        }
        if (random_below(&random, 2)) {
            checksum_table_keep(&table);
            memcpy(kept, checksums, sizeof kept);
        }
        checksum_table_undo(&table);
        uint64_t total = 0, count = 0;
        for (size_t i = 0; i < ARRAY_LENGTH(kept); i++) {
            total += kept[i];
            count += kept[i] != CHECKSUM_NONE;
        }
        assert_int_equal(table.total, total);
        assert_int_equal(table.count, count);
    }
    checksum_table_clear(&table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_DIRECTORY(every_flipped_bit_of_a_row_is_noticed),
        cmocka_unit_test(each_fault_in_a_directory_is_named),
        cmocka_unit_test(each_fault_in_a_database_is_named_to_followers_and_at_a_start),
        IN_DIRECTORY(a_write_that_is_rolled_back_leaves_the_total),
        cmocka_unit_test(the_table_agrees_with_an_array),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
