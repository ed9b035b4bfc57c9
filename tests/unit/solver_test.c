/* The solver through its interface: against brute force, and at the edges. */
#include "solver/solver.h"

#include <pthread.h>
#include <sched.h>

#include "base/memory.h"
#include "base/random.h"
#include "solver/check/check.h"
#include "support/brute.h"
#include "support/unit.h"

#define GB INT64_C(1000000000)
#define LARGEST_SIZE (INT64_C(1) << 53)

static const struct instance_rules one_copy = {1, INSTANCE_UNLIMITED, false, false};

/* The clock never cuts these runs, so they are repeatable however slow the machine is. */
static struct solver_settings patient_settings(uint64_t seed)
{
    struct solver_settings settings = solver_default_settings();
    settings.time_limit = 3600;
    settings.threads = 1;
    settings.seed = seed;
    return settings;
}

/* What holds for every answer, whatever its quality. */
static void assert_sound(const struct solver_job *job, uint64_t seed)
{
    if (job->status != SOLVER_SOLVED)
        fail_msg("seed %llu: %s", (unsigned long long)seed, job->message);
    const struct solution *solution = job->solution;
    struct check_result result = check_placement(job->instance, solution);
    assert_for_seed(seed, result.fault == CHECK_VALID);
    assert_for_seed(seed, unit_close(result.utility, solution->utility));
    assert_for_seed(seed, isfinite(solution->bound));
    assert_for_seed(seed, unit_at_most(solution->utility, solution->bound));
    for (uint32_t node = 0; node < job->instance->node_count; node++)
        assert_for_seed(seed, isfinite(solution->prices[node]) && solution->prices[node] >= 0);
    if (solution->proof == SOLUTION_PROOF_PRICES)
        assert_for_seed(seed, unit_at_most(check_price_bound(job->instance, solution->prices),
                                           solution->bound));
}

static struct solution *solve(const struct instance *instance, struct solver_settings settings)
{
    struct solver_job job = {.instance = instance};
    solver_solve(&job, 1, &settings);
    assert_sound(&job, settings.seed);
    return job.solution;
}

/* The most pins, then the most utility; and a bound that covers placements without the pins. */
static void compare_with_brute_force(const struct instance *instance,
                                     const struct solution *solution, uint64_t seed)
{
    struct brute_placement placement = brute_from_solution(instance, solution);
    assert_for_seed(seed, brute_is_valid(instance, &placement));
    assert_for_seed(seed, unit_close(brute_utility(instance, &placement), solution->utility));
    struct brute_optimum optimum = brute_solve(instance, true);
    uint32_t pins = 0;
    for (uint32_t k = 0; k < instance->content_count; k++)
        pins += instance->contents[k].rules.pinned &&
                solution_copies(solution, instance->contents[k].items.first);
    assert_for_seed(seed, pins == optimum.pins);
    assert_for_seed(seed, unit_close(solution->utility, optimum.utility));
    assert_for_seed(seed, unit_at_most(brute_solve(instance, false).utility, solution->bound));
}

static void every_combination_of_features_comes_out_optimal(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= UINT64_C(15) * (TINY_EVERYTHING + 1); seed++) {
        struct instance *instance = tiny_create(seed, seed % (TINY_EVERYTHING + 1));
        struct solution *solution = solve(instance, patient_settings(seed));
        compare_with_brute_force(instance, solution, seed);
        solution_free(solution);
        instance_free(instance);
    }
}

static void zones_are_solved_apart(void **state)
{
    (void)state;
    struct instance *instances[12];
    struct solver_job jobs[ARRAY_LENGTH(instances)];
    for (size_t zone = 0; zone < ARRAY_LENGTH(jobs); zone++) {
        instances[zone] = tiny_create(zone, TINY_EVERYTHING);
        jobs[zone] = (struct solver_job){.instance = instances[zone]};
    }
    struct solver_settings settings = patient_settings(1);
    settings.threads = 3;
    solver_solve(jobs, 0, &settings);
    solver_solve(jobs, ARRAY_LENGTH(jobs), &settings);
    for (size_t zone = 0; zone < ARRAY_LENGTH(jobs); zone++) {
        assert_sound(&jobs[zone], zone);
        compare_with_brute_force(instances[zone], jobs[zone].solution, zone);
        solution_free(jobs[zone].solution);
        instance_free(instances[zone]);
    }
}

