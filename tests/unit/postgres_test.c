/* What only the shared backend does. store_test.c has what every backend does. */
#include "support/unit.h"

#include <pthread.h>

#include "store/postgres.h"
#include "store/session.h"
#include "support/database.h"
#include "support/records.h"

static bool list_all(const struct store_record *record, void *argument)
{
    char *listing = argument;
    size_t length = strlen(listing);
    if (!record->value)
        snprintf(listing + length, LISTING_SIZE - length, "-%s;", record->key);
    return list_present(record, listing);
}

static void assert_changes(struct store *store, uint64_t after, const char *expected)
{
    assert_true(store_begin_reading(store));
    assert_listing(store, after, list_all, expected);
    store_rollback(store);
}

static void a_follower_sees_deletions_and_a_newcomer_does_not(void **state)
{
    struct store *writer = open_store(*state), *follower = open_store(*state);
    commit_one(writer, "a", "1");
    commit_one(writer, "b", "2");
    commit_one(writer, "a", NULL);
    commit_one(writer, "never", NULL);
    assert_changes(follower, 0, "b=2;");
    assert_changes(follower, 1, "-a;b=2;");
    assert_changes(follower, 3, "");
    commit_one(follower, "a", "3");
    assert_changes(writer, 2, "a=3;");
    assert_int_equal(store_last_commit(writer), 5);
    store_close(writer);
    store_close(follower);
}

static void skip_to(struct store *store, uint64_t commit)
{
    assert_true(store_begin(store));
    store_delete(store, "node", "never");
    store->last_commit = store->horizon = commit - 1; /* so this commit prunes nothing */
    assert_true(store_commit(store));
}

static void old_deletions_are_forgotten_behind_the_horizon(void **state)
{
    struct store *store = open_store(*state);
    commit_one(store, "kept", "1");
    commit_one(store, "old", "2");
    commit_one(store, "recent", "3");
    commit_one(store, "old", NULL);
    skip_to(store, 60000);
    commit_one(store, "recent", NULL);
    assert_changes(store, 1, "-old;-recent;");
    assert_int_equal(store->horizon, 0);
    skip_to(store, 69999);
    commit_one(store, "new", "4");
    assert_changes(store, 1, "new=4;-recent;");
    assert_int_equal(store->horizon, 70000 - STORE_POSTGRES_MEMORY);
    assert_changes(store, 0, "kept=1;new=4;");
    store_close(store);
}

static void a_reader_passes_the_lock_and_keeps_its_snapshot(void **state)
{
    struct store *writer = open_store(*state), *reader = open_store(*state);
    commit_one(writer, "a", "1");
    assert_true(store_begin(writer));
    store_put(writer, "node", "a", "2", 1);
    assert_true(store_begin_reading(reader));
    assert_true(store_commit(writer));
    assert_listing(reader, 0, list_all, "a=1;");
    assert_listing(reader, 1, list_all, "");
    store_rollback(reader);
    assert_changes(reader, 1, "a=2;");
    store_close(writer);
    store_close(reader);
}

enum {
    WRITERS = 4,
    COMMITS_EACH = 10
};

static void *open_and_commit(void *url)
{
    struct store *store = open_store(url);
    for (int i = 0; i < COMMITS_EACH; i++) {
        assert_true(store_begin(store));
        store_put(store, "node", session_digits((char[24]){0}, (int64_t)store_last_commit(store)),
                  "", 0);
        assert_true(store_commit(store));
    }
    store_close(store);
    return NULL;
}

