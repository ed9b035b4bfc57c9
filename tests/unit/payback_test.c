/* The payback rule on tiny instances, against the plain definition of a copy's saving and charge.
 */
#include "base/memory.h"
#include "base/random.h"
#include "solver/payback.h"
#include "solver/solver.h"
#include "support/brute.h"
#include "support/unit.h"

struct charged_zone {
    struct instance *instance;
    struct brute_placement present;
    double charges[TINY_MAX_NODES], factors[TINY_MAX_ITEMS];
};

/* Items lose their utilities, as a content that has any is not charged. */
static struct charged_zone create_zone(uint64_t seed)
{
    struct random random = {seed};
    struct charged_zone zone = {.instance = tiny_create(seed, TINY_EVERYTHING)};
    struct instance *instance = zone.instance;
    double rates = 1;
    for (uint32_t k = 0; k < instance->demand_count; k++)
        rates += instance->demands[k].value / instance->content_count;
    for (uint32_t node = 0; node < instance->node_count; node++)
        zone.charges[node] = random_below(&random, 4) ? rates * random_unit(&random) : 0;
    for (uint32_t g = 0; g < instance->content_count; g++)
        zone.factors[g] = instance->contents[g].rules.pinned ? 0 : random_unit(&random);
    for (uint32_t i = 0; i < instance->item_count; i++) {
        instance->items[i].other_utility = 0;
        instance->items[i].utilities.count = 0;
        if (random_below(&random, 3) == 0)
            zone.present.holders[i] = 1U << random_below(&random, instance->node_count);
    }
    return zone;
}

static double sum_charges(const struct charged_zone *zone, const struct brute_placement *placement)
{
    const struct instance *instance = zone->instance;
    double sum = 0, reaches[TINY_MAX_NODES];
    for (uint32_t node = 0; node < instance->node_count; node++) {
        instance_spread_values(instance, instance->reaches, instance->nodes[node].neighbors,
                               instance->nodes[node].far_reach, reaches);
        reaches[node] = 1;
        for (uint32_t g = 0; g < instance->content_count; g++) {
            struct span items = instance->contents[g].items;
            for (uint32_t i = items.first; i < items.first + items.count; i++) {
                double reach = 0;
                for (uint32_t other = 0; other < instance->node_count; other++)
                    reach = fmax(reach, (zone->present.holders[i] >> other & 1) * reaches[other]);
                sum += (placement->holders[i] >> node & 1) * zone->charges[node] *
                       zone->factors[g] * (1 - reach) * (double)instance->items[i].size /
                       INSTANCE_GB;
            }
        }
    }
    return sum;
}

static double find_net(const struct charged_zone *zone, const struct brute_placement *placement)
{
    return brute_utility(zone->instance, placement) - sum_charges(zone, placement);
}

static struct brute_placement solve(struct charged_zone *zone, enum solver_algorithm algorithm)
{
    struct solution *present = brute_to_solution(zone->instance, &zone->present);
    struct history history = {.start = present,
                              .present = present,
                              .fetch_charges = zone->charges,
                              .charge_factors = zone->factors};
    struct solver_job job = {.instance = zone->instance, .history = &history};
    struct solver_settings settings = solver_default_settings();
    settings.algorithm = algorithm;
    settings.time_limit = 3600;
    settings.threads = 1;
    solver_solve(&job, 1, &settings);
    if (job.status != SOLVER_SOLVED)
        fail_msg("%s", job.message);
    struct brute_placement placement = brute_from_solution(zone->instance, job.solution);
    double charged = payback_sum_charges(zone->instance, &history, job.solution);
    assert_true(unit_at_most(charged, sum_charges(zone, &placement)) &&
                unit_at_most(sum_charges(zone, &placement), charged));
    solution_free(job.solution);
    solution_free(present);
    return placement;
}

/* Neither one copy nor a whole content can go with a gain. */
static bool all_pays(const struct charged_zone *zone, const struct brute_placement *placement)
{
    const struct instance *instance = zone->instance;
    double most = find_net(zone, placement) + 1e-9 * brute_utility(instance, placement);
    bool pays = true;
    for (uint32_t g = 0; g < instance->content_count; g++) {
        struct span items = instance->contents[g].items;
        struct brute_placement without = *placement;
        for (uint32_t i = items.first; i < items.first + items.count; i++) {
            without.holders[i] = 0;
            for (uint32_t node = 0; node < instance->node_count; node++) {
                struct brute_placement fewer = *placement;
                fewer.holders[i] &= ~(1U << node);
                pays &= !fewer.holders[i] || find_net(zone, &fewer) <= most;
            }
        }
        pays &= find_net(zone, &without) <= most;
    }
    return pays;
}

static void every_algorithm_fetches_only_what_pays_and_keeps_the_pins(void **state)
{
    (void)state;
    unsigned charged = 0;
    for (uint64_t seed = 1; seed <= 300; seed++) {
        struct charged_zone zone = create_zone(seed);
        enum solver_algorithm algorithm = seed % 5   ? SOLVER_AUTO
                                          : seed % 2 ? SOLVER_PAPER
                                                     : SOLVER_EXACT;
        struct brute_placement placement = solve(&zone, algorithm);
        assert_for_seed(seed, brute_is_valid(zone.instance, &placement));
        assert_for_seed(seed, all_pays(&zone, &placement));
        struct solution *solution = brute_to_solution(zone.instance, &placement);
        assert_for_seed(seed,
                        algorithm == SOLVER_PAPER || solution_count_pins(zone.instance, solution) ==
                                                         brute_solve(zone.instance, true).pins);
        charged += sum_charges(&zone, &placement) > 0;
        solution_free(solution);
        instance_free(zone.instance);
    }
    assert_in_range(charged, 30, 270);
}

static void without_charges_it_is_close_to_the_optimum(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 200; seed++) {
        struct charged_zone zone = create_zone(seed);
        zone.present = (struct brute_placement){0};
        for (uint32_t node = 0; node < TINY_MAX_NODES; node++)
            zone.charges[node] = 0;
        struct brute_placement placement = solve(&zone, SOLVER_AUTO);
        double best = brute_solve(zone.instance, true).utility;
        assert_for_seed(seed, unit_at_most(0.85 * best, brute_utility(zone.instance, &placement)));
        instance_free(zone.instance);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_algorithm_fetches_only_what_pays_and_keeps_the_pins),
        cmocka_unit_test(without_charges_it_is_close_to_the_optimum),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
