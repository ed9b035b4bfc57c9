/* The pricing pass: vector kernels against the portable one, gradients, and the prices found. */
#include "solver/prices/pricing.h"

#include "base/memory.h"
#include "base/random.h"
#include "solver/check/check.h"
#include "solver/prices/pass.h"
#include "support/unit.h"

enum {
    NODES = 24
};

/* Dense rows, sparse rows and shared rows with extra copies, by turns; some items fit few nodes. */
static void add_content(struct instance *instance, struct random *random, unsigned kind)
{
    instance_add_content(
        instance, (struct instance_rules){INSTANCE_UNLIMITED, INSTANCE_UNLIMITED, false, false});
    for (uint32_t node = random_below(random, 5); kind == 2 && node < NODES; node += 5)
        instance_add_asker(instance, node, 2 * random_unit(random));
    for (uint32_t left = 1 + random_below(random, 4); left > 0; left--) {
        double gigabytes = 1 + 9 * random_unit(random);
        instance_add_item(instance, (int64_t)(gigabytes * INSTANCE_GB), 1,
                          gigabytes * random_unit(random));
        for (uint32_t node = 0; kind < 2 && node < NODES; node++)
            if (kind == 0 || random_below(random, 4) == 0)
                instance_add_utility(instance, node, gigabytes * 3 * random_unit(random));
    }
}

static struct instance *create_mixed(uint64_t seed, uint32_t contents)
{
    struct random random = {seed};
    struct instance *instance = instance_create();
    for (uint32_t node = 0; node < NODES; node++) {
        double gigabytes = node == 3 ? 5 : contents * (0.1 + 0.3 * random_unit(&random));
        instance_add_node(instance, (int64_t)((seed % 2 && node == 3 ? 50 : gigabytes) * 1e9), 0.2);
        instance_add_neighbor(instance, (node + 1) % NODES, 0.7);
    }
    for (uint32_t content = 0; content < contents; content++)
        add_content(instance, &random, 3 * content / contents);
    return instance;
}

struct fixture {
    struct instance *instance;
    struct presolved *presolved;
    uint8_t *choices;
    struct pricing pricing;
};

static struct fixture price(struct instance *instance, unsigned threads, double coldest)
{
    struct presolved *presolved = presolved_create(instance, NULL);
    uint8_t *choices = memory_allocate(instance->content_count, 1);
    struct pricing pricing = {.presolved = presolved,
                              .kernel = kernel_choose(NULL),
                              .thread_pool = thread_pool_create(threads),
                              .choices = choices,
                              .patterns = presolved->has_copies ? patterns_create(presolved) : NULL,
                              .prices = memory_allocate(instance->node_count, sizeof(double))};
    pricing_guess(&pricing);
    pricing_run(&pricing, 0.2, coldest, &(struct budget){INFINITY, NULL});
    return (struct fixture){instance, presolved, choices, pricing};
}

static void release(struct fixture *fixture)
{
    patterns_free(fixture->pricing.patterns);
    thread_pool_free(fixture->pricing.thread_pool);
    free(fixture->pricing.prices);
    free(fixture->choices);
    presolved_free(fixture->presolved);
    instance_free(fixture->instance);
}

static struct table *lay_out(const struct fixture *fixture, double *point)
{
    const struct pricing *pricing = &fixture->pricing;
    for (uint32_t node = 0; node < NODES; node++)
        point[node] = pricing->prices[node] / pricing->unit * (1 + 0.01 * (node % 3));
    return table_create(&(struct table_source){fixture->presolved, pricing->patterns,
                                               fixture->choices, pricing->prices, INFINITY,
                                               pricing->unit, NULL},
                        pricing->thread_pool);
}

static double run_pass(const struct table *table, const struct kernel *kernel,
                       struct thread_pool *thread_pool, const double *point, double temperature,
                       double *gradient)
{
    struct pass *pass = pass_create(table, kernel, thread_pool);
    double value = pass_run(pass, point, temperature, gradient);
    pass_free(pass);
    return value;
}

static void vector_kernels_and_threads_agree_with_the_portable_pass(void **state)
{
    (void)state;
    static const char *const names[] = {"portable", "avx2", "avx512"};
    static const double temperatures[] = {0.3, 0.02, 0.001};
    assert_null(kernel_choose("abacus"));
    for (uint64_t seed = 1; seed <= 2; seed++) {
        struct fixture fixture = price(create_mixed(seed, 3000), 3, 0.05);
        double point[NODES], expected[NODES], gradient[NODES];
        struct table *table = lay_out(&fixture, point);
        for (size_t k = 0; k < ARRAY_LENGTH(names) * ARRAY_LENGTH(temperatures); k++) {
            const struct kernel *kernel = kernel_choose(names[k / ARRAY_LENGTH(temperatures)]);
            double temperature = temperatures[k % ARRAY_LENGTH(temperatures)];
            if (!kernel)
                continue;
            double plain = run_pass(table, &kernel_portable, NULL, point, temperature, expected);
            double value =
                run_pass(table, kernel, fixture.pricing.thread_pool, point, temperature, gradient);
            assert_for_seed(seed, fabs(value - plain) <= 1e-6 * plain);
            for (uint32_t node = 0; node < NODES; node++)
                assert_for_seed(seed, fabs(gradient[node] - expected[node]) <=
                                          1e-6 * fixture.presolved->total_capacity);
        }
        table_free(table);
        release(&fixture);
    }
}

static void the_gradient_is_the_slope_of_the_value(void **state)
{
    (void)state;
    struct fixture fixture = price(create_mixed(4, 200), 1, 0.05);
    double point[NODES], gradient[NODES], ignored[NODES];
    struct table *table = lay_out(&fixture, point);
    const struct kernel *kernel = fixture.pricing.kernel;
    run_pass(table, kernel, NULL, point, 0.1, gradient);
    for (uint32_t node = 0; node < NODES; node++) {
        point[node] += 0.002;
        double above = run_pass(table, kernel, NULL, point, 0.1, ignored);
        point[node] -= 0.004;
        double below = run_pass(table, kernel, NULL, point, 0.1, ignored);
        point[node] += 0.002;
        assert_true(fabs((above - below) / 0.004 - gradient[node]) <=
                    2e-4 * fixture.presolved->total_capacity);
    }
    table_free(table);
    release(&fixture);
}

/* One node: the best price is the density of the content that the capacity cuts through. */
static void a_knapsack_is_priced_at_its_critical_item(void **state)
{
    (void)state;
    struct instance *instance = instance_create();
    instance_add_node(instance, 25000000001, 0);
    for (int density = 1; density <= 5; density++) {
        instance_add_content(instance, (struct instance_rules){1, 1, false, false});
        instance_add_item(instance, 10000000000 + density, 1, 10 * density);
    }
    struct fixture fixture = price(instance, 1, 0.0004);
    double found = fixture.pricing.prices[0] * INSTANCE_GB;
    assert_true(fabs(found - 3) < 0.01);
    assert_true(fabs(check_price_bound(instance, &found) - 105) < 0.05);
    release(&fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vector_kernels_and_threads_agree_with_the_portable_pass),
        cmocka_unit_test(the_gradient_is_the_slope_of_the_value),
        cmocka_unit_test(a_knapsack_is_priced_at_its_critical_item),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
