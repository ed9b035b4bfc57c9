/* The theorem on submodular optimization with reserved capacity, on coverage functions. */
#include "base/memory.h"
#include "base/random.h"
#include "solver/paper/select.h"
#include "support/unit.h"

enum {
    MOST = 9,
    POINTS = 16
};

struct coverage {
    uint32_t count;
    unsigned covers[MOST];
    double weights[POINTS];
    long double sizes[MOST], capacity;
    unsigned calls, call_limit;
    unsigned asked, anchored;
};

static double facilities(const struct coverage *coverage, unsigned set)
{
    unsigned points = 0;
    double value = 0;
    for (uint32_t k = 0; k < coverage->count; k++)
        points |= set >> k & 1 ? coverage->covers[k] : 0;
    for (unsigned point = 0; point < POINTS; point++)
        value += points >> point & 1 ? coverage->weights[point] : 0;
    return value;
}

static long double size_of(const struct coverage *coverage, unsigned set)
{
    long double size = 0;
    for (uint32_t k = 0; k < coverage->count; k++)
        size += set >> k & 1 ? coverage->sizes[k] : 0;
    return size;
}

static unsigned as_bits(const uint32_t *set, uint32_t count)
{
    unsigned bits = 0;
    for (uint32_t k = 0; k < count; k++) {
        assert_false(bits >> set[k] & 1);
        bits |= 1U << set[k];
    }
    return bits;
}

static bool evaluate(void *context, const uint32_t *set, uint32_t count, double *value)
{
    struct coverage *coverage = context;
    if (++coverage->calls == coverage->call_limit)
        return false;
    coverage->asked = as_bits(set, count);
    *value = facilities(coverage, coverage->asked);
    return true;
}

static void anchor(void *context)
{
    struct coverage *coverage = context;
    coverage->anchored = coverage->asked;
}

static double loose_ceiling(void *context, uint32_t element)
{
    const struct coverage *coverage = context;
    return (1 + element % 3) * (facilities(coverage, coverage->anchored | 1U << element) -
                                facilities(coverage, coverage->anchored));
}

static struct coverage random_coverage(uint64_t seed)
{
    struct random random = {seed};
    struct coverage coverage = {.count = 1 + random_below(&random, MOST), .capacity = 2000006};
    uint32_t largest = 1000003 / (1 + random_below(&random, 3));
    for (unsigned point = 0; point < POINTS; point++)
        coverage.weights[point] = random_below(&random, 1000000);
    for (uint32_t k = 0; k < coverage.count; k++) {
        coverage.sizes[k] = 1 + random_below(&random, largest);
        for (uint32_t left = random_below(&random, 5); left > 0; left--)
            coverage.covers[k] |= 1U << random_below(&random, POINTS);
    }
    return coverage;
}

static double optimum(const struct coverage *coverage)
{
    double best = 0;
    for (unsigned set = 0; set < 1U << coverage->count; set++)
        if (size_of(coverage, set) <= coverage->capacity)
            best = fmax(best, facilities(coverage, set));
    return best;
}

/* The paper's Greedy, with nothing lazy about it. */
static unsigned plain_greedy(const struct coverage *coverage, unsigned guess, long double room)
{
    unsigned chosen = 0;
    for (unsigned left = (1U << coverage->count) - 1;;) {
        double best = 0;
        unsigned pick = 0;
        for (uint32_t k = 0; k < coverage->count; k++) {
            double gain = facilities(coverage, guess | chosen | 1U << k) -
                          facilities(coverage, guess | chosen);
            if (left >> k & 1 && gain / (double)coverage->sizes[k] > best) {
                best = gain / (double)coverage->sizes[k];
                pick = 1U << k;
            }
        }
        if (!pick)
            return chosen;
        chosen |= size_of(coverage, chosen | pick) <= room ? pick : 0;
        left &= ~pick;
    }
}

