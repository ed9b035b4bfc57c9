/* The theorems on rounding and on filling, each by itself. */
#include "base/memory.h"
#include "base/random.h"
#include "solver/paper/fill.h"
#include "solver/paper/matching.h"
#include "solver/paper/round.h"
#include "support/unit.h"

enum {
    BINS = 12,
    ITEMS = 48,
    SLOTS = 6
};

static const struct budget forever = {INFINITY, NULL};

struct packing {
    struct random random;
    struct paper_assignment assignment;
    int64_t capacity, total, sizes[ITEMS], capacities[BINS];
    double profits[ITEMS][BINS];
    uint32_t bin_of[ITEMS];
};

static double profit(void *context, uint32_t item, uint32_t bin)
{
    return ((const struct packing *)context)->profits[item][bin];
}

static void begin(struct packing *packing, uint64_t seed)
{
    *packing = (struct packing){.random = {seed}, .capacity = seed % 2 ? 20 : 20000000000000};
    packing->assignment =
        (struct paper_assignment){.bin_count = 1 + random_below(&packing->random, BINS),
                                  .sizes = packing->sizes,
                                  .capacities = packing->capacities,
                                  .profit = profit,
                                  .context = packing,
                                  .bin_of = packing->bin_of};
    for (uint32_t bin = 0; bin < BINS; bin++)
        packing->capacities[bin] = packing->capacity;
}

/* Its size is some twentieths of a bin. False if that would pass `halves` halves of all capacity.
 */
static bool add_item(struct packing *packing, uint32_t twentieths, int64_t halves)
{
    struct paper_assignment *assignment = &packing->assignment;
    int64_t size = packing->capacity / 20 * twentieths;
    if (assignment->item_count == ITEMS ||
        2 * (packing->total + size) > halves * packing->capacity * assignment->bin_count)
        return false;
    packing->total += size;
    packing->sizes[assignment->item_count++] = size;
    return true;
}

static bool fits(const struct packing *packing, bool without_largest)
{
    int64_t loads[BINS] = {0};
    int64_t largest[BINS] = {0};
    for (uint32_t item = 0; item < packing->assignment.item_count; item++) {
        uint32_t bin = packing->bin_of[item];
        if (bin >= packing->assignment.bin_count)
            return false;
        loads[bin] += packing->sizes[item];
        if (without_largest && packing->sizes[item] > largest[bin])
            largest[bin] = packing->sizes[item];
        if (loads[bin] - largest[bin] > packing->capacity)
            return false;
    }
    return true;
}

static double best_matching(double weights[SLOTS][SLOTS], uint32_t count)
{
    double best[1 << SLOTS] = {0};
    double answer = -INFINITY;
    for (unsigned used = 1; used < 1U << SLOTS; used++) {
        uint32_t item = (uint32_t)__builtin_popcount(used) - 1;
        best[used] = -INFINITY;
        for (unsigned slot = 0; slot < SLOTS; slot++)
            if (used >> slot & 1)
                best[used] = fmax(best[used], best[used ^ 1U << slot] + weights[item][slot]);
        answer = item + 1 == count ? fmax(answer, best[used]) : answer;
    }
    return answer;
}

static void the_matching_is_complete_and_heaviest(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 2000; seed++) {
        struct random random = {seed};
        struct matching_edge edges[SLOTS * SLOTS];
        struct matching_graph graph = {1 + random_below(&random, SLOTS), SLOTS, edges, 0, 0};
        double weights[SLOTS][SLOTS];
        for (uint32_t k = 0; k < SLOTS * SLOTS; k++) {
            struct matching_edge edge = {k / SLOTS, k % SLOTS, random_below(&random, 20)};
            bool present = edge.item < graph.item_count && random_below(&random, 2);
            weights[edge.item][edge.slot] = present ? edge.weight : -INFINITY;
            if (present)
                edges[graph.edge_count++] = edge;
        }
        uint32_t slot_of[SLOTS];
        double weight = matching_run(&graph, &forever, slot_of) ? 0 : -INFINITY;
        for (uint32_t item = 0, used = 0; weight >= 0 && item < graph.item_count; item++) {
            assert_for_seed(seed, !(used >> slot_of[item] & 1));
            used |= 1U << slot_of[item];
            weight += weights[item][slot_of[item]];
        }
        assert_for_seed(seed, weight == best_matching(weights, graph.item_count));
    }
}

