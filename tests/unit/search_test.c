/* The search's parts by themselves, since tiny problems never get past the exhaustive search. */
#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/search/field.h"
#include "solver/search/race.h"
#include "solver/search/selection.h"
#include "support/brute.h"
#include "support/unit.h"

enum {
    PIECES = 10,
    WANTED = 5
};

static const struct budget patience = {INFINITY, NULL};

static void draw_pieces(struct selection_piece *pieces, struct random *random)
{
    double density = 2;
    for (uint32_t k = 0; k < PIECES; k++) {
        double bytes = 1 + random_below(random, 50);
        density -= 0.5 * random_unit(random);
        pieces[k] = (struct selection_piece){density * bytes, bytes, k};
    }
}

static void rank_subsets(const struct selection_piece *pieces, double room, struct ranked *subsets)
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
        struct selection_piece pieces[PIECES];
        struct ranked subsets[1 << PIECES];
        draw_pieces(pieces, &(struct random){seed});
        rank_subsets(pieces, 120, subsets);
        struct selections whole = selection_find(pieces, PIECES, 120, WANTED, UINT64_MAX);
        for (uint32_t k = 0; k < WANTED; k++)
            assert_for_seed(seed, unit_close(whole.profits[k], subsets[k].score));
        assert_for_seed(seed, whole.rest >= subsets[WANTED].score - 1e-9);
        struct selections cut = selection_find(pieces, PIECES, 120, WANTED, seed % 30);
        double found = cut.count ? cut.profits[0] : -INFINITY;
        assert_for_seed(seed, found <= subsets[0].score + 1e-9);
        assert_for_seed(seed, larger(found, cut.rest) >= subsets[0].score - 1e-9);
        selection_release(&whole);
        selection_release(&cut);
    }
}

/* Returns the share of the optimum that a few rounds reach. */
static double race_on(const struct instance *instance, const struct market *market, uint64_t seed)
{
    uint8_t choices[TINY_MAX_ITEMS] = {0};
    double prices[TINY_MAX_NODES];
    struct pricing pricing = {.market = market,
                              .kernel = kernel_choose(NULL),
                              .choices = choices,
                              .patterns = market->has_copies ? patterns_create(market) : NULL,
                              .extends_patterns = true,
                              .prices = prices};
    pricing_guess(&pricing);
    pricing_run(&pricing, 0.2, 0.001, &patience);
    struct race race = race_begin(pricing, seed, false, &patience);
    race_run_plain(&race, 0, &patience);
    for (unsigned round = 0; round < 2; round++)
        assert_for_seed(seed, race_run_round(&race));
    struct check_result result = check_placement(instance, race.best.solution);
    double optimum = brute_solve(instance, false).utility;
    assert_for_seed(seed, result.fault == CHECK_VALID);
    assert_for_seed(seed, unit_at_most(optimum, race.bound));
    assert_for_seed(seed, isfinite(race.bound) || !field_is_worth_trying(market));
    solution_free(race.best.solution);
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
        struct market *market = market_create(instance);
        shares += market->lot_count ? race_on(instance, market, seed) : 0;
        count += market->lot_count > 0;
        market_free(market);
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