/* Each item has its own utility on each node: far too hard to be proved optimal. */
static struct instance *create_dense(uint32_t node_count, uint32_t content_count)
{
    struct random random = {7};
    struct instance *instance = instance_create();
    for (uint32_t node = 0; node < node_count; node++)
        instance_add_node(instance, 10 * GB * content_count / node_count, 0);
    for (uint32_t content = 0; content < content_count; content++) {
        instance_add_content(instance, one_copy);
        for (uint32_t left = 1 + random_below(&random, 5); left > 0; left--) {
            double gigabytes = 1 + 15 * random_unit(&random);
            instance_add_item(instance, (int64_t)(gigabytes * INSTANCE_GB), 1, 0);
            for (uint32_t node = 0; node < node_count; node++)
                instance_add_utility(instance, node, gigabytes * 2 * random_unit(&random));
        }
    }
    return instance;
}

static void same_seed_gives_same_answer(void **state)
{
    (void)state;
    struct instance *instance = create_dense(10, 200);
    for (unsigned threads = 1; threads <= 2; threads++) {
        struct solver_settings settings = patient_settings(5);
        settings.threads = threads;
        settings.gap = 0.01;
        struct solution *first = solve(instance, settings);
        struct solution *second = solve(instance, settings);
        assert_true(first->utility >= 0.98 * first->bound);
        assert_true(first->utility == second->utility && first->bound == second->bound);
        assert_memory_equal(first->first_holder, second->first_holder,
                            (instance->item_count + 1) * sizeof(uint32_t));
        assert_memory_equal(first->holders, second->holders,
                            first->first_holder[instance->item_count] * sizeof(uint32_t));
        solution_free(first);
        solution_free(second);
    }
    instance_free(instance);
}

static void time_limit_ends_an_endless_search(void **state)
{
    (void)state;
    static const double limits[] = {0, 0.001, 0.05};
    struct instance *instance = create_dense(20, 300);
    struct solver_settings settings = patient_settings(1);
    settings.gap = 0;
    for (size_t k = 0; k < ARRAY_LENGTH(limits); k++) {
        settings.time_limit = limits[k];
        solution_free(solve(instance, settings));
    }
    instance_free(instance);
}

static void *cancel_after_a_while(void *flag)
{
    for (int round = 0; round < 200; round++)
        sched_yield();
    atomic_store((atomic_bool *)flag, true);
    return NULL;
}

static void cancelling_ends_an_endless_search(void **state)
{
    (void)state;
    struct instance *instance = create_dense(20, 300);
    atomic_bool cancel = false;
    struct solver_settings settings = patient_settings(1);
    settings.gap = 0;
    settings.threads = 2;
    settings.cancel = &cancel;
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, cancel_after_a_while, &cancel), 0);
    solution_free(solve(instance, settings));
    assert_int_equal(pthread_join(thread, NULL), 0);
    solution_free(solve(instance, settings)); /* cancelled before it starts */
    instance_free(instance);
}

/* Nodes of one capacity, and contents of items that earn the same anywhere. Lists end at size 0. */
struct edge_case {
    const char *name;
    uint32_t node_count;
    int64_t capacity;
    struct {
        int64_t sizes[3];
        double item_utility;
        bool pinned;
    } contents[3];
    double utility;
};

