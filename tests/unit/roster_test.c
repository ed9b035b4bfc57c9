/* A plain connection under a ggapd's application_name stands for another process. */
#include "support/unit.h"

#include <poll.h>

#include "store/roster.h"
#include "support/database.h"
#include "support/records.h"

#define LEASE 600.0
#define EXPIRE_ALL "UPDATE ggapd_members SET expires = '2000-01-01'"

/* Returns the roster's own id. */
static int64_t assert_members(struct roster *roster, const char *expected)
{
    struct roster_list list;
    if (!roster_renew(roster, &list))
        fail_msg("%s", roster_error(roster));
    char names[LISTING_SIZE] = "";
    for (size_t i = 0; i < list.count; i++)
        strncat(names, list.members[i].name, sizeof names - strlen(names) - 1);
    free(list.members);
    assert_string_equal(names, expected);
    return list.self;
}

static struct roster_news ask(struct roster *roster)
{
    struct roster_news news = {0};
    assert_true(roster_ask(roster, &news));
    return news;
}

static struct roster_news await_news(struct roster *roster)
{
    struct pollfd socket = {.fd = roster_descriptor(roster), .events = POLLIN};
    assert_int_equal(poll(&socket, 1, 60000), 1);
    return ask(roster);
}

static void members_join_expire_and_leave(void **state)
{
    struct roster *a = roster_create(*state, "a", LEASE), *b = roster_create(*state, "b'", LEASE);
    assert_int_equal(roster_descriptor(a), -1);
    int64_t first = assert_members(a, "a");
    assert_false(ask(a).regrouped);
    int64_t second = assert_members(b, "ab'");
    assert_true(first > 0 && second > first && await_news(a).regrouped);

    database_run(*state, EXPIRE_ALL);
    assert_int_equal(assert_members(a, "a"), first);
    assert_true(await_news(b).regrouped);
    assert_true(assert_members(b, "ab'") > second);
    assert_true(await_news(a).regrouped);
    roster_free(b);
    assert_true(await_news(a).regrouped);
    assert_members(a, "a");
    roster_free(a);
}

static void commits_and_heard_nodes_reach_the_others(void **state)
{
    struct roster *a = roster_create(*state, "a", LEASE), *b = roster_create(*state, "b", LEASE);
    ask(a);
    struct store *store = open_store(*state);
    commit_one(store, "x", "1");
    store_close(store);
    assert_int_equal(await_news(a).commit, 1);

    struct tree told = {0};
    for (int i = 0; i < 3000; i++) {
        char node[LISTING_SIZE];
        snprintf(node, sizeof node, "Köln, \"%d\" \\ {%*s}", i, i % 200, "");
        tree_put(&told, node, NULL);
    }
    assert_true(roster_tell(b, &told));
    struct roster_news news = await_news(a);
    assert_int_equal(tree_count(&news.heard), tree_count(&told));
    for (struct tree_cursor at = tree_first(&told); at.key; tree_next(&at))
        assert_true(tree_has(&news.heard, at.key));
    tree_clear(&news.heard);
    tree_clear(&told);
    assert_null(ask(b).heard.root);
    roster_free(a);
    roster_free(b);
}

static PGconn *connect_as(const char *url, const char *name, const char *statements)
{
    char *named = memory_format("%s&application_name=%s", url, name);
    PGconn *connection = database_connect(named);
    free(named);
    database_ask(connection, statements);
    return connection;
}

#define ENTER "INSERT INTO ggapd_members VALUES (99, 'p', 'ggapd paused', 'infinity')"
#define LOCK "BEGIN; LOCK TABLE ggapd_head IN EXCLUSIVE MODE"

static void assert_ended(PGconn *connection)
{
    PQclear(PQexec(connection, "SELECT pg_sleep(60)"));
    assert_int_equal(PQstatus(connection), CONNECTION_BAD);
    PQfinish(connection);
}

static void an_expired_member_loses_its_sessions(void **state)
{
    struct roster *roster = roster_create(*state, "a", 0.001);
    assert_members(roster, "a");
    PGconn *idle = connect_as(*state, "ggapd%20paused", ENTER);
    PGconn *holder = connect_as(*state, "ggapd%20paused", LOCK "; SELECT pg_sleep(0.01)");
    assert_members(roster, "ap");
    assert_int_equal(database_ask(holder, "SELECT 1 FROM pg_sleep(0.01)"), 1);
    database_run(*state, EXPIRE_ALL);
    assert_members(roster, "a");
    assert_ended(idle);
    assert_ended(holder);
    roster_free(roster);
}

static void a_stranger_keeps_the_lock_for_one_lease(void **state)
{
    struct roster *patient = roster_create(*state, "a", LEASE);
    struct roster *hasty = roster_create(*state, "b", 0.001);
    assert_members(patient, "a");
    database_run(*state, "UPDATE ggapd_members SET lease = NULL"); /* so that the two differ */
    PGconn *holder = connect_as(*state, "psql", LOCK "; SELECT pg_sleep(0.01)");
    PGconn *reader = connect_as(*state, "ggapd%20reader", "BEGIN; SELECT 1 FROM ggapd_head");
    assert_members(hasty, "ab");
    database_ask(holder, "SET application_name = 'ggapd stranger'");
    assert_true(database_run(*state, "UPDATE ggapd_members SET expires = 'infinity' RETURNING 1"));
    assert_members(patient, "ab");
    assert_int_equal(database_ask(holder, "SELECT 1 FROM pg_sleep(0.01)"), 1);
    assert_members(hasty, "ab");
    assert_ended(holder);
    assert_int_equal(database_ask(reader, "SELECT 1"), 1);
    PQfinish(reader);
    roster_free(patient);
    roster_free(hasty);
}

