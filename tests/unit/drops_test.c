/* What a change is known to drop before a solve, against what the solve then drops. */
#include "support/unit.h"

#include <string.h>

#include "base/memory.h"
#include "ledger/drops.h"
#include "support/ledgers.h"

#define FILM "{'id': 'film', 'items': [{'id': 1, 'size': 10}, {'id': 2, 'size': 1}]}"

/* Each node places the film, 11 bytes. Besides, `a` places the clip and only holds the dud. */
static const char network[] =
    "{'nodes': [{'id': 'a', 'capacity': 200, 'demand': {'film': 1, 'clip': 1},"
    "            'holds': {'film': [1], 'dud': [1], 'unknown': [1]}},"
    "           {'id': 'b', 'capacity': 200, 'demand': {'film': 1}},"
    "           {'id': 'w', 'capacity': 200, 'demand': {'film': 1}, 'zone': 'west'}],"
    " 'contents': [" FILM ", {'id': 'clip', 'items': [{'id': 1, 'size': 100}]},"
    "              {'id': 'dud', 'items': [{'id': 1, 'size': 1000}]}]}";

static int64_t predict(const struct fixture *fixture, const char *text)
{
    struct update *parsed = parse_update(text);
    struct error error;
    struct change change;
    assert_true(change_apply(fixture->ledger->state, parsed, &change, &error));
    int64_t bytes = drops_predict(fixture->ledger, &change);
    change_free(&change);
    update_free(parsed);
    return bytes;
}

static void each_kind_of_write_is_counted_once(void **state)
{
    static const struct {
        int64_t bytes;
        const char *text;
    } cases[] = {
        {0, network},
        {0, "{'nodes': [{'id': 'a', 'demand': null, 'capacity': 111}]}"},
        {0, "{'contents': [{'id': 'film', 'only_on': ['a', 'b', 'w'], 'max_copies': 2}]}"},
        {0, "{'contents': [{'id': 'clip', 'items': [{'id': 0, 'size': 5},"
            " {'id': 1, 'size': 100, 'url': '/moved'}]}]}"},
        {33, "{'remove': {'contents': ['film']}}"},
        {1000, "{'remove': {'contents': ['dud', 'unknown']}}"},
        {3, "{'contents': [{'id': 'film', 'items': [{'id': 1, 'size': 10}]}]}"},
        {30, "{'contents': [{'id': 'film', 'items': [{'id': 2, 'size': 1},"
             " {'id': 1, 'size': 9}]}]}"},
        {33, "{'contents': [{'id': 'film', 'only_on': ['typo']}]}"},
        {22, "{'contents': [{'id': 'film', 'only_on': ['a']}]}"},
        {11, "{'contents': [{'id': 'film', 'max_copies': 1}]}"},
        {3, "{'contents': [{'id': 'film', 'max_per_node': 1}]}"},
        {111, "{'remove': {'nodes': ['a']}}"},
        {111, "{'nodes': [{'id': 'a', 'drain': true}]}"},
        {111, "{'nodes': [{'id': 'a', 'zone': 'west'}]}"},
        {11, "{'nodes': [{'id': 'a', 'capacity': 100}]}"},
        {133, "{'remove': {'nodes': ['a'], 'contents': ['film']}}"},
        {33, "{'nodes': [{'id': 'a', 'capacity': 100}], 'remove': {'contents': ['film']}}"},
        {11, "{'nodes': [{'id': 'b', 'drain': true}],"
             " 'contents': [{'id': 'film', 'max_copies': 1}]}"},
    };
    place(*state, network);
    assert_int_equal(drops_sum_placed(((struct fixture *)*state)->ledger), 133);
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        if (predict(*state, cases[i].text) != cases[i].bytes)
            fail_msg("%lld bytes for %s", (long long)predict(*state, cases[i].text), cases[i].text);
}

static void what_an_unsolved_write_dropped_is_not_counted_again(void **state)
{
    place(*state, network);
    update(*state, "{'nodes': [{'id': 'w', 'capacity': 4}], 'contents': [{'id': 'film',"
                   " 'only_on': ['a', 'w'], 'items': [{'id': 1, 'size': 10}]}]}");
    assert_int_equal(predict(*state, "{'nodes': [{'id': 'w', 'demand': null}]}"), 0);
    assert_int_equal(predict(*state, "{'remove': {'contents': ['film']}}"), 20);
}

static void a_limit_is_a_size_a_share_or_both(void **state)
{
    place(*state, network);
    const struct ledger *ledger = ((struct fixture *)*state)->ledger;
    assert_false(drops_exceed_in((struct drop_limit){0, 1}, INT64_MAX, ledger));
    assert_false(drops_exceed_in((struct drop_limit){0, 0}, 0, ledger));
    assert_true(drops_exceed_in((struct drop_limit){0, 0}, 1, ledger));
    assert_false(drops_exceed_in((struct drop_limit){66, 0.5}, 66, ledger));
    assert_true(drops_exceed_in((struct drop_limit){65, 0.5}, 66, ledger));
    assert_true(drops_exceed_in((struct drop_limit){67, 0.5}, 67, ledger));
}

static char *write_at_random(struct random *random)
{
    uint32_t node = random_below(random, 4), content = random_below(random, 4);
    char *entry = memory_format(
        "'nodes': [{'id': %u, 'capacity': %u, 'zone': %u, 'drain': %s,"
        " 'demand': {'0': 1, '1': 2, '2': 3, '3': 4}}],"
        "'contents': [{'id': %u, 'max_copies': %u, 'max_per_node': %u, 'only_on': %s,"
        " 'items': [{'id': 0, 'size': %u}, {'id': %u, 'size': 2}]}]",
        node, 4 * random_below(random, 6), random_below(random, 4) / 3,
        random_below(random, 8) ? "false" : "true", content, 1 + random_below(random, 3),
        1 + random_below(random, 3), random_below(random, 4) ? "null" : "[0, 1]",
        1 + random_below(random, 4) / 3, 1 + random_below(random, 4) / 3);
    char *text = random_below(random, 6)
                     ? memory_format("{%s}", entry)
                     : memory_format("{%s, 'remove': {'nodes': [%u], 'contents': [%u]}}", entry,
                                     (node + 1) % 4, (content + 1) % 4);
    free(entry);
    return text;
}

static void no_solve_drops_less_than_was_predicted(void **state)
{
    struct fixture *fixture = *state;
    struct random random = {1};
    int64_t all_predicted = 0, all_dropped = 0;
    for (unsigned step = 0; step < 300; step++) {
        char *text = write_at_random(&random);
        int64_t predicted = predict(fixture, text), expected = drops_sum_placed(fixture->ledger);
        update(fixture, text);
        free(text);
        struct round round = solve(fixture);
        int64_t dropped = 0;
        for (size_t i = 0; i < round.count; i++) {
            dropped += round.jobs[i].placement->dropped;
            expected += round.jobs[i].placement->moved;
        }
        publish(fixture, round);
        assert_for_seed(step, predicted <= dropped);
        assert_for_seed(step, drops_sum_placed(fixture->ledger) == expected - dropped);
        all_predicted += predicted;
        all_dropped += dropped;
    }
    assert_true(all_predicted > all_dropped / 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_STORE(each_kind_of_write_is_counted_once),
        WITH_STORE(what_an_unsolved_write_dropped_is_not_counted_again),
        WITH_STORE(a_limit_is_a_size_a_share_or_both),
        WITH_STORE(no_solve_drops_less_than_was_predicted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
