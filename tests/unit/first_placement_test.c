/* The first placement: against brute force, and against the plain "most requested" rule. */
#include "solver/first/first_placement.h"

#include "base/memory.h"
#include "base/random.h"
#include "solver/check/check.h"
#include "solver/first/trim.h"
#include "solver/ranking.h"
#include "support/brute.h"
#include "support/unit.h"

#define GB INT64_C(1000000000)

static double rate_at(const struct instance *instance, uint32_t content, uint32_t node)
{
    struct span askers = instance->contents[content].askers;
    for (uint32_t k = askers.first; k < askers.first + askers.count; k++)
        if (instance->demands[k].node == node)
            return instance->demands[k].value;
    return 0;
}

/* Marks in `kept`, by content, what the node keeps. */
static void keep_most_requested(const struct instance *instance, uint32_t node, bool skips,
                                bool *kept)
{
    struct ranked *order = memory_allocate(instance->content_count, sizeof *order);
    for (uint32_t g = 0; g < instance->content_count; g++)
        order[g] = (struct ranked){rate_at(instance, g, node), g};
    ranking_sort(order, instance->content_count);
    int64_t room = instance->nodes[node].capacity;
    for (uint32_t k = 0; k < instance->content_count && order[k].score > 0; k++) {
        struct span items = instance->contents[order[k].index].items;
        int64_t bytes = 0;
        for (uint32_t i = items.first; i < items.first + items.count; i++)
            bytes += instance->items[i].size;
        if (bytes > room && !skips)
            break;
        kept[order[k].index] = bytes <= room;
        room -= bytes <= room ? bytes : 0;
    }
    free(order);
}

/* It heeds no rule but capacity. */
static struct solution *most_requested(const struct instance *instance, bool skips)
{
    size_t nodes = instance->node_count, contents = instance->content_count;
    bool *kept = memory_allocate(nodes * contents, sizeof *kept);
    struct solution *solution = solution_create(instance, nodes * instance->item_count);
    for (uint32_t node = 0; node < nodes; node++)
        keep_most_requested(instance, node, skips, kept + node * contents);
    for (uint32_t g = 0, count = 0; g < contents; g++) {
        struct span items = instance->contents[g].items;
        for (uint32_t i = items.first; i < items.first + items.count; i++) {
            for (uint32_t node = 0; node < nodes; node++)
                if (kept[node * contents + g])
                    solution->holders[count++] = node;
            solution->first_holder[i + 1] = count;
        }
    }
    free(kept);
    return solution;
}

/* Returns how many of the rule's two forms were valid, and so compared. */
static unsigned compare_with_the_rule(const struct instance *instance, uint64_t seed)
{
    struct solution *first = first_placement_create(instance, NULL);
    unsigned compared = 0;
    for (int skips = 0; skips < 2; skips++) {
        struct solution *plain = most_requested(instance, skips);
        struct check_result result = check_placement(instance, plain);
        uint32_t pins = solution_count_pins(instance, first);
        uint32_t plain_pins = solution_count_pins(instance, plain);
        if (result.fault == CHECK_VALID)
            assert_for_seed(
                seed, pins > plain_pins ||
                          (pins == plain_pins && unit_at_most(result.utility, first->utility)));
        compared += result.fault == CHECK_VALID && result.utility > 0;
        solution_free(plain);
    }
    solution_free(first);
    return compared;
}

/* Every node asks for most contents, with many ties. */
static struct instance *create_town(uint64_t seed, uint32_t node_count, uint32_t content_count)
{
    struct random random = {seed};
    struct instance *instance = instance_create();
    for (uint32_t node = 0; node < node_count; node++) {
        instance_add_node(instance, GB * random_below(&random, 40), seed % 2 ? 0.2 : 0);
        instance_add_neighbor(instance, (node + 1) % node_count, seed % 3 ? 0.6 : 0);
    }
    for (uint32_t g = 0; g < content_count; g++) {
        instance_add_content(instance, (struct instance_rules){INSTANCE_UNLIMITED,
                                                               INSTANCE_UNLIMITED, false, false});
        for (uint32_t node = 0; node < node_count; node++)
            instance_add_asker(instance, node, random_below(&random, 30));
        for (uint32_t left = 1 + random_below(&random, 9); left > 0; left--)
            instance_add_item(instance, 1 + random_below(&random, (uint32_t)GB),
                              random_below(&random, 3) / 2.0, 0);
    }
    return instance;
}