static void a_session_that_may_not_be_ended_does_not_fail_the_renewal(void **state)
{
    store_close(open_store(*state));
    char *url = memory_format("%s%%20-crole%%3Dpg_monitor", (char *)*state);
    char *grant = memory_format("GRANT ALL ON SCHEMA %s TO pg_monitor; GRANT ALL ON ggapd_head,"
                                " ggapd_members, ggapd_members_id_seq TO pg_monitor",
                                strrchr(*state, 'D') + 1);
    database_run(*state, grant);
    PGconn *superuser = connect_as(*state, "ggapd%20paused", ENTER ";" EXPIRE_ALL);
    struct roster *roster = roster_create(url, "a", LEASE);
    assert_members(roster, "a");
    assert_int_equal(database_ask(superuser, "SELECT 1"), 1);
    PQfinish(superuser);
    roster_free(roster);
    free(grant);
    free(url);
}

static void assert_lease(struct roster *roster, double expected)
{
    struct roster_list list;
    assert_true(roster_renew(roster, &list));
    free(list.members);
    assert_true(list.lease == expected);
}

static void a_member_takes_the_lease_of_the_others_until_it_is_alone(void **state)
{
    struct roster *a = roster_create(*state, "a", LEASE), *b = roster_create(*state, "b", 100);
    struct roster *c = roster_create(*state, "c", 900);
    assert_lease(a, LEASE);
    assert_lease(b, LEASE);
    assert_lease(c, LEASE);
    assert_int_equal(database_run(*state, "SELECT count(*) FROM ggapd_members"
                                          " WHERE expires > now() + interval '500 s'"),
                     3);
    roster_free(a);
    assert_lease(b, LEASE);
    database_run(*state, EXPIRE_ALL);
    assert_lease(b, 100);
    assert_lease(c, 100);
    roster_free(b);
    roster_free(c);
}

static void a_released_table_of_members_gains_the_lease(void **state)
{
    store_close(open_store(*state));
    database_run(*state, "ALTER TABLE ggapd_members DROP COLUMN lease;" ENTER);
    struct roster *roster = roster_create(*state, "a", LEASE);
    assert_members(roster, "ap");
    assert_lease(roster, LEASE);
    roster_free(roster);
}

static void stores_in_two_schemas_do_not_meet(void **state)
{
    void *other = NULL;
    assert_int_equal(database_create(&other), 0);
    struct roster *here = roster_create(*state, "a", 0.001);
    struct roster *there = roster_create(other, "b", LEASE);
    assert_members(here, "a");
    assert_members(there, "b");
    struct store *store = open_store(other);
    commit_one(store, "x", "1");
    store_close(store);
    PGconn *holder = connect_as(other, "ggapd%20elsewhere", LOCK "; SELECT pg_sleep(0.01)");
    assert_members(here, "a");
    struct roster_news news = ask(here);
    assert_true(news.commit == 0 && !news.regrouped);
    assert_int_equal(database_ask(holder, "SELECT 1 FROM pg_sleep(0.01)"), 1);
    PQfinish(holder);
    roster_free(here);
    roster_free(there);
    database_remove(&other);
}

static void a_failure_keeps_the_membership_and_is_reported(void **state)
{
    struct roster *roster = roster_create(*state, "a", LEASE);
    int64_t id = assert_members(roster, "a");
    ask(roster);
    assert_false(ask(roster).reconnected);
    database_run(*state, "UPDATE ggapd_head SET format = format + 998");
    struct roster_list list;
    assert_false(roster_renew(roster, &list));
    assert_non_null(strstr(roster_error(roster), "newer ggapd"));
    assert_int_equal(roster_descriptor(roster), -1);
    database_run(*state, "UPDATE ggapd_head SET format = format - 998");
    assert_int_equal(assert_members(roster, "a"), id);
    assert_true(ask(roster).reconnected);
    roster_free(roster);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_DATABASE(members_join_expire_and_leave),
        IN_DATABASE(commits_and_heard_nodes_reach_the_others),
        IN_DATABASE(an_expired_member_loses_its_sessions),
        IN_DATABASE(a_stranger_keeps_the_lock_for_one_lease),
        IN_DATABASE(a_session_that_may_not_be_ended_does_not_fail_the_renewal),
        IN_DATABASE(a_member_takes_the_lease_of_the_others_until_it_is_alone),
        IN_DATABASE(a_released_table_of_members_gains_the_lease),
        IN_DATABASE(stores_in_two_schemas_do_not_meet),
        IN_DATABASE(a_failure_keeps_the_membership_and_is_reported),
    };
    return database_is_given() ? cmocka_run_group_tests(tests, NULL, NULL) : DATABASE_SKIPPED;
}
