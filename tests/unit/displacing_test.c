/* Changes of the catalogue that are taken back: the purges they cancel, and what is remembered. */
#include "support/unit.h"

#include "base/clock.h"
#include "base/memory.h"
#include "ledger/displacing.h"
#include "ledger/reporting.h"
#include "support/ledgers.h"

#define FILM "{'contents': [{'id': 'film', 'items': [{'id': '1', 'utility': 1, %s}]}]}"

static const char removal[] = "{'remove': {'contents': ['film']}}";
static const char first[] = "'size': 6, 'version': 'first'";
static const char second[] = "'size': 6, 'version': 'second'";
static const char third[] = "'size': 6, 'version': 'third'";

static void set_film(struct fixture *fixture, const char *fields)
{
    char *text = memory_format(FILM, fields);
    update(fixture, text);
    free(text);
    assert_catches_up(fixture, NULL);
}

static void place_film(struct fixture *fixture, const char *fields)
{
    set_film(fixture, fields);
    publish(fixture, solve(fixture));
}

/* A version of 0 is left out. */
static void report(struct fixture *fixture, int64_t version, bool holds)
{
    char *text = memory_format("{\"holds\": {\"film\": [%s]}}", holds ? "1" : "");
    struct report parsed;
    struct error error;
    assert_true(report_parse(text, strlen(text), &parsed, &error));
    parsed.version = version ? version : REPORT_NO_VERSION;
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    assert_true(reporting_apply(&draft, "a", &parsed, (struct reporting_time){0, 1}));
    commit(fixture, &draft);
    assert_catches_up(fixture, NULL);
    report_clear(&parsed);
    free(text);
}

static int64_t planned(const struct fixture *fixture)
{
    return plan_of(fixture, "a")->version;
}

static struct fixture *store_film(void **state)
{
    struct fixture *fixture = *state;
    update(fixture, "{'nodes': [{'id': 'a', 'capacity': 10, 'push_url': 'http://localhost/'}]}");
    place_film(fixture, first);
    report(fixture, planned(fixture), true);
    return fixture;
}

static void assert_replaced(const struct fixture *fixture, bool replaced)
{
    const struct plan *plan = plan_of(fixture, "a");
    assert_int_equal(plan->items->item_count, 1);
    assert_int_equal(tree_count(&plan->purge), replaced);
    assert_int_equal(plan->missing, replaced ? plan->items->used : 0);
}

static void forget(struct fixture *fixture, int64_t seconds_later, size_t most_bytes)
{
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    displacing_forget(&draft, (int64_t)clock_wall() + seconds_later, most_bytes);
    commit(fixture, &draft);
    assert_catches_up(fixture, NULL);
}

static size_t count_remembered(const struct fixture *fixture)
{
    return tree_count(&fixture->ledger->displacements.by_content);
}

static void an_identity_judges_as_the_items_do(void **state)
{
    static const char *const variants[] = {
        "'size': 6",
        "'size': 7",
        "'size': 7, 'estimated': true",
        "'size': 6, 'version': '1'",
        "'size': 6, 'version': '2'",
        "'size': 6, 'url': '/elsewhere'",
        "'size': 6, 'sha256': '0000000000000000000000000000000000000000000000000000000000000001'",
        "'size': 6, 'sha256': '0000000000000000000000000000000000000000000000000000000000000002'",
        "'size': 6, 'files': {'url': '/$Number$', 'count': 2}",
        "'size': 6, 'files': {'url': '/moved/$Number$', 'count': 2}",
        "'size': 6, 'files': {'url': '/$Number$', 'count': 3}",
    };
    struct fixture *fixture = *state;
    const struct content *films[ARRAY_LENGTH(variants)];
    for (size_t i = 0; i < ARRAY_LENGTH(variants); i++) {
        set_film(fixture, variants[i]);
        films[i] = refcount_retain(state_content(fixture->ledger->state, "film"));
    }
    for (size_t i = 0; i < ARRAY_LENGTH(variants); i++) {
        const struct item *item = films[i]->items->items;
        struct item_identity identity = item_identity_of(item);
        assert_false(item_identity_matches(&(struct item_identity){0}, item));
        for (size_t j = 0; j < ARRAY_LENGTH(variants); j++)
            assert_int_equal(item_identity_matches(&identity, films[j]->items->items),
                             item_same_bytes(item, films[j]->items->items));
    }
    for (size_t i = 0; i < ARRAY_LENGTH(variants); i++)
        refcount_release(films[i]);
}

static void only_the_same_bytes_cancel_a_removal(void **state)
{
    struct fixture *fixture = store_film(state);
    place(fixture, removal);
    assert_int_equal(tree_count(&plan_of(fixture, "a")->purge), 1);
    place_film(fixture, first);
    assert_replaced(fixture, false);
    place(fixture, removal);
    place_film(fixture, second);
    assert_replaced(fixture, true);
    place(fixture, removal);
    place_film(fixture, second);
    assert_replaced(fixture, true);
    place_film(fixture, first);
    assert_replaced(fixture, false);
}

