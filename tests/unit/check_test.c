/* The independent checker, against the problem's plain definition. */
#include "solver/check/check.h"

#include "base/memory.h"
#include "base/random.h"
#include "support/brute.h"
#include "support/unit.h"

#define GB INT64_C(1000000000)

static const struct instance_rules no_rules = {INSTANCE_UNLIMITED, INSTANCE_UNLIMITED, false,
                                               false};

/* Mostly whole contents with few copies, so that a good share is valid. */
static struct brute_placement draw_placement(const struct instance *instance, struct random *random)
{
    struct brute_placement placement = {{0}};
    for (uint32_t content = 0; content < instance->content_count; content++) {
        struct span items = instance->contents[content].items;
        uint32_t copies = random_below(random, 2) * (1 + random_below(random, 3));
        for (uint32_t item = items.first; item < items.first + items.count; item++)
            for (uint32_t k = random_below(random, 20) == 0; k < copies; k++)
                placement.holders[item] |= 1U << random_below(random, instance->node_count);
    }
    return placement;
}

static void draw_prices(uint64_t seed, double prices[TINY_MAX_NODES])
{
    struct random random = {~seed};
    for (uint32_t node = 0; node < TINY_MAX_NODES; node++)
        prices[node] = random_below(&random, 4) == 0 ? 0 : 10 * random_unit(&random);
}

static struct check_result check(const struct instance *instance, struct brute_placement placement)
{
    struct solution *solution = brute_to_solution(instance, &placement);
    struct check_result result = check_placement(instance, solution);
    solution_free(solution);
    return result;
}

static void rules_and_utility_follow_the_definition(void **state)
{
    (void)state;
    unsigned seen[CHECK_OVER_CAPACITY + 1] = {0};
    for (uint64_t seed = 1; seed <= 3000; seed++) {
        struct instance *instance = tiny_create(seed, TINY_EVERYTHING);
        struct random random = {~seed};
        for (int round = 0; round < 30; round++) {
            struct brute_placement placement = draw_placement(instance, &random);
            struct check_result result = check(instance, placement);
            bool valid = brute_is_valid(instance, &placement);
            assert_for_seed(seed, (result.fault == CHECK_VALID) == valid);
            if (valid)
                assert_for_seed(seed,
                                unit_close(result.utility, brute_utility(instance, &placement)));
            seen[result.fault]++;
        }
        instance_free(instance);
    }
    for (size_t fault = 0; fault < ARRAY_LENGTH(seen); fault++)
        assert_true(fault == CHECK_REPEATED_COPY || seen[fault] > 100);
}

static void bound_for_one_copy_is_exact(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 20000; seed++) {
        struct instance *instance = tiny_create(seed, TINY_ONE_COPY | TINY_PINS);
        double prices[TINY_MAX_NODES];
        draw_prices(seed, prices);
        assert_for_seed(seed, unit_close(check_price_bound(instance, prices),
                                         brute_price_bound(instance, prices)));
        instance_free(instance);
    }
}

static void bound_covers_every_set_of_copies(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 10000; seed++) {
        struct instance *instance = tiny_create(seed, TINY_EVERYTHING);
        double prices[TINY_MAX_NODES];
        draw_prices(seed, prices);
        double bound = check_price_bound(instance, prices);
        assert_for_seed(seed, unit_at_most(brute_price_bound(instance, prices), bound));
        assert_for_seed(seed, bound <= check_coarse_bound(instance, prices));
        if (seed <= 300)
            assert_for_seed(seed, unit_at_most(brute_solve(instance, false).utility, bound));
        instance_free(instance);
    }
}

/* Each node lists the next and node 0, the hub. Content g is asked for at every (g + 1)th node. */
static struct instance *create_ring(uint32_t node_count, uint32_t content_count)
{
    struct instance *instance = instance_create();
    for (uint32_t node = 0; node < node_count; node++) {
        instance_add_node(instance, 1000 * GB, 0.25);
        if (node + 1 < node_count)
            instance_add_neighbor(instance, node + 1, 0.75);
        if (node > 0)
            instance_add_neighbor(instance, 0, 0.5);
    }
    for (uint32_t content = 0; content < content_count; content++) {
        instance_add_content(instance, no_rules);
        for (uint32_t node = 0; node < node_count; node += content + 1)
            instance_add_asker(instance, node, 1);
        instance_add_item(instance, GB, 1, 0);
    }
    return instance;
}

/* The first contents are read through the reversed lists, and the last through their askers'. */
static void dense_and_sparse_demand_are_counted_alike(void **state)
{
    (void)state;
    const uint32_t nodes = 200, contents = 100, holder = 61;
    struct instance *instance = create_ring(nodes, contents);
    struct solution *solution = solution_create(instance, 2 * (size_t)contents);
    double expected = 0;
    for (uint32_t content = 0; content < contents; content++) {
        solution->first_holder[content + 1] = 2 * (content + 1);
        solution->holders[solution->first_holder[content]] = holder;
        for (uint32_t node = 0; node < nodes; node += content + 1)
            expected += node == 0 || node == holder ? 1 : node + 1 == holder ? 0.75 : 0.5;
    }
    assert_true(unit_close(check_placement(instance, solution).utility, expected));
    assert_true(unit_close(check_utility(instance, solution), expected));
    solution_free(solution);
    instance_free(instance);
}

