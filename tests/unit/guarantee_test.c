/* The fallback to `paper`, reached by handing it poor first answers. */
#include "solver/guarantee.h"

#include "solver/check/check.h"
#include "solver/engine.h"
#include "solver/paper/paper.h"
#include "support/brute.h"
#include "support/capture.h"

static const struct budget forever = {1e12, NULL};

static struct solver_settings one_thread(void)
{
    struct solver_settings settings = solver_default_settings();
    settings.threads = 1;
    return settings;
}

static void an_empty_answer_is_raised_to_a_sixth(void **state)
{
    (void)state;
    struct solver_settings settings = one_thread();
    unsigned raised = 0;
    for (uint64_t seed = 1; seed <= 300; seed++) {
        struct instance *instance = tiny_create(seed, 0);
        struct solution *solution = guarantee_secure(instance, &settings, &forever,
                                                     engine_price(instance, &settings, &forever));
        struct check_result result = check_placement(instance, solution);
        assert_for_seed(seed, result.fault == CHECK_VALID);
        assert_for_seed(seed, solution->no_guarantee == paper_obstacle(instance));
        assert_for_seed(seed, solution->guarantee == (solution->no_guarantee ? 0 : 1.0 / 6));
        if (solution->no_guarantee)
            assert_for_seed(seed, result.utility == 0);
        else
            assert_for_seed(seed,
                            unit_at_most(brute_solve(instance, false).utility, 6 * result.utility));
        raised += result.utility > 0;
        solution_free(solution);
        instance_free(instance);
    }
    assert_true(raised > 20);
}

/* Two nodes that four items fill, of which `paper` places two. */
static struct instance *four_items(void)
{
    struct instance *instance = instance_create();
    instance_add_node(instance, 2, 0);
    instance_add_node(instance, 2, 0);
    for (int k = 0; k < 4; k++) {
        instance_add_content(instance, (struct instance_rules){1, 1, false, false});
        instance_add_item(instance, 1, 1, 1);
    }
    return instance;
}

/* Secures an answer that has so many of the four items, and returns what the result earns. */
static double secure(uint32_t placed, double bound, const struct budget *budget, const char *reason)
{
    struct solver_settings settings = one_thread();
    struct instance *instance = four_items();
    struct brute_placement placement = {0};
    for (uint32_t item = 0; item < placed; item++)
        placement.holders[item] = 1U << (item % 2);
    struct solution *solution = brute_to_solution(instance, &placement);
    solution->bound = bound;
    solution = guarantee_secure(instance, &settings, budget, solution);
    if (reason)
        assert_contains(solution->no_guarantee, reason);
    assert_true(solution->guarantee == (reason ? 0 : 1.0 / 6));
    assert_true(solution->bound == bound);
    double utility = check_placement(instance, solution).utility;
    solution_free(solution);
    instance_free(instance);
    return utility;
}

static void paper_runs_only_when_the_bound_proves_too_little(void **state)
{
    (void)state;
    assert_true(secure(1, 5.9, &forever, NULL) == 1);
    assert_true(secure(1, 6.1, &forever, NULL) == 2);
}

static void the_better_answer_stays(void **state)
{
    (void)state;
    assert_true(secure(4, 100, &forever, NULL) == 4);
}

static void without_time_nothing_is_promised(void **state)
{
    (void)state;
    assert_true(secure(1, 100, &(struct budget){0, NULL}, "time limit") >= 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_empty_answer_is_raised_to_a_sixth),
        cmocka_unit_test(paper_runs_only_when_the_bound_proves_too_little),
        cmocka_unit_test(the_better_answer_stays),
        cmocka_unit_test(without_time_nothing_is_promised),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
