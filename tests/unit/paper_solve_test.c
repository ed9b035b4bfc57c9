/* The relaxation, the theorem's conditions, and the whole algorithm against brute force. */
#include <glpk.h>

#include "base/memory.h"
#include "base/random.h"
#include "solver/check/check.h"
#include "solver/paper/paper.h"
#include "solver/paper/relax.h"
#include "support/brute.h"
#include "support/capture.h"

static const struct budget forever = {1e12, NULL};
static const struct instance_rules plain = {1, INSTANCE_UNLIMITED, false, false};

struct outcome {
    double utility;
    uint32_t pins;
    const char *no_guarantee;
};

static struct outcome solve(const struct instance *instance, const struct budget *budget,
                            const struct solution *priced)
{
    struct solver_settings settings = solver_default_settings();
    struct outcome outcome = {0};
    settings.threads = 1;
    struct solution *solution =
        paper_solve(instance, &settings, budget, priced, &outcome.no_guarantee);
    struct check_result result = check_placement(instance, solution);
    assert_int_equal(result.fault, CHECK_VALID);
    assert_true(unit_at_most(result.utility, solution->bound));
    outcome.utility = result.utility;
    for (uint32_t k = 0; k < instance->content_count; k++)
        outcome.pins += instance->contents[k].rules.pinned &&
                        solution_copies(solution, instance->contents[k].items.first);
    solution_free(solution);
    return outcome;
}

static struct instance *equal_nodes(uint32_t count, int64_t capacity)
{
    struct instance *instance = instance_create();
    for (uint32_t node = 0; node < count; node++)
        instance_add_node(instance, capacity, 0);
    return instance;
}

static void add_group(struct instance *instance, struct instance_rules rules, uint32_t items,
                      int64_t size, double utility)
{
    instance_add_content(instance, rules);
    for (uint32_t k = 0; k < items; k++)
        instance_add_item(instance, size, 1, utility);
}

/* Within the theorem's conditions, with one node that most items prefer. */
static struct instance *contested(uint64_t seed, uint32_t nodes, uint32_t items)
{
    struct random random = {seed};
    int64_t unit = (int64_t)1 << random_below(&random, 48);
    double scale = pow(10, (double)random_below(&random, 19) - 9);
    struct instance *instance = equal_nodes(nodes, 20 * unit);
    for (uint32_t item = 0, room = 0; item < items; item++) {
        uint32_t size = 1 + random_below(&random, 20);
        if (size > room || random_below(&random, 2)) {
            instance_add_content(instance, plain);
            room = 10 * nodes;
        }
        room -= size;
        instance_add_item(instance, size * unit, 1, 0);
        for (uint32_t node = 0; node < nodes; node++)
            instance_add_utility(instance, node, scale * random_unit(&random) * (node ? 1 : 4));
    }
    return instance;
}

/* LP(S) with every column, in rational arithmetic. */
static double exact_phi(const struct instance *instance, unsigned set)
{
    glp_prob *lp = glp_create_prob();
    int items = (int)instance->item_count;
    glp_set_obj_dir(lp, GLP_MAX);
    glp_add_rows(lp, items + (int)instance->node_count);
    for (int item = 0; item < items; item++) {
        glp_set_row_bnds(lp, item + 1, GLP_UP, 0, set >> item & 1);
        for (int node = 0; node < (int)instance->node_count; node++) {
            const struct instance_item *entry = &instance->items[item];
            int column = glp_add_cols(lp, 1);
            glp_set_row_bnds(lp, items + node + 1, GLP_UP, 0, 1);
            glp_set_col_bnds(lp, column, GLP_LO, 0, 0);
            glp_set_obj_coef(lp, column, instance->utilities[entry->utilities.first + node].value);
            glp_set_mat_col(
                lp, column, 2, (int[]){0, item + 1, items + node + 1},
                (double[]){0, 1, (double)entry->size / (double)instance->nodes[0].capacity});
        }
    }
    glp_term_out(GLP_OFF);
    assert_int_equal(glp_exact(lp, NULL), 0);
    double value = glp_get_obj_val(lp);
    glp_free_env();
    return value;
}

