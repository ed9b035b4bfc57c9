/* The search's parts by themselves, since tiny problems never get past the exhaustive search. */
#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/search/knapsack.h"
#include "solver/search/multistart.h"
#include "solver/search/selection_pool.h"
#include "support/brute.h"
#include "support/unit.h"

enum {
    PIECES = 10,
    WANTED = 5
};

static const struct budget patience = {INFINITY, NULL};

static void draw_pieces(struct knapsack_piece *pieces, struct random *random)
{
    double density = 2;
    for (uint32_t k = 0; k < PIECES; k++) {
        double bytes = 1 + random_below(random, 50);
        density -= 0.5 * random_unit(random);
        pieces[k] = (struct knapsack_piece){density * bytes, bytes, k};
    }
}

static void rank_subsets(const struct knapsack_piece *pieces, double room, struct ranked *subsets)
{
    for (uint32_t subset = 0; subset < 1 << PIECES; subset++) {
        double profit = 0, bytes = 0;
        for (uint32_t k = 0; k < PIECES; k++) {
            profit += subset >> k & 1 ? pieces[k].profit : 0;
            bytes += subset >> k & 1 ? pieces[k].bytes : 0;
        }
        subsets[subset] = (struct ranked){bytes <= room ? profit : -INFINITY, subset};
    }
    ranking_sort(subsets, 1 << PIECES);
}

static void selections_are_the_best_or_else_bound_the_rest(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 300; seed++) {
        struct knapsack_piece pieces[PIECES];
        struct ranked subsets[1 << PIECES];
        draw_pieces(pieces, &(struct random){seed});
        rank_subsets(pieces, 120, subsets);
        struct knapsack_solutions whole = knapsack_solve(pieces, PIECES, 120, WANTED, UINT64_MAX);
        for (uint32_t k = 0; k < WANTED; k++)
            assert_for_seed(seed, unit_close(whole.profits[k], subsets[k].score));
        assert_for_seed(seed, whole.rest >= subsets[WANTED].score - 1e-9);
        struct knapsack_solutions cut = knapsack_solve(pieces, PIECES, 120, WANTED, seed % 30);
        double found = cut.count ? cut.profits[0] : -INFINITY;
        assert_for_seed(seed, found <= subsets[0].score + 1e-9);
        assert_for_seed(seed, larger(found, cut.rest) >= subsets[0].score - 1e-9);
        knapsack_release(&whole);
        knapsack_release(&cut);
    }
}

/* Returns the share of the optimum that a few rounds reach. */
static double multistart_on(const struct instance *instance, const struct presolved *presolved,
                            uint64_t seed)
{
    uint8_t choices[TINY_MAX_ITEMS] = {0};
    double prices[TINY_MAX_NODES];
    struct pricing pricing = {.presolved = presolved,
                              .kernel = kernel_choose(NULL),
                              .choices = choices,
                              .patterns = presolved->has_copies ? patterns_create(presolved) : NULL,
                              .prices = prices};
    pricing_guess(&pricing);
    pricing_run(&pricing, 0.2, 0.001, &patience);
    struct multistart multistart = multistart_begin(pricing, seed, false, &patience);
    multistart_run_plain(&multistart, 0, &patience);
    for (unsigned round = 0; round < 2; round++)
        assert_for_seed(seed, multistart_run_round(&multistart));
    struct check_result result = check_placement(instance, multistart.best.solution);
    double optimum = brute_solve(instance, false).utility;
    assert_for_seed(seed, result.fault == CHECK_VALID);
    assert_for_seed(seed, unit_at_most(optimum, multistart.bound));
    assert_for_seed(seed, isfinite(multistart.bound) || !selection_pool_is_worth_trying(presolved));
    solution_free(multistart.best.solution);
    patterns_free(pricing.patterns);
    return optimum > 0 ? result.utility / optimum : 1;
}

static void annealing_keeps_the_rules_and_its_bound_holds(void **state)
{
    (void)state;
    double shares = 0, count = 0;
    for (uint64_t seed = 1; seed <= 500; seed++) {
        struct instance *instance =
            tiny_create(seed, seed & TINY_EVERYTHING & ~(unsigned)TINY_PINS);
        struct presolved *presolved = presolved_create(instance, NULL);
        shares += presolved->class_count ? multistart_on(instance, presolved, seed) : 0;
        count += presolved->class_count > 0;
        presolved_free(presolved);
        instance_free(instance);
    }
    assert_true(shares / count >= 0.99);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(selections_are_the_best_or_else_bound_the_rest),
        cmocka_unit_test(annealing_keeps_the_rules_and_its_bound_holds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
