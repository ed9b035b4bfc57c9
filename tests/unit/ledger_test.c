/* Drafts, plans and their records. */
#include "support/unit.h"

#include <string.h>

#include "ledger/indexes.h"
#include "support/ledgers.h"
#include "support/scratch.h"

static int set_up(void **state)
{
    struct fixture *fixture = memory_allocate(1, sizeof *fixture);
    *state = fixture;
    char error[STORE_ERROR_SIZE];
    if (scratch_create(&fixture->directory) == 0)
        fixture->store = store_open(fixture->directory, error);
    fixture->ledger = ledger_create();
    return fixture->store ? 0 : -1;
}

static int tear_down(void **state)
{
    struct fixture *fixture = *state;
    refcount_release(fixture->ledger);
    store_close(fixture->store);
    int result = scratch_remove(&fixture->directory);
    free(fixture);
    return result;
}

static void assert_plan(const struct fixture *fixture, int64_t version, const char *part)
{
    const struct plan *plan = plan_of(fixture, "a");
    char *json = as_json(part);
    assert_int_equal(plan->version, version);
    if (!memmem(plan->body->data, plan->body->size, json, strlen(json)))
        fail_msg("%s is not in %.*s", json, (int)plan->body->size, plan->body->data);
    free(json);
}

static const char network[] =
    "{'nodes': [{'id': 'a', 'capacity': 10}, {'id': 'b', 'capacity': 10, 'zone': 'west'}],"
    " 'contents': [{'id': 'film', 'items': [{'id': '1', 'size': 6, 'utility': 1}]},"
    "              {'id': 'dud', 'items': [{'id': '1', 'size': 6}]}]}";

static void a_plan_follows_inventory_and_catalogue(void **state)
{
    struct fixture *fixture = *state;
    place(fixture, network);
    assert_plan(fixture, 1, "'fetch':[{'content':'film','item':'1'}],'evict':[],'purge':[]");
    char tag[sizeof plan_of(fixture, "a")->tag];
    memcpy(tag, plan_of(fixture, "a")->tag, sizeof tag);

    update(fixture, "{'nodes': [{'id': 'a', 'holds': {'film': ['1'], 'dud': ['1'], 'new': [7]}}]}");
    assert_plan(fixture, 1,
                "'fetch':[],'evict':[{'content':'dud','item':'1'},{'content':'new','item':'7'}]");
    assert_string_not_equal(tag, plan_of(fixture, "a")->tag);

    update(fixture, "{'contents': [{'id': 'dud', 'only_on': ['b']}]}");
    assert_plan(fixture, 2, "'purge':[{'content':'dud','item':'1'}]");
    update(fixture, "{'remove': {'contents': ['dud']}}");
    assert_plan(fixture, 2, "'purge':[{'content':'dud','item':'1'}]");
    update(fixture, "{'contents': [{'id': 'new', 'items': [{'id': 8, 'size': 1}]}]}");
    assert_plan(fixture, 3, "'evict':[],'purge':[{'content':'dud','item':'1'},{'content':'new',");
    update(fixture, "{'nodes': [{'id': 'a', 'holds': {'film': ['1']}}]}");
    assert_plan(fixture, 3, "'fetch':[],'evict':[],'purge':[]");
}

static void a_wrong_index_is_noticed(void **state)
{
    struct fixture *fixture = *state;
    place(fixture, network);
    update(fixture,
           "{'nodes': [{'id': 'a', 'demand': {'film': 1}, 'holds': {'dud': ['1', '2']}}]}");
    static const char *const names[] = {"holders",  "awaiting",  "evicting",
                                        "demanded", "universal", "named"};
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++) {
        struct draft draft;
        draft_begin(&draft, fixture->ledger);
        struct ledger *ledger = draft.ledger;
        struct state *input = draft_own_state(&draft);
        struct tree *indexes[] = {&ledger->holders, &ledger->awaiting, &ledger->evicting,
                                  &input->demanded, &input->universal, &input->named};
        assert_null(indexes_find_wrong(ledger));
        /* One too many for a key that is there, or else a key that should not be. */
        struct tree before = tree_copy(indexes[i]);
        tree_tally(indexes[i], tree_count(&before) ? tree_first(&before).key : "stray", 1);
        assert_string_equal(indexes_find_wrong(ledger), names[i]);
        tree_clear(&before);
        draft_clear(&draft);
    }
}