static void never_worse_than_most_requested(void **state)
{
    (void)state;
    unsigned compared = 0;
    for (uint64_t seed = 1; seed <= 30000; seed++) {
        struct instance *instance = tiny_create(seed, TINY_DEMAND | (seed & TINY_EVERYTHING));
        compared += compare_with_the_rule(instance, seed);
        instance_free(instance);
    }
    assert_true(compared > 5000);
    for (uint64_t seed = 1; seed <= 60; seed++) {
        struct instance *instance = create_town(seed, 12, 80);
        assert_int_equal(compare_with_the_rule(instance, seed), 2);
        instance_free(instance);
    }
}

static void keeps_every_rule_and_earns_most_of_the_optimum(void **state)
{
    (void)state;
    double shares = 0;
    unsigned solved = 0, pins = 0, best_pins = 0;
    for (uint64_t seed = 1; seed <= 20000; seed++) {
        struct instance *instance = tiny_create(seed, seed % (TINY_EVERYTHING + 1));
        struct solution *first = first_placement_create(instance, NULL);
        struct brute_placement placement = brute_from_solution(instance, first);
        assert_for_seed(seed, brute_is_valid(instance, &placement));
        assert_for_seed(seed, unit_close(brute_utility(instance, &placement), first->utility));
        assert_for_seed(seed, check_price_bound(instance, first->prices) <= first->bound);
        if (seed <= 500) {
            struct brute_optimum optimum = brute_solve(instance, true);
            assert_for_seed(seed, unit_at_most(brute_solve(instance, false).utility, first->bound));
            shares += optimum.utility > 0 ? smaller(1, first->utility / optimum.utility) : 0;
            solved += optimum.utility > 0;
            pins += solution_count_pins(instance, first);
            best_pins += optimum.pins;
        }
        solution_free(first);
        instance_free(instance);
    }
    assert_true(shares > 0.85 * solved && pins > 0.9 * best_pins);
}

/* The example of docs/algorithm.md: 6 GB that earn 9, and twice 5 GB that earn 5, on 10 GB. */
static void the_price_is_the_critical_ratio(void **state)
{
    (void)state;
    struct instance *instance = instance_create();
    instance_add_node(instance, 10 * GB, 0);
    for (int k = 0; k < 3; k++) {
        instance_add_content(instance, (struct instance_rules){1, 1, false, false});
        instance_add_item(instance, (k ? 5 : 6) * GB, 1, k ? 5 : 9);
    }
    double price = 0;
    assert_true(unit_close(first_placement_price(instance, &price), 13) && unit_close(price, 1));
    instance_free(instance);
}

static void a_spent_budget_places_less(void **state)
{
    (void)state;
    struct instance *instance = create_town(1, 100, 400);
    struct solution *whole = first_placement_create(instance, NULL);
    struct solution *part = first_placement_create(instance, &(struct budget){0, NULL});
    assert_int_equal(check_placement(instance, part).fault, CHECK_VALID);
    assert_true(part->utility < whole->utility && part->bound == whole->bound);
    solution_free(whole);
    solution_free(part);
    instance_free(instance);
}

static void trimming_only_drops_and_only_when_it_must(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 20000; seed++) {
        struct instance *instance = tiny_create(seed, TINY_EVERYTHING);
        struct random random = {~seed};
        struct brute_placement old = {{0}};
        for (uint32_t item = 0; item < instance->item_count; item++)
            old.holders[item] = random_below(&random, 1U << instance->node_count);
        struct solution *start = brute_to_solution(instance, &old);
        struct solution *once = trim_placement(instance, start);
        struct solution *twice = trim_placement(instance, once);
        struct brute_placement kept = brute_from_solution(instance, once);
        struct brute_placement again = brute_from_solution(instance, twice);
        assert_for_seed(seed, brute_is_valid(instance, &kept));
        for (uint32_t item = 0; item < instance->item_count; item++)
            assert_for_seed(seed, !(kept.holders[item] & ~old.holders[item]) &&
                                      again.holders[item] == kept.holders[item]);
        solution_free(start);
        solution_free(once);
        solution_free(twice);
        instance_free(instance);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(never_worse_than_most_requested),
        cmocka_unit_test(keeps_every_rule_and_earns_most_of_the_optimum),
        cmocka_unit_test(the_price_is_the_critical_ratio),
        cmocka_unit_test(trimming_only_drops_and_only_when_it_must),
        cmocka_unit_test(a_spent_budget_places_less),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
