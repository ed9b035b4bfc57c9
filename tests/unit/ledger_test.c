/* Drafts, plans and their records. */
#include "support/unit.h"

#include <string.h>

#include "base/memory.h"
#include "ledger/indexes.h"
#include "planner/turn.h"
#include "support/ledgers.h"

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
    uint64_t tag = plan_of(fixture, "a")->tag.body;

    update(fixture, "{'nodes': [{'id': 'a', 'holds': {'film': ['1'], 'dud': ['1'], 'new': [7]}}]}");
    assert_plan(fixture, 1,
                "'fetch':[],'evict':[{'content':'dud','item':'1'},{'content':'new','item':'7'}]");
    assert_int_not_equal(tag, plan_of(fixture, "a")->tag.body);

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
    static const char *const names[] = {"holders",  "awaiting",  "evicting", "pins",
                                        "demanded", "universal", "named"};
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++) {
        struct draft draft;
        draft_begin(&draft, fixture->ledger);
        struct ledger *ledger = draft.ledger;
        struct state *input = draft_own_state(&draft);
        struct tree *indexes[] = {&ledger->holders, &ledger->awaiting, &ledger->evicting,
                                  &ledger->pins,    &input->demanded,  &input->universal,
                                  &input->named};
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

static size_t assert_pins_are_prefetched(const struct ledger *ledger)
{
    size_t count = 0;
    for (struct tree_cursor at = tree_first(&ledger->plans); at.key; tree_next(&at)) {
        const struct plan *plan = at.value;
        assert_true(fill_mode_equal(&plan->fill, &state_node(ledger->state, at.key)->fill));
        if (plan->fill.timing == FILL_NOW)
            continue;
        assert_ptr_equal(plan->items, plan->assignment);
        for (size_t g = 0; g < plan->items->group_count; g++) {
            const char *content = plan->items->groups[g].content->id;
            assert_int_equal(plan_is_due(plan, content), state_is_pinned(ledger->state, content));
        }
        count += plan->prefetch.count;
    }
    return count;
}

static void any_fills_and_pins_read_back_the_same(void **state)
{
    struct fixture *fixture = *state;
    struct random random = {3};
    struct tree seen = {0};
    size_t prefetched = 0;
    for (int step = 0; step < 400; step++) {
        const struct ledger *before = refcount_retain(fixture->ledger);
        uint32_t choice = random_below(&random, 8);
        if (choice < 1)
            publish(fixture, solve(fixture));
        else if (choice < 2)
            replace_at_random(fixture, &random);
        else if (choice < 4)
            report_at_random(fixture, &random, step);
        else
            pin_at_random(fixture, &random);
        prefetched += assert_pins_are_prefetched(fixture->ledger);
        assert_versions_never_repeat(fixture, before, &seen);
        assert_catches_up(fixture, NULL);
        refcount_release(before);
    }
    assert_true(prefetched > 0);
    tree_clear(&seen);
}

static const struct placement *placement_of(const struct fixture *fixture)
{
    return tree_get(&fixture->ledger->placements, "default");
}

/* As if the clock had ended the first solve at once: a loose bound, and perhaps nothing placed. */
static void place_in_haste(struct fixture *fixture, bool empty)
{
    update(fixture, network);
    struct round round = solve(fixture);
    struct placement *placement = round.jobs[0].placement;
    placement->cut_short = true;
    placement->bound = 5;
    if (empty) {
        struct assignment *nothing = assignment_create();
        placement_assign(placement, "a", nothing);
        refcount_release(nothing);
        placement->utility = 0;
    }
    publish(fixture, round);
}

static struct turn *solve_turn(const struct fixture *fixture)
{
    struct solver_settings settings = solver_default_settings();
    struct turn *turn = turn_create(fixture->ledger, "default", &settings, 50);
    turn_solve(turn);
    return turn;
}

static enum turn_result publish_turn(struct fixture *fixture, struct turn *turn)
{
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    turn_publish(turn, &draft);
    commit(fixture, &draft);
    enum turn_result result = turn->result;
    refcount_release(turn);
    return result;
}

static void a_turn_with_better_holders_gives_new_plans(void **state)
{
    struct fixture *fixture = *state;
    place_in_haste(fixture, true);
    assert_int_equal(publish_turn(fixture, solve_turn(fixture)), TURN_IMPROVED);
    assert_plan(fixture, 2, "'fetch':[{'content':'film','item':'1'}]");
    assert_true(placement_of(fixture)->moved == 6 && !placement_of(fixture)->cut_short);
    assert_catches_up(fixture, NULL);
}

static void a_turn_with_a_lower_bound_changes_nothing_else(void **state)
{
    struct fixture *fixture = *state;
    place_in_haste(fixture, false);
    update(fixture, "{'nodes': [{'id': 'b', 'capacity': 11}]}");
    const struct plan *plan = plan_of(fixture, "a");
    assert_int_equal(publish_turn(fixture, solve_turn(fixture)), TURN_TIGHTENED);
    const struct placement *placement = placement_of(fixture);
    assert_true(placement->bound < 5 && placement->moved == 6 && placement->revision == 1);
    assert_ptr_equal(plan_of(fixture, "a"), plan);
    const struct ledger *read = ledger_create();
    catch_up(fixture->store, &read);
    assert_true(((const struct placement *)tree_get(&read->placements, "default"))->last_turn ==
                50);
    refcount_release(read);
}

static void a_turn_never_makes_a_placement_worse(void **state)
{
    struct fixture *fixture = *state;
    place(fixture, network);
    const struct placement *previous = placement_of(fixture);
    struct placement *found = placement_create("default", 1);
    found->nodes[0] = (struct placement_node){"a", 1234, assignment_create()};
    found->bound = 5;
    assert_int_equal(turn_keep_best(found, previous), TURN_UNCHANGED);
    assert_true(found->utility == previous->utility && found->bound == previous->bound);
    assert_true(found->nodes[0].price == previous->nodes[0].price);
    assert_ptr_equal(found->nodes[0].assignment, previous->nodes[0].assignment);
    refcount_release(found);
}

static void a_turn_that_is_overtaken_is_dropped(void **state)
{
    struct fixture *fixture = *state;
    place_in_haste(fixture, true);
    struct turn *fenced = solve_turn(fixture);
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    draft_put_lease(&draft, "default", 7, "another", 3);
    commit(fixture, &draft);
    assert_int_equal(publish_turn(fixture, fenced), TURN_DROPPED);

    struct turn *changed = solve_turn(fixture), *solved = solve_turn(fixture);
    update(fixture, "{'nodes': [{'id': 'a', 'capacity': 5}]}");
    assert_int_equal(publish_turn(fixture, changed), TURN_DROPPED);
    publish(fixture, solve(fixture));
    assert_int_equal(publish_turn(fixture, solved), TURN_DROPPED);
    assert_plan(fixture, 1, "'items':[]");
}

static void turns_double_up_to_the_limit_and_then_end(void **unused)
{
    (void)unused;
    struct solver_settings settings = solver_default_settings();
    struct placement placement = {.algorithm = "auto"};
    assert_true(turn_find_limit(&placement, &settings, 20) == 0);
    placement.cut_short = true;
    assert_true(turn_find_limit(&placement, &settings, 0) == 0);
    const double limits[] = {4, 8, 16, 20, 0};
    for (size_t i = 0; i < ARRAY_LENGTH(limits); i++) {
        placement.last_turn = turn_find_limit(&placement, &settings, 20);
        assert_true(placement.last_turn == limits[i]);
    }
    settings.algorithm = SOLVER_PAPER;
    assert_true(turn_find_limit(&placement, &settings, 20) == 0);
}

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
        WITH_STORE(any_fills_and_pins_read_back_the_same),
        WITH_STORE(a_turn_with_better_holders_gives_new_plans),
        WITH_STORE(a_turn_with_a_lower_bound_changes_nothing_else),
        WITH_STORE(a_turn_never_makes_a_placement_worse),
        WITH_STORE(a_turn_that_is_overtaken_is_dropped),
        cmocka_unit_test(turns_double_up_to_the_limit_and_then_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