static void a_change_during_a_solve_stays_stale(void **state)
{
    struct fixture *fixture = *state;
    update(fixture, network);
    struct round round = solve(fixture);
    update(fixture, "{'remove': {'nodes': ['a']}}");
    assert_int_equal(ledger_covered_revision(fixture->ledger, NULL), 0);
    publish(fixture, round);
    assert_null(plan_of(fixture, "a"));
    assert_int_equal(ledger_covered_revision(fixture->ledger, NULL), 1);
    assert_int_equal(ledger_covered_revision(fixture->ledger, "west"), 2);
    publish(fixture, solve(fixture));
    assert_int_equal(ledger_covered_revision(fixture->ledger, NULL), 2);
    assert_false(tree_has(&fixture->ledger->placements, "default"));
}

static void a_node_that_moves_keeps_its_version_with_its_items(void **state)
{
    struct fixture *fixture = *state;
    place(fixture, network);
    place(fixture, "{'nodes': [{'id': 'a', 'zone': 'north'}]}");
    assert_plan(fixture, 1, "'used':6");
    assert_string_equal(plan_of(fixture, "a")->zone, "north");
}

static bool count_record(const struct store_record *record, void *argument)
{
    (void)record;
    ++*(size_t *)argument;
    return true;
}

static size_t records_since(struct store *store, const char *kind, uint64_t commit)
{
    size_t count = 0;
    assert_true(store_begin(store));
    assert_true(store_read(store, kind, commit, count_record, &count));
    store_rollback(store);
    return count;
}

static void only_what_changed_is_written(void **state)
{
    struct fixture *fixture = *state;
    place(fixture, network);
    uint64_t before = fixture->ledger->commit;
    update(fixture, "{'nodes': [{'id': 'a', 'holds': {'film': ['1']}}]}");
    assert_int_equal(records_since(fixture->store, "node", before), 0);
    place(fixture, "{'nodes': [{'id': 'a', 'capacity': 11}]}");
    const struct {
        const char *kind;
        size_t count;
    } expected[] = {{"node", 1},    {"inventory", 1},  {"placement", 1},
                    {"content", 0}, {"assignment", 0}, {"plan", 0}};
    for (size_t i = 0; i < ARRAY_LENGTH(expected); i++)
        assert_int_equal(records_since(fixture->store, expected[i].kind, before),
                         expected[i].count);
}

static void an_older_ledger_catches_up(void **state)
{
    struct fixture *fixture = *state;
    place(fixture, network);
    update(fixture, "{'nodes': [{'id': 'a', 'holds': {'dud': ['1']}}]}");
    const struct ledger *older = refcount_retain(fixture->ledger);
    place(fixture, "{'nodes': [{'id': 'a', 'capacity': 2}, {'id': 'b', 'holds': {'film': [1]}},"
                   " {'id': 'c', 'capacity': 1, 'zone': 'west'}]}");
    assert_catches_up(fixture, older);
    refcount_release(older);
}

static void any_history_reads_back_the_same(void **state)
{
    struct fixture *fixture = *state;
    struct random random = {1};
    struct tree seen = {0};
    struct round round = solve(fixture);
    for (int step = 0; step < 600; step++) {
        const struct ledger *before = refcount_retain(fixture->ledger);
        uint32_t choice = random_below(&random, 8);
        if (choice < 2) {
            publish(fixture, round);
            round = solve(fixture);
        } else if (choice == 2) {
            accept_plans(fixture);
        } else {
            update_at_random(fixture, &random);
        }
        assert_versions_never_repeat(fixture, before, &seen);
        assert_catches_up(fixture, NULL);
        refcount_release(before);
    }
    assert_true(fixture->ledger->retired_version > 0);
    round_clear(&round);
    tree_clear(&seen);
}

static void any_reports_read_back_the_same(void **state)
{
    struct fixture *fixture = *state;
    struct random random = {2};
    struct tree seen = {0};
    size_t batches = 0;
    for (int step = 0; step < 600; step++) {
        const struct ledger *before = refcount_retain(fixture->ledger);
        uint32_t choice = random_below(&random, 8);
        if (choice < 1)
            publish(fixture, solve(fixture));
        else if (choice < 4)
            replace_at_random(fixture, &random);
        else
            report_at_random(fixture, &random, step);
        assert_versions_never_repeat(fixture, before, &seen);
        assert_catches_up(fixture, NULL);
        const struct plan *plan = plan_of(fixture, "0");
        batches += plan && plan->items != plan->assignment;
        refcount_release(before);
    }
    assert_true(batches > 0);
    tree_clear(&seen);
}

#define WITH_STORE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_STORE(a_plan_follows_inventory_and_catalogue),
        WITH_STORE(a_wrong_index_is_noticed),
        WITH_STORE(a_change_during_a_solve_stays_stale),
        WITH_STORE(a_node_that_moves_keeps_its_version_with_its_items),
        WITH_STORE(only_what_changed_is_written),
        WITH_STORE(an_older_ledger_catches_up),
        WITH_STORE(any_history_reads_back_the_same),
        WITH_STORE(any_reports_read_back_the_same),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