static double plain_enumeration(const struct coverage *coverage)
{
    double best = 0;
    for (unsigned guess = 0; guess < 1U << coverage->count; guess++) {
        if (__builtin_popcount(guess) > 6 || size_of(coverage, guess) > coverage->capacity)
            continue;
        for (unsigned kept = 0; kept <= guess; kept++) {
            long double room =
                kept & ~guess ? -1 : coverage->capacity / 2 - size_of(coverage, kept);
            if (room >= 0)
                best = fmax(best, facilities(coverage, kept | plain_greedy(coverage, guess, room)));
        }
    }
    return best;
}

/* Returns the set chosen, having checked its size and stated value. */
static unsigned choose(struct coverage *coverage, double enough, bool ceilings)
{
    struct selection selection = select_run(&(struct select_problem){
        {coverage, evaluate, ceilings ? anchor : NULL, ceilings ? loose_ceiling : NULL},
        coverage->count,
        coverage->sizes,
        coverage->capacity,
        enough,
        &(struct budget){INFINITY, NULL}});
    unsigned set = as_bits(selection.elements, selection.count);
    free(selection.elements);
    assert_int_equal(selection.finished, !coverage->call_limit);
    assert_true(2 * size_of(coverage, set) <= coverage->capacity);
    assert_true(!selection.finished || selection.value == facilities(coverage, set));
    return set;
}

static void the_whole_enumeration_reaches_a_third(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 100; seed++) {
        struct coverage coverage = random_coverage(seed);
        double value = facilities(&coverage, choose(&coverage, INFINITY, seed % 2));
        assert_for_seed(seed, 3 * value >= optimum(&coverage));
        assert_for_seed(seed, value == plain_enumeration(&coverage));
    }
}

static void lazy_greedy_chooses_as_the_plain_one_does(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 2000; seed++) {
        struct coverage coverage = random_coverage(seed);
        assert_for_seed(seed, choose(&coverage, 0, seed % 2) ==
                                  plain_greedy(&coverage, 0, coverage.capacity / 2));
    }
}

static void the_stopping_rule_keeps_a_third(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 1000; seed++) {
        struct coverage coverage = random_coverage(seed);
        double third = optimum(&coverage) / 3;
        assert_for_seed(seed, facilities(&coverage, choose(&coverage, third, seed % 2)) >= third);
    }
}

static void a_third_is_tight(void **state)
{
    (void)state;
    struct coverage thirds = {
        .count = 3, .covers = {1, 2, 4}, .weights = {1, 1, 1}, .sizes = {2, 2, 2}, .capacity = 6};
    assert_true(optimum(&thirds) == 3);
    assert_true(facilities(&thirds, choose(&thirds, INFINITY, false)) == 1);
}

static void a_guess_finds_what_greedy_shuts_out(void **state)
{
    (void)state;
    struct coverage trap = {
        .count = 2, .covers = {1, 2}, .weights = {2, 100}, .sizes = {1, 100}, .capacity = 200};
    assert_int_equal(choose(&trap, 0, false), 1);
    assert_int_equal(choose(&trap, 34, false), 2);
}

static void a_failing_oracle_ends_the_search(void **state)
{
    (void)state;
    for (unsigned limit = 1; limit < 20; limit++) {
        struct coverage coverage = {.count = 4,
                                    .covers = {1, 2, 4, 8},
                                    .weights = {1, 2, 3, 4},
                                    .sizes = {1, 1, 1, 1},
                                    .capacity = 4,
                                    .call_limit = limit};
        choose(&coverage, INFINITY, false);
        assert_int_equal(coverage.calls, limit);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_whole_enumeration_reaches_a_third),
        cmocka_unit_test(lazy_greedy_chooses_as_the_plain_one_does),
        cmocka_unit_test(the_stopping_rule_keeps_a_third),
        cmocka_unit_test(a_third_is_tight),
        cmocka_unit_test(a_guess_finds_what_greedy_shuts_out),
        cmocka_unit_test(a_failing_oracle_ends_the_search),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
