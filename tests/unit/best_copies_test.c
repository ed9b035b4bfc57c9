/* Pricing one content alone, against the problem's plain definition. */
#include "solver/best_copies.h"

#include "base/random.h"
#include "solver/check/check.h"
#include "solver/ranking.h"
#include "support/brute.h"
#include "support/unit.h"

/* Cuts the instance down to its first content. False if an item fits no node. */
static bool keep_first_content(struct instance *instance, int64_t room[TINY_MAX_NODES])
{
    const struct instance_content *content = &instance->contents[0];
    instance->content_count = 1;
    instance->item_count = content->items.count;
    int64_t largest = 0;
    for (uint32_t node = 0; node < instance->node_count; node++) {
        bool allowed = !content->rules.restricted;
        for (uint32_t k = 0; k < content->allowed.count; k++)
            allowed |= instance->allowed[content->allowed.first + k] == node;
        room[node] = allowed ? instance->nodes[node].capacity : 0;
        largest = room[node] > largest ? room[node] : largest;
    }
    for (uint32_t item = 0; item < instance->item_count; item++)
        if (instance->items[item].size > largest)
            return false;
    return true;
}

static double net_of_one_item(const struct instance *instance, unsigned holders,
                              const double *prices)
{
    double net = brute_utility(instance, &(struct brute_placement){{holders}});
    for (uint32_t node = 0; node < instance->node_count; node++)
        if (holders >> node & 1)
            net -= (double)instance->items[0].size / INSTANCE_GB * prices[node];
    return net;
}

/* No valid set that adds, drops or exchanges one copy is better. */
static void assert_local_optimum(uint64_t seed, const struct instance *instance, unsigned chosen,
                                 const double *prices)
{
    double net = net_of_one_item(instance, chosen, prices);
    for (unsigned other = 1; other < 1U << instance->node_count; other++) {
        if (__builtin_popcount(other & ~chosen) > 1 || __builtin_popcount(chosen & ~other) > 1 ||
            !brute_is_valid(instance, &(struct brute_placement){{other}}))
            continue;
        double rival = net_of_one_item(instance, other, prices);
        assert_for_seed(seed, rival <= net + 1e-8 * larger(1, fabs(net)));
    }
}

static void copies_keep_the_rules_and_no_single_change_pays(void **state)
{
    (void)state;
    unsigned unpacked = 0, several = 0;
    for (uint64_t seed = 1; seed <= 20000; seed++) {
        struct instance *instance = tiny_create(seed, TINY_EVERYTHING);
        struct random random = {~seed};
        int64_t room[TINY_MAX_NODES];
        double prices[TINY_MAX_NODES];
        for (uint32_t node = 0; node < TINY_MAX_NODES; node++)
            prices[node] = 3 * random_unit(&random);
        if (instance->content_count && keep_first_content(instance, room)) {
            struct best_copies best = best_copies_find(instance, room, prices);
            struct brute_placement placement = brute_from_solution(instance, best.solution);
            double utility = brute_utility(instance, &placement);
            assert_for_seed(seed, best.packed == brute_is_valid(instance, &placement));
            assert_for_seed(seed, unit_close(check_utility(instance, best.solution), utility));
            assert_for_seed(seed, best.can_earn || utility == 0);
            if (instance->item_count == 1)
                assert_local_optimum(seed, instance, placement.holders[0], prices);
            unpacked += !best.packed;
            several += solution_copies(best.solution, 0) > 1;
            solution_free(best.solution);
        }
        instance_free(instance);
    }
    assert_true(unpacked > 100 && several > 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(copies_keep_the_rules_and_no_single_change_pays),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