/* phi is psi where each item is a group by itself. */
static void tabulate_phi(const struct instance *instance, double *phi)
{
    struct instance_content singletons[TINY_MAX_ITEMS];
    for (uint32_t item = 0; item < instance->item_count; item++)
        singletons[item] = (struct instance_content){.rules = plain, .items = {item, 1}};
    struct instance split = *instance;
    split.contents = singletons;
    split.content_count = instance->item_count;
    struct bins *bins = bins_create(&split);
    assert_int_equal(bins->group_count, instance->item_count);
    struct profits *profits = profits_create(&split);
    struct relax *relax = relax_create(bins, profits, &forever);
    struct oracle psi = relax_psi(relax);
    for (unsigned set = 0; set < 1U << instance->item_count; set++) {
        uint32_t items[TINY_MAX_ITEMS];
        uint32_t count = 0;
        for (uint32_t item = 0; item < instance->item_count; item++)
            if (set >> item & 1)
                items[count++] = item;
        assert_true(psi.evaluate(psi.context, items, count, &phi[set]));
    }
    relax_free(relax);
    profits_free(profits);
    bins_free(bins);
}

static void phi_is_the_lp_value_monotone_and_submodular(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 60; seed++) {
        struct instance *instance = contested(seed, 2 + seed % 3, 6);
        double phi[64] = {0};
        tabulate_phi(instance, phi);
        double slack = 1e-7 * phi[63];
        for (unsigned set = 0; set < 64; set++) {
            assert_for_seed(seed, set % 7 || fabs(phi[set] - exact_phi(instance, set)) <= slack);
            for (unsigned other = 0; other < 64; other++) {
                assert_for_seed(seed, phi[set] <= phi[set | other] + slack);
                assert_for_seed(seed, phi[set | other] + phi[set & other] <=
                                          phi[set] + phi[other] + slack);
            }
        }
        instance_free(instance);
    }
}

static void price_ceilings_do_not_change_the_choice(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 30; seed++) {
        struct instance *instance = contested(seed, 10, 60);
        struct bins *bins = bins_create(instance);
        struct profits *profits = profits_create(instance);
        struct relax *relax = relax_create(bins, profits, &forever);
        struct select_problem problem = {
            relax_psi(relax), bins->group_count, bins->group_sizes, bins->total_capacity, 0,
            &forever};
        struct selection screened = select_run(&problem);
        problem.oracle.ceiling = NULL;
        struct selection unscreened = select_run(&problem);
        assert_for_seed(seed, screened.count > 1 && screened.count == unscreened.count);
        assert_memory_equal(screened.elements, unscreened.elements,
                            screened.count * sizeof(uint32_t));
        free(screened.elements);
        free(unscreened.elements);
        relax_free(relax);
        profits_free(profits);
        bins_free(bins);
        instance_free(instance);
    }
}

static void a_sixth_of_the_optimum_with_and_without_the_stopping_rule(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 400; seed++) {
        struct instance *instance = contested(seed, 2 + seed % 3, 3 + seed % 5);
        struct solution *unbounded = solution_create(instance, 0);
        unbounded->bound = INFINITY;
        struct outcome outcome = solve(instance, &forever, seed % 8 ? NULL : unbounded);
        assert_for_seed(seed, !outcome.no_guarantee);
        assert_for_seed(seed, 6 * outcome.utility >= brute_solve(instance, false).utility);
        solution_free(unbounded);
        instance_free(instance);
    }
}

static void every_rule_is_kept_and_every_promise(void **state)
{
    (void)state;
    unsigned promised = 0;
    for (uint64_t seed = 0; seed < 1600; seed++) {
        struct instance *instance = tiny_create(seed, seed % (TINY_EVERYTHING + 1));
        struct outcome outcome = solve(instance, &forever, NULL);
        struct brute_optimum optimum = brute_solve(instance, true);
        assert_for_seed(seed, outcome.no_guarantee == paper_obstacle(instance));
        assert_for_seed(seed, outcome.pins == optimum.pins);
        assert_for_seed(seed,
                        outcome.no_guarantee || unit_at_most(optimum.utility, 6 * outcome.utility));
        promised += !outcome.no_guarantee && optimum.utility > 0;
        instance_free(instance);
    }
    assert_true(promised > 50);
}