static void writers_that_start_at_once_number_their_commits_in_one_order(void **state)
{
    pthread_t threads[WRITERS];
    for (int i = 0; i < WRITERS; i++)
        pthread_create(&threads[i], NULL, open_and_commit, *state);
    for (int i = 0; i < WRITERS; i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(
        database_run(*state, "SELECT count(*) FROM ggapd_records WHERE key = (written - 1)::text"),
        WRITERS * COMMITS_EACH);
}

static void a_wait_for_the_lock_outlasts_the_limit_on_silence(void **state)
{
    struct store *store = open_store(*state);
    PGconn *holder = database_connect(*state);
    database_ask(holder, "BEGIN; LOCK TABLE ggapd_head IN EXCLUSIVE MODE");
    assert_true(PQsendQuery(holder, "SELECT pg_sleep(3.5); COMMIT"));
    commit_one(store, "a", "1");
    PQfinish(holder);
    store_close(store);
}

static void a_newer_format_is_refused_even_while_running(void **state)
{
    struct store *store = open_store(*state);
    commit_one(store, "a", "1");
    database_run(*state, "UPDATE ggapd_head SET format = 999");
    assert_false(store_begin(store));
    assert_non_null(strstr(store_error(store), "format 999"));
    assert_false(store_is_away(store));
    assert_false(store_begin_reading(store));
    assert_refused(*state, "format 999");
    assert_int_equal(database_run(*state, "SELECT format + last_commit FROM ggapd_head"), 1000);
    store_close(store);
}

static void a_missing_head_is_damage(void **state)
{
    store_close(open_store(*state));
    database_run(*state, "DELETE FROM ggapd_head");
    assert_refused(*state, "damaged");
    database_run(*state, "DROP TABLE ggapd_head");
    assert_refused(*state, "damaged");
}

static void end_own_sessions(const char *url)
{
    char *end = memory_format("SELECT (count(pg_terminate_backend(pid)) = 0)::int"
                              " FROM pg_stat_activity WHERE application_name = '%s'",
                              session_name());
    database_await(url, end);
    free(end);
}

static void a_lost_connection_fails_only_a_transaction_under_way(void **state)
{
    struct store *store = open_store(*state);
    end_own_sessions(*state);
    commit_one(store, "a", "1");
    assert_true(store_begin(store));
    store_put(store, "node", "a", "2", 1);
    end_own_sessions(*state);
    assert_false(store_commit(store));
    assert_true(store_is_away(store));
    assert_nodes(store, 0, "a=1;");
    store_close(store);
}

static void only_some_refusals_mean_that_the_database_is_away(void **state)
{
    static const struct {
        const char *condition;
        bool away;
    } cases[] = {
        {"disk_full", false}, {"read_only_sql_transaction", true}, {"query_canceled", true}};
    struct store *store = open_store(*state);
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        char *trap = memory_format(
            "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE %s; END';"
            "CREATE TRIGGER refuse BEFORE INSERT ON ggapd_records EXECUTE FUNCTION refuse()",
            cases[i].condition);
        database_run(*state, trap);
        free(trap);
        assert_true(store_begin(store));
        store_put(store, "node", "a", "1", 1);
        assert_false(store_commit(store));
        assert_int_equal(store_is_away(store), cases[i].away);
        database_run(*state, "DROP FUNCTION refuse CASCADE");
    }
    commit_one(store, "b", "2");
    assert_nodes(store, 0, "b=2;");
    assert_int_equal(store_last_commit(store), 1);
    store_close(store);
}

static void commits_are_synchronous_whatever_the_url_says(void **state)
{
    static const char *const cases[][2] = {
        {"off", "on"}, {"local", "on"}, {"remote_write", "on"}, {"remote_apply", "remote_apply"}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        char *url = memory_format("%s%%20-csynchronous_commit%%3D%s", (char *)*state, cases[i][0]);
        struct session session = {.url = url};
        assert_true(session_connect(&session));
        PGresult *result = session_query(&session, "SHOW synchronous_commit", NULL);
        assert_string_equal(PQgetvalue(result, 0, 0), cases[i][1]);
        PQclear(result);
        session_drop(&session);
        free(url);
    }
}

static void a_new_connection_ends_the_backend_of_the_last(void **state)
{
    struct session session = {.url = *state};
    assert_true(session_connect(&session));
    char *is_gone = memory_format("SELECT (count(*) = 0)::int FROM pg_stat_activity WHERE pid = %d",
                                  session.backend);
    assert_true(PQsendQuery(session.connection, "SELECT pg_sleep(600)"));
    assert_true(session_connect(&session));
    database_await(*state, is_gone);
    session_drop(&session);
    free(is_gone);
}

static void confirming_asks_nothing_of_a_server_without_standbys(void **state)
{
    struct store *store = open_store(*state);
    assert_true(store_begin_reading(store));
    store_rollback(store);
    end_own_sessions(*state);
    assert_true(store_confirm(store));
    store_close(store);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_DATABASE(a_follower_sees_deletions_and_a_newcomer_does_not),
        IN_DATABASE(old_deletions_are_forgotten_behind_the_horizon),
        IN_DATABASE(a_reader_passes_the_lock_and_keeps_its_snapshot),
        IN_DATABASE(writers_that_start_at_once_number_their_commits_in_one_order),
        IN_DATABASE(a_wait_for_the_lock_outlasts_the_limit_on_silence),
        IN_DATABASE(a_newer_format_is_refused_even_while_running),
        IN_DATABASE(a_missing_head_is_damage),
        IN_DATABASE(a_lost_connection_fails_only_a_transaction_under_way),
        IN_DATABASE(only_some_refusals_mean_that_the_database_is_away),
        IN_DATABASE(commits_are_synchronous_whatever_the_url_says),
        IN_DATABASE(a_new_connection_ends_the_backend_of_the_last),
        IN_DATABASE(confirming_asks_nothing_of_a_server_without_standbys),
    };
    return database_is_given() ? cmocka_run_group_tests(tests, NULL, NULL) : DATABASE_SKIPPED;
}
