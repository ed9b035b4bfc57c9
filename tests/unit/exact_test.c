/* Branch and cut against brute force. It starts from nothing, so GLPK must do the finding. */
#include "solver/exact/exact.h"

#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/solver.h"
#include "support/brute.h"
#include "support/unit.h"

static const struct budget unlimited = {INFINITY, NULL};

static struct solution *improve_nothing(const struct instance *instance,
                                        const struct budget *budget, bool *proved)
{
    struct solution *solution = solution_create(instance, 0);
    struct program *program = program_create(instance, EXACT_MOST_COLUMNS);
    solution->bound = check_price_bound(instance, solution->prices);
    *proved = exact_improve(instance, program, budget, solution);
    program_free(program);
    return solution;
}

static void assert_optimal(const struct instance *instance, const struct solution *solution,
                           uint64_t seed)
{
    struct brute_placement placement = brute_from_solution(instance, solution);
    assert_for_seed(seed, brute_is_valid(instance, &placement));
    assert_for_seed(seed, unit_close(brute_utility(instance, &placement), solution->utility));
    assert_for_seed(seed, unit_close(brute_solve(instance, true).utility, solution->utility));
    assert_for_seed(seed, unit_at_most(brute_solve(instance, false).utility, solution->bound));
}

static void from_nothing_it_equals_brute_force(void **state)
{
    (void)state;
    static const unsigned features[] = {0, TINY_ONE_COPY, TINY_ONE_COPY | TINY_COPIES,
                                        TINY_EVERYTHING};
    for (uint64_t seed = 1; seed <= 1000; seed++) {
        struct instance *instance = tiny_create(seed, features[seed % ARRAY_LENGTH(features)]);
        bool proved;
        struct solution *solution = improve_nothing(instance, &unlimited, &proved);
        assert_for_seed(seed, proved);
        assert_optimal(instance, solution, seed);
        if (!(features[seed % ARRAY_LENGTH(features)] & TINY_PINS))
            assert_for_seed(seed, unit_close(solution->bound, solution->utility));
        solution_free(solution);
        instance_free(instance);
    }
}

static void the_algorithm_equals_brute_force(void **state)
{
    (void)state;
    struct solver_settings settings = solver_default_settings();
    assert_true(solver_find_algorithm("exact", &settings.algorithm));
    settings.time_limit = 3600;
    for (uint64_t seed = 1; seed <= 200; seed++) {
        struct instance *instance = tiny_create(seed, TINY_EVERYTHING);
        struct solver_job job = {.instance = instance};
        solver_solve(&job, 1, &settings);
        assert_for_seed(seed, job.status == SOLVER_SOLVED);
        assert_optimal(instance, job.solution, seed);
        solution_free(job.solution);
        instance_free(instance);
    }
}

static struct instance *create_knapsack(int64_t capacity, const int64_t *sizes, size_t count)
{
    struct instance *instance = instance_create();
    instance_add_node(instance, capacity, 0);
    for (size_t k = 0; k < count; k++) {
        instance_add_content(instance, (struct instance_rules){1, 1, false, false});
        instance_add_item(instance, sizes[k], 1, 10 - (double)k);
    }
    return instance;
}

static void one_byte_too_many_is_cut_off(void **state)
{
    (void)state;
    static const int64_t sizes[] = {600000000000, 400000000001, 400000000000};
    struct instance *instance = create_knapsack(1000000000000, sizes, ARRAY_LENGTH(sizes));
    bool proved;
    struct solution *solution = improve_nothing(instance, &unlimited, &proved);
    assert_true(proved && solution->utility == 18);
    solution_free(solution);

    atomic_bool cancel = true;
    solution = improve_nothing(instance, &(struct budget){INFINITY, &cancel}, &proved);
    assert_true(!proved && solution->bound >= 18);
    assert_null(program_create(instance, 5));
    solution_free(solution);
    instance_free(instance);
}

static void a_tiny_bound_makes_no_infinite_coefficient(void **state)
{
    (void)state;
    struct instance *instance = instance_create();
    instance_add_node(instance, 10, 0);
    static const double utilities[] = {10, 7, 7, 1};
    for (size_t k = 0; k < ARRAY_LENGTH(utilities); k++) {
        instance_add_content(instance, (struct instance_rules){1, 1, false, false});
        instance_add_item(instance, k ? 5 : 6, 1, utilities[k] * 1e-307);
    }
    bool proved;
    struct solution *solution = improve_nothing(instance, &unlimited, &proved);
    assert_true(proved && unit_close(solution->utility / 1e-307, 14));
    solution_free(solution);
    instance_free(instance);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(from_nothing_it_equals_brute_force),
        cmocka_unit_test(the_algorithm_equals_brute_force),
        cmocka_unit_test(one_byte_too_many_is_cut_off),
        cmocka_unit_test(a_tiny_bound_makes_no_infinite_coefficient),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
