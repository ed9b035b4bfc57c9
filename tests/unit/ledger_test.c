/* Drafts, plans and their records, driven without a loop, so that every ordering can be forced. */
#include "support/unit.h"

#include <string.h>

#include "base/random.h"
#include "model/json_write.h"
#include "planner/records.h"
#include "planner/reporting.h"
#include "planner/round.h"
#include "support/scratch.h"

struct fixture {
    void *directory;
    struct store *store;
    const struct ledger *ledger;
};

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
    counted_release(fixture->ledger);
    store_close(fixture->store);
    int result = scratch_remove(&fixture->directory);
    free(fixture);
    return result;
}

static void adopt(const struct ledger **ledger, struct draft *draft)
{
    counted_release(*ledger);
    *ledger = counted_retain(draft->ledger);
    draft_clear(draft);
}

static void commit(struct fixture *fixture, struct draft *draft)
{
    assert_true(store_begin(fixture->store));
    draft_finish(draft);
    records_write(draft, fixture->store);
    assert_true(store_commit(fixture->store));
    draft->ledger->commit = store_last_commit(fixture->store);
    adopt(&fixture->ledger, draft);
}

static void catch_up(struct store *store, const struct ledger **ledger)
{
    struct draft draft;
    draft_begin(&draft, *ledger);
    assert_true(store_begin(store));
    assert_true(records_read(&draft, store));
    store_rollback(store);
    adopt(ledger, &draft);
}

/* Single quotes in the tests' JSON stand for double ones. */
static char *as_json(const char *text)
{
    char *json = memory_copy_text(text);
    for (char *at = strchr(json, '\''); at; at = strchr(at, '\''))
        *at = '"';
    return json;
}

static void update(struct fixture *fixture, const char *text)
{
    char *json = as_json(text);
    struct error error;
    struct update *parsed = update_parse(json, strlen(json), &error);
    assert_non_null(parsed);
    struct change change;
    assert_true(change_apply(fixture->ledger->state, parsed, &change, &error));
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    draft_apply(&draft, &change);
    commit(fixture, &draft);
    change_free(&change);
    update_free(parsed);
    free(json);
}

static struct round solve(const struct fixture *fixture)
{
    struct round round;
    struct solver_settings settings = solver_default_settings();
    settings.threads = 1;
    round_begin(&round, fixture->ledger, &fixture->ledger->stale);
    round_solve(&round, &settings);
    return round;
}

static void publish(struct fixture *fixture, struct round round)
{
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    round_publish(&round, &draft);
    commit(fixture, &draft);
    round_clear(&round);
}

static void place(struct fixture *fixture, const char *text)
{
    update(fixture, text);
    publish(fixture, solve(fixture));
}

static const struct plan *plan_of(const struct fixture *fixture, const char *node)
{
    return tree_get(&fixture->ledger->plans, node);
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

/* All that a client can see of a ledger. */
static char *describe(const struct ledger *ledger)
{
    struct buffer out = {0};
    state_write(ledger->state, &out);
    json_write_integer(&out, ledger->state->revision);
    json_write_integer(&out, ledger->retired_version);
    for (struct tree_cursor at = tree_first(&ledger->stale); at.key; tree_next(&at))
        json_write_integer(&out, ledger_covered_revision(ledger, at.key));
    for (struct tree_cursor at = tree_first(&ledger->placements); at.key; tree_next(&at))
        placement_write(&(const struct placement *){at.value}, 1, 0, "auto", &out);
    for (struct tree_cursor at = tree_first(&ledger->plans); at.key; tree_next(&at)) {
        const struct plan *plan = at.value;
        buffer_add(&out, plan->body->data, plan->body->size);
        json_write_integer(&out, ledger_accepted_version(ledger, at.key));
        progress_save(ledger_progress(ledger, at.key), &out);
        condition_save(state_condition(ledger->state, at.key), &out);
    }
    return buffer_take(&out);
}

static void assert_catches_up(const struct fixture *fixture, const struct ledger *from)
{
    const struct ledger *ledger = from ? counted_retain(from) : ledger_create();
    catch_up(fixture->store, &ledger);
    char *expected = describe(fixture->ledger);
    char *found = describe(ledger);
    assert_string_equal(found, expected);
    free(expected);
    free(found);
    counted_release(ledger);
}

static void an_older_ledger_catches_up(void **state)
{
    struct fixture *fixture = *state;
    place(fixture, network);
    update(fixture, "{'nodes': [{'id': 'a', 'holds': {'dud': ['1']}}]}");
    const struct ledger *older = counted_retain(fixture->ledger);
    place(fixture, "{'nodes': [{'id': 'a', 'capacity': 2}, {'id': 'b', 'holds': {'film': [1]}},"
                   " {'id': 'c', 'capacity': 1, 'zone': 'west'}]}");
    assert_catches_up(fixture, older);
    counted_release(older);
}

static void update_at_random(struct fixture *fixture, struct random *random)
{
    unsigned node = random_below(random, 4), content = random_below(random, 3);
    unsigned number = random_below(random, 6);
    char *texts[] = {
        memory_format("{'nodes': [{'id': %u, 'capacity': %u, 'zone': 'z%u', 'push_url': "
                      "'http://localhost/'}]}",
                      node, number, random_below(random, 2)),
        memory_format("{'nodes': [{'id': %u, 'capacity': 5, 'holds': {'%u': [%u]}}]}", node,
                      content, number % 2),
        memory_format("{'contents': [{'id': %u, 'items': [{'id': %u, 'size': %u, 'utility': 1}]}]}",
                      content, number % 2, 1 + number / 2),
        memory_format("{'remove': {'nodes': [%u]}}", node),
        memory_format("{'remove': {'contents': [%u]}}", content),
    };
    update(fixture, texts[random_below(random, 8) % ARRAY_LENGTH(texts)]);
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++)
        free(texts[i]);
}