/* A feasible x that leaves some items in part unassigned. Returns its profit. */
static double spread(struct packing *packing, struct fractional *x)
{
    double loads[BINS] = {0};
    double earned = 0;
    for (uint32_t item = 0; item < packing->assignment.item_count; item++) {
        double size = (double)packing->sizes[item];
        double left = 1;
        for (uint32_t bin = 0; bin < packing->assignment.bin_count; bin++) {
            packing->profits[item][bin] = random_below(&packing->random, 10);
            double amount = fmin(fmin(left, ((double)packing->capacity - loads[bin]) / size),
                                 4 * random_unit(&packing->random) - 2.5);
            if (amount <= 0)
                continue;
            x->shares[x->count++] = (struct share){item, bin, amount};
            left -= amount;
            loads[bin] += amount * size;
            earned += amount * packing->profits[item][bin];
        }
    }
    return earned;
}

static void rounding_is_almost_feasible_and_loses_nothing(void **state)
{
    (void)state;
    unsigned overfull = 0;
    for (uint64_t seed = 0; seed < 5000; seed++) {
        struct packing packing;
        struct share shares[ITEMS * BINS];
        struct fractional x = {.shares = shares};
        begin(&packing, seed);
        for (unsigned k = 0; k < 30; k++)
            add_item(&packing, 1 + random_below(&packing.random, 20), 2);
        double earned = spread(&packing, &x);
        assert_for_seed(seed, paper_round(&x, &forever, &packing.assignment));
        assert_for_seed(seed, fits(&packing, true));
        assert_for_seed(seed, unit_at_most(earned, paper_assignment_profit(&packing.assignment)));
        overfull += !fits(&packing, false);
    }
    assert_true(overfull > 1000);
}

/* Items earn only where they begin, so no move can make up for a wrong choice. */
static void start_in(struct packing *packing, uint32_t bin, uint32_t twentieths)
{
    uint32_t item = packing->assignment.item_count;
    if (!add_item(packing, twentieths, 1))
        return;
    packing->bin_of[item] = bin;
    packing->profits[item][bin] = pow(4, random_below(&packing->random, 5));
    if (!fits(packing, true))
        packing->total -= packing->sizes[--packing->assignment.item_count];
}

static void fill_and_check(struct packing *packing, uint64_t seed, struct paper_fill_tally *tally)
{
    double before = paper_assignment_profit(&packing->assignment);
    assert_for_seed(seed, paper_fill(&packing->assignment, &forever, tally));
    assert_for_seed(seed, fits(packing, false));
    assert_for_seed(seed, 2 * paper_assignment_profit(&packing->assignment) >= before);
}

static void filling_keeps_every_item_and_half_the_profit(void **state)
{
    (void)state;
    struct paper_fill_tally tally = {0};
    for (uint64_t seed = 0; seed < 20000; seed++) {
        struct packing packing;
        begin(&packing, seed);
        uint32_t crowded = 1 + random_below(&packing.random, 3);
        uint32_t least = seed % 3 ? 1 : 17;
        for (uint32_t bin = 0; bin < packing.assignment.bin_count; bin++) {
            for (unsigned k = 0; bin < crowded && k < 4; k++)
                start_in(&packing, bin, least + random_below(&packing.random, 21 - least));
            start_in(&packing, bin, 1 + random_below(&packing.random, 8));
        }
        fill_and_check(&packing, seed, &tally);
    }
    for (unsigned step = 0; step < 4; step++)
        assert_true(tally.steps[step][0] > 10 && tally.steps[step][1] > 10);
}

static void each_branch_of_each_step_keeps_the_richer_part(void **state)
{
    (void)state;
    static const uint32_t full_bins[4][3] = {{10, 9, 8}, {15, 9, 8}, {15, 12, 3}, {19, 18, 1}};
    for (unsigned k = 0; k < 8; k++) {
        struct packing packing;
        struct paper_fill_tally tally = {0};
        struct paper_fill_tally expected = {0};
        begin(&packing, k);
        packing.assignment.bin_count = 6;
        for (unsigned item = 0; item < 3; item++)
            start_in(&packing, 0, full_bins[k / 2][item]);
        for (uint32_t bin = 1; bin < 6; bin++)
            start_in(&packing, bin, 4);
        packing.profits[k % 2][0] = 1e6;
        fill_and_check(&packing, k, &tally);
        expected.steps[k / 2][k % 2] = 1;
        assert_memory_equal(&tally, &expected, sizeof tally);
        assert_int_equal(packing.bin_of[k % 2], 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_matching_is_complete_and_heaviest),
        cmocka_unit_test(rounding_is_almost_feasible_and_loses_nothing),
        cmocka_unit_test(filling_keeps_every_item_and_half_the_profit),
        cmocka_unit_test(each_branch_of_each_step_keeps_the_richer_part),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