static void a_correction_before_the_solve_makes_no_plan(void **state)
{
    struct fixture *fixture = store_film(state);
    set_film(fixture, second);
    place_film(fixture, first);
    assert_replaced(fixture, false);
    assert_int_equal(planned(fixture), 1);
    assert_int_equal(tree_count(&ledger_progress(fixture->ledger, "a")->old_copies), 0);
}

static void a_correction_counts_until_the_node_shows_that_it_came_too_late(void **state)
{
    struct fixture *fixture = store_film(state);
    place_film(fixture, second);
    int64_t mistaken = planned(fixture);
    place_film(fixture, first);
    report(fixture, mistaken - 1, true);
    report(fixture, 0, true);
    assert_replaced(fixture, false);
    report(fixture, mistaken, true);
    assert_replaced(fixture, true);
    report(fixture, planned(fixture), true);
    assert_replaced(fixture, false);
    assert_int_equal(tree_count(&ledger_progress(fixture->ledger, "a")->old_copies), 0);
}

static void a_node_that_has_moved_on_does_not_have_the_first_bytes(void **state)
{
    struct fixture *fixture = store_film(state);
    place_film(fixture, second);
    int64_t between = planned(fixture);
    place_film(fixture, third);
    report(fixture, between, true);
    place_film(fixture, first);
    assert_replaced(fixture, true);

    report(fixture, planned(fixture), true);
    place_film(fixture, second);
    report(fixture, planned(fixture), true);
    place(fixture, removal);
    place_film(fixture, first);
    assert_replaced(fixture, true);
}

static void an_accepted_replacement_is_not_cancelled(void **state)
{
    struct fixture *fixture = store_film(state);
    place_film(fixture, second);
    accept_plans(fixture);
    place_film(fixture, first);
    assert_replaced(fixture, true);
}

static void what_is_forgotten_counts_as_replaced(void **state)
{
    struct fixture *fixture = store_film(state);
    place(fixture, removal);
    forget(fixture, DISPLACING_SECONDS / 2, DISPLACING_MOST_BYTES);
    assert_int_equal(count_remembered(fixture), 1);
    forget(fixture, DISPLACING_SECONDS, DISPLACING_MOST_BYTES);
    assert_int_equal(count_remembered(fixture), 0);
    assert_int_equal(fixture->ledger->displacements.size, 0);
    place_film(fixture, first);
    assert_replaced(fixture, true);
}

static void the_oldest_are_forgotten_first(void **state)
{
    struct fixture *fixture = store_film(state);
    for (int i = 0; i < 2 * DISPLACING_MOST_OF_A_CONTENT; i++)
        place_film(fixture, i % 2 ? first : second);
    assert_int_equal(count_remembered(fixture), DISPLACING_MOST_OF_A_CONTENT);
    place(fixture, removal);
    while (count_remembered(fixture) > 1)
        forget(fixture, 0, fixture->ledger->displacements.size - 1);
    const struct displacement *last = tree_first(&fixture->ledger->displacements.by_age).value;
    assert_int_equal(last->revision, fixture->ledger->state->revision);
}

/* Either node would do, so only the memory of the old place can choose "b". */
static void a_copy_returns_to_its_last_node(void **state)
{
    static const char film[] = "{'contents': [{'id': 'film', 'max_copies': 1, 'only_on': %s,"
                               " 'items': [{'id': '1', 'size': 6, 'utility': 1}]}]}";
    struct fixture *fixture = *state;
    update(fixture, "{'nodes': [{'id': 'a', 'capacity': 10}, {'id': 'b', 'capacity': 10}]}");
    char *anywhere = memory_format(film, "null"), *mistyped = memory_format(film, "['x']");
    for (int i = 0; i < 4; i++) {
        const char *home = i % 2 ? "a" : "b";
        place(fixture, anywhere);
        char *drain = memory_format("{'nodes': [{'id': '%s', 'drain': true}]}", i % 2 ? "b" : "a");
        place(fixture, drain);
        place(fixture, "{'nodes': [{'id': 'a', 'drain': false}, {'id': 'b', 'drain': false}]}");
        update(fixture, i < 2 ? removal : mistyped);
        struct round in_between = solve(fixture);
        update(fixture, anywhere);
        publish(fixture, in_between);
        assert_int_equal(plan_of(fixture, home)->items->item_count, 0);
        publish(fixture, solve(fixture));
        assert_int_equal(plan_of(fixture, home)->items->item_count, 1);
        assert_catches_up(fixture, NULL);
        free(drain);
    }
    free(anywhere);
    free(mistyped);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_STORE(an_identity_judges_as_the_items_do),
        WITH_STORE(only_the_same_bytes_cancel_a_removal),
        WITH_STORE(a_correction_before_the_solve_makes_no_plan),
        WITH_STORE(a_correction_counts_until_the_node_shows_that_it_came_too_late),
        WITH_STORE(a_node_that_has_moved_on_does_not_have_the_first_bytes),
        WITH_STORE(an_accepted_replacement_is_not_cancelled),
        WITH_STORE(what_is_forgotten_counts_as_replaced),
        WITH_STORE(the_oldest_are_forgotten_first),
        WITH_STORE(a_copy_returns_to_its_last_node),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