static const struct edge_case edge_cases[] = {
    {"nothing at all", 0, 0, {{{0}, 0, false}}, 0},
    {"no nodes", 0, 0, {{{1}, 5, false}}, 0},
    {"no contents", 2, GB, {{{0}, 0, false}}, 0},
    {"zero capacity", 2, 0, {{{1}, 5, true}}, 0},
    {"zero utility", 2, GB, {{{1, 2}, 0, false}, {{GB}, 0, false}}, 0},
    {"an item too large for every node", 3, GB, {{{1, GB + 1}, 9, false}, {{GB}, 1, false}}, 1},
    {"a content larger than a node", 2, GB, {{{GB, GB}, 3, false}, {{GB}, 4, false}}, 6},
    {"sizes past 2^32", 1, 9 * GB, {{{5 * GB}, 3, false}, {{5 * GB}, 2, false}}, 3},
    {"an exact fit at 2^53", 1, LARGEST_SIZE, {{{LARGEST_SIZE - 1, 1}, 2, false}}, 4},
    {"one byte over 2^53", 1, LARGEST_SIZE, {{{LARGEST_SIZE}, 3, false}, {{1}, 1, false}}, 3},
    {"capacity that sums past 2^63", 1100, LARGEST_SIZE, {{{LARGEST_SIZE, 1}, 1, false}}, 2},
    {"a pin goes first", 1, GB, {{{GB}, 9, false}, {{GB}, 1, true}}, 1},
    {"a pin that fits nowhere", 1, GB, {{{GB}, 9, false}, {{2 * GB}, 1, true}}, 9},
};

static struct instance *create_edge_case(const struct edge_case *edge)
{
    struct instance *instance = instance_create();
    for (uint32_t node = 0; node < edge->node_count; node++)
        instance_add_node(instance, edge->capacity, 0);
    for (size_t content = 0; edge->contents[content].sizes[0] > 0; content++) {
        struct instance_rules rules = one_copy;
        rules.pinned = edge->contents[content].pinned;
        instance_add_content(instance, rules);
        for (const int64_t *size = edge->contents[content].sizes; *size > 0; size++)
            instance_add_item(instance, *size, 1, edge->contents[content].item_utility);
    }
    return instance;
}

static void edge_cases_come_out_optimal(void **state)
{
    (void)state;
    for (size_t k = 0; k < ARRAY_LENGTH(edge_cases); k++) {
        const struct edge_case *edge = &edge_cases[k];
        struct instance *instance = create_edge_case(edge);
        struct solution *solution = solve(instance, patient_settings(k));
        if (!unit_close(solution->utility, edge->utility))
            fail_msg("%s: utility %g, not %g", edge->name, solution->utility, edge->utility);
        solution_free(solution);
        instance_free(instance);
    }
}

/* Extra copies pay, but so little that rounding is most of each gain. */
static struct instance *create_subnormal(uint64_t seed)
{
    struct random random = {seed};
    struct instance *instance = instance_create();
    for (uint32_t node = 0; node < 12; node++) {
        instance_add_node(instance, 3 * GB, 0.2);
        for (uint32_t k = 1; k <= 4; k++)
            instance_add_neighbor(instance, (node + k) % 12, 0.4 + 0.4 * random_unit(&random));
    }
    for (uint32_t content = 0; content < 60; content++) {
        instance_add_content(instance, (struct instance_rules){INSTANCE_UNLIMITED,
                                                               INSTANCE_UNLIMITED, false, false});
        for (uint32_t node = content % 2; node < 12; node += 2)
            instance_add_asker(instance, node, pow(10, -315 + random_unit(&random)));
        instance_add_item(instance, GB + random_below(&random, 1000), 1, 0);
    }
    return instance;
}

static void subnormal_demand_cannot_make_the_search_cycle(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 10; seed++) {
        struct instance *instance = create_subnormal(seed);
        solution_free(solve(instance, patient_settings(seed)));
        instance_free(instance);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(edge_cases_come_out_optimal),
        cmocka_unit_test(every_combination_of_features_comes_out_optimal),
        cmocka_unit_test(subnormal_demand_cannot_make_the_search_cycle),
        cmocka_unit_test(zones_are_solved_apart),
        cmocka_unit_test(same_seed_gives_same_answer),
        cmocka_unit_test(time_limit_ends_an_endless_search),
        cmocka_unit_test(cancelling_ends_an_endless_search),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