/* Frees the instance. NULL expects the guarantee. */
static void expect(struct instance *instance, const char *reason, double utility)
{
    struct outcome outcome = solve(instance, &forever, NULL);
    if (reason)
        assert_contains(outcome.no_guarantee, reason);
    else
        assert_null(outcome.no_guarantee);
    assert_true(unit_at_most(utility, outcome.utility));
    instance_free(instance);
}

static struct instance *pair_under(struct instance_rules rules, uint32_t askers, uint32_t allowed)
{
    struct instance *instance = equal_nodes(4, 10);
    add_group(instance, rules, 2, 3, 1);
    for (uint32_t node = 0; node < askers; node++)
        instance_add_asker(instance, node, 1);
    for (uint32_t node = 0; node < allowed; node++)
        instance_add_allowed(instance, node);
    return instance;
}

static void only_rules_that_can_bind_are_obstacles(void **state)
{
    (void)state;
    expect(pair_under((struct instance_rules){1, 1, false, false}, 0, 0), "max_per_node", 2);
    expect(pair_under((struct instance_rules){1, 2, false, false}, 0, 0), NULL, 2);
    expect(pair_under((struct instance_rules){1, 2, false, true}, 0, 3), "only_on", 2);
    expect(pair_under((struct instance_rules){1, 2, false, true}, 0, 4), NULL, 2);
    expect(pair_under((struct instance_rules){1, 2, true, false}, 0, 0), "pinned", 2);
    expect(pair_under((struct instance_rules){2, 2, false, false}, 2, 0), "max_copies", 2);
    expect(pair_under((struct instance_rules){2, 2, false, false}, 1, 0), NULL, 2);
}

static void sizes_and_capacities_decide_the_rest(void **state)
{
    (void)state;
    struct instance *instance = pair_under(plain, 0, 0);
    instance_add_node(instance, 0, 0);
    add_group(instance, plain, 1, 11, 100);
    add_group(instance, plain, 5, 10, 100);
    expect(instance, NULL, 2);
    instance = pair_under(plain, 0, 0);
    instance_add_node(instance, 9, 0);
    expect(instance, "capacities", 2);
    instance = pair_under(plain, 0, 0);
    add_group(instance, plain, 4, 10, 3);
    expect(instance, "half", 12);
    expect(equal_nodes(0, 0), NULL, 0);
}

static void a_spent_budget_still_places_but_promises_nothing(void **state)
{
    (void)state;
    struct instance *instance = contested(1, 10, 60);
    atomic_bool cancel = true;
    struct outcome outcome = solve(instance, &(struct budget){forever.deadline, &cancel}, NULL);
    assert_contains(outcome.no_guarantee, "time limit");
    assert_true(outcome.utility > 0);
    instance_free(instance);
}

static void a_glpk_error_costs_only_the_guarantee(void **state)
{
    (void)state;
    struct instance *instance = equal_nodes(4, 20000);
    add_group(instance, plain, 20000, 1, 1);
    glp_mem_limit(1);
    expect(instance, "GLPK", 20000);
    expect(pair_under(plain, 0, 0), NULL, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(phi_is_the_lp_value_monotone_and_submodular),
        cmocka_unit_test(price_ceilings_do_not_change_the_choice),
        cmocka_unit_test(a_sixth_of_the_optimum_with_and_without_the_stopping_rule),
        cmocka_unit_test(every_rule_is_kept_and_every_promise),
        cmocka_unit_test(only_rules_that_can_bind_are_obstacles),
        cmocka_unit_test(sizes_and_capacities_decide_the_rest),
        cmocka_unit_test(a_spent_budget_still_places_but_promises_nothing),
        cmocka_unit_test(a_glpk_error_costs_only_the_guarantee),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