/* `seen` has each node's last plan, even after the node has gone. */
static void assert_versions_never_repeat(const struct fixture *fixture, const struct ledger *before,
                                         struct tree *seen)
{
    for (struct tree_cursor at = tree_first(&fixture->ledger->plans); at.key; tree_next(&at)) {
        const struct plan *plan = at.value, *last = tree_get(seen, at.key);
        if (last && plan->version <= last->version) {
            assert_true(tree_has(&before->plans, at.key));
            assert_int_equal(plan->version, last->version);
            assert_true(assignment_equal(plan->items, last->items));
        }
        tree_put(seen, at.key, plan);
    }
}

static void accept_plans(struct fixture *fixture)
{
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    for (struct tree_cursor at = tree_first(&fixture->ledger->plans); at.key; tree_next(&at))
        draft_accept(&draft, at.key, "http://localhost/", ((const struct plan *)at.value)->version);
    commit(fixture, &draft);
}

static void any_history_reads_back_the_same(void **state)
{
    struct fixture *fixture = *state;
    struct random random = {1};
    struct tree seen = {0};
    struct round round = solve(fixture);
    for (int step = 0; step < 600; step++) {
        const struct ledger *before = counted_retain(fixture->ledger);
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
        counted_release(before);
    }
    assert_true(fixture->ledger->retired_version > 0);
    round_clear(&round);
    tree_clear(&seen);
}

static void write_some_items(struct buffer *out, struct random *random)
{
    json_write_raw(out, "{");
    for (unsigned content = 0; content < 4; content++) {
        json_write_key(out, (char[]){(char)('0' + content), '\0'});
        json_write_raw(out, "[");
        for (unsigned item = 0; item < 2; item++)
            if (random_below(random, 3))
                json_write_integer(out, item);
        buffer_add_char(out, ']');
    }
    buffer_add_char(out, '}');
}

static void report_at_random(struct fixture *fixture, struct random *random, double now)
{
    char node[] = {(char)('0' + random_below(random, 4)), '\0'};
    const struct plan *plan = plan_of(fixture, node);
    struct buffer text = {0};
    json_write_raw(&text, "{\"version\":");
    json_write_integer(&text, random_below(random, plan ? (uint32_t)plan->version + 2 : 1));
    if (random_below(random, 4)) {
        json_write_key(&text, "holds");
        write_some_items(&text, random);
    }
    buffer_add_format(&text, ",\"failed\":[{\"content\":%u,\"item\":0,\"reason\":\"%s\"}]}",
                      random_below(random, 4), random_below(random, 4) ? "HTTP 404" : "ENOSPC");
    struct report report;
    struct error error;
    assert_true(report_parse(text.data, text.length, &report, &error));
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    reporting_lift_limit(&draft, node, now);
    reporting_apply(&draft, node, &report, (struct reporting_time){now, 1});
    reporting_set_silent(&draft, node, random_below(random, 8) == 0);
    if (random_below(random, 16) == 0)
        draft_set_max_fill(&draft, random_below(random, 5));
    commit(fixture, &draft);
    report_clear(&report);
    buffer_free(&text);
}

static void replace_at_random(struct fixture *fixture, struct random *random)
{
    unsigned node = random_below(random, 4), content = random_below(random, 4);
    unsigned number = random_below(random, 3);
    char *texts[] = {
        memory_format("{'nodes': [{'id': %u, 'capacity': %u, 'ttl': 1}]}", node, 4 + 4 * number),
        memory_format("{'contents': [{'id': %u, 'items': [{'id': 0, 'size': %u, 'utility': 1},"
                      " {'id': 1, 'size': 2}]}]}",
                      content, 1 + number),
        memory_format("{'remove': {'%s': [%u]}}", number ? "contents" : "nodes", content),
    };
    update(fixture, texts[random_below(random, 8) % ARRAY_LENGTH(texts)]);
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++)
        free(texts[i]);
}

static void any_reports_read_back_the_same(void **state)
{
    struct fixture *fixture = *state;
    struct random random = {2};
    struct tree seen = {0};
    size_t batches = 0;
    for (int step = 0; step < 600; step++) {
        const struct ledger *before = counted_retain(fixture->ledger);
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
        counted_release(before);
    }
    assert_true(batches > 0);
    tree_clear(&seen);
}

#define WITH_STORE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_STORE(a_plan_follows_inventory_and_catalogue),
        WITH_STORE(a_change_during_a_solve_stays_stale),
        WITH_STORE(a_node_that_moves_keeps_its_version_with_its_items),
        WITH_STORE(only_what_changed_is_written),
        WITH_STORE(an_older_ledger_catches_up),
        WITH_STORE(any_history_reads_back_the_same),
        WITH_STORE(any_reports_read_back_the_same),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