static void a_spent_budget_gives_a_weaker_bound(void **state)
{
    (void)state;
    double prices[200];
    struct instance *instance = create_ring(ARRAY_LENGTH(prices), 100);
    for (size_t node = 0; node < ARRAY_LENGTH(prices); node++)
        prices[node] = 0.4 + 0.1 * (double)(node % 3);
    double bound = check_price_bound(instance, prices);
    double hurried = check_price_bound_within(instance, prices, &(struct budget){0, NULL});
    assert_true(bound < hurried && hurried <= check_coarse_bound(instance, prices));
    assert_true(check_price_bound_within(instance, prices, &(struct budget){1e12, NULL}) == bound);
    instance_free(instance);
}

static void second_copy_pays_with_one_asker(void **state)
{
    (void)state;
    struct instance *instance = instance_create();
    instance_add_node(instance, GB, 0);
    instance_add_node(instance, GB, 0);
    instance_add_content(instance, no_rules);
    instance_add_asker(instance, 0, 3);
    instance_add_item(instance, GB, 1, 0);
    instance_add_utility(instance, 1, 4);
    assert_true(unit_close(check(instance, (struct brute_placement){{3}}).utility, 7));
    assert_true(unit_at_most(7, check_price_bound(instance, (double[]){0, 0})));
    instance_free(instance);
}

static void assert_fault(struct check_result result, enum check_fault fault, uint32_t content)
{
    assert_int_equal(result.fault, fault);
    assert_int_equal(result.content, content);
}

static void faults_name_their_place(void **state)
{
    (void)state;
    struct instance *instance = instance_create();
    instance_add_node(instance, 10, 0);
    instance_add_node(instance, 10, 0);
    instance_add_node(instance, 10, 0);
    instance_add_content(instance, no_rules);
    instance_add_item(instance, 10, 1, 1);
    instance_add_content(instance, (struct instance_rules){1, 1, false, true});
    instance_add_allowed(instance, 1);
    instance_add_allowed(instance, 2);
    instance_add_item(instance, 1, 1, 1);
    instance_add_item(instance, 1, 1, 1);

    struct check_result result = check(instance, (struct brute_placement){{0, 2, 1}});
    assert_fault(result, CHECK_NOT_ALLOWED, 1);
    assert_true(result.item == 2 && result.node == 0);
    result = check(instance, (struct brute_placement){{0, 6, 2}});
    assert_fault(result, CHECK_TOO_MANY_COPIES, 1);
    assert_int_equal(result.item, 1);
    result = check(instance, (struct brute_placement){{0, 4, 4}});
    assert_fault(result, CHECK_TOO_MANY_ON_NODE, 1);
    assert_int_equal(result.node, 2);
    result = check(instance, (struct brute_placement){{0, 2, 0}});
    assert_fault(result, CHECK_PLACED_IN_PART, 1);
    assert_int_equal(result.item, 2);
    result = check(instance, (struct brute_placement){{4, 2, 4}});
    assert_true(result.fault == CHECK_OVER_CAPACITY && result.node == 2);

    struct solution *solution = brute_to_solution(instance, &(struct brute_placement){{6}});
    solution->holders[1] = solution->holders[0];
    assert_fault(check_placement(instance, solution), CHECK_REPEATED_COPY, 0);
    solution->holders[1] = instance->node_count;
    assert_fault(check_placement(instance, solution), CHECK_NOT_ALLOWED, 0);
    solution_free(solution);
    instance_free(instance);
}

static void sizes_that_sum_to_two_to_the_64_do_not_wrap(void **state)
{
    (void)state;
    const uint32_t count = 2048;
    struct instance *instance = instance_create();
    instance_add_node(instance, INT64_C(1) << 53, 0);
    instance_add_content(instance, no_rules);
    for (uint32_t item = 0; item < count; item++)
        instance_add_item(instance, INT64_C(1) << 53, 1, 1);
    struct solution *solution = solution_create(instance, count);
    for (uint32_t item = 0; item <= count; item++)
        solution->first_holder[item] = item;
    assert_int_equal(check_placement(instance, solution).fault, CHECK_OVER_CAPACITY);
    solution_free(solution);
    instance_free(instance);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rules_and_utility_follow_the_definition),
        cmocka_unit_test(bound_for_one_copy_is_exact),
        cmocka_unit_test(bound_covers_every_set_of_copies),
        cmocka_unit_test(dense_and_sparse_demand_are_counted_alike),
        cmocka_unit_test(a_spent_budget_gives_a_weaker_bound),
        cmocka_unit_test(second_copy_pays_with_one_asker),
        cmocka_unit_test(faults_name_their_place),
        cmocka_unit_test(sizes_that_sum_to_two_to_the_64_do_not_wrap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
