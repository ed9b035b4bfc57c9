/* The dense method: against brute force on tiny zones, and against its own bound on larger ones. */
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "solver/assessment.h"
#include "solver/check/check.h"
#include "solver/dense/network.h"
#include "solver/first/first_placement.h"
#include "solver/solver.h"
#include "solver/zone_shape.h"
#include "support/brute.h"
#include "support/interrupter.h"
#include "support/unit.h"

#define GB INT64_C(1000000000)
enum {
    SIDE = 8,
    NODES = SIDE * SIDE,
    CONTENTS = 150,
    MOST_KEYS = 256
};

/* Stations on a grid, where each asks for every content. */
struct town {
    uint32_t max_copies, max_per_node; /* 0 for no limit */
    uint32_t first_content;            /* those before it are left out */
    bool has_rules;                    /* pins, only_on, weights and utilities, on some contents */
    double scale;                      /* of the rates; 0 for 1 */
};

static void add_station(struct instance *instance, uint32_t node, struct random *random)
{
    static const uint32_t steps[] = {1, NODES - 1, SIDE, NODES - SIDE, SIDE + 1, NODES - SIDE - 1};
    instance_add_node(instance, node == 9 ? 0 : (8 << random_below(random, 3)) * GB, 0.1);
    for (size_t k = 0; k < ARRAY_LENGTH(steps); k++)
        instance_add_neighbor(instance, (node + steps[k]) % NODES, 0.4 + 0.4 * random_unit(random));
}

static void add_content(struct instance *instance, struct town town, uint32_t content)
{
    struct random random = {1000 + content};
    struct instance_rules rules = {town.max_copies ? town.max_copies : INSTANCE_UNLIMITED,
                                   town.max_per_node ? town.max_per_node : INSTANCE_UNLIMITED,
                                   town.has_rules && content % 40 == 39,
                                   town.has_rules && content % 7 == 3};
    double scale = town.scale > 0 ? town.scale : 1;
    instance_add_content(instance, rules);
    for (uint32_t node = 0; node < NODES; node++)
        instance_add_asker(instance, node,
                           scale * 100 / pow(content + 1, 0.8) * (1 + node % 3) *
                               exp(2 * random_unit(&random) - 1));
    for (uint32_t node = content % 4; rules.restricted && node < NODES; node += 4)
        instance_add_allowed(instance, node);
    for (uint32_t left = 1 + random_below(&random, 9); left > 0; left--) {
        instance_add_item(instance, GB / 20 + random_below(&random, GB / 2),
                          town.has_rules ? 1 - 0.1 * left : 1, 0);
        if (town.has_rules && content % 11 == 5)
            instance_add_utility(instance, random_below(&random, NODES), 30 * scale);
    }
}

static struct instance *create_town(struct town town)
{
    struct random random = {3};
    struct instance *instance = instance_create();
    for (uint32_t node = 0; node < NODES; node++)
        add_station(instance, node, &random);
    for (uint32_t content = town.first_content; content < CONTENTS; content++)
        add_content(instance, town, content);
    return instance;
}

static struct solver_settings dense_settings(void)
{
    struct solver_settings settings = solver_default_settings();
    settings.time_limit = 3600;
    settings.threads = 2;
    settings.method = SOLVER_DENSE;
    settings.most_rounds = 2;
    return settings;
}

static struct solution *solve(const struct instance *instance, const struct history *history,
                              struct solver_settings settings)
{
    struct solver_job job = {.instance = instance, .history = history};
    solver_solve(&job, 1, &settings);
    if (job.status != SOLVER_SOLVED)
        fail_msg("%s", job.message);
    return job.solution;
}

/* As the daemon does. `last` may be NULL. The contents' keys start at `first_key`. */
static struct assessment replan(const struct instance *instance, struct solution *last,
                                uint32_t first_key, struct solver_settings settings)
{
    uint64_t keys[MOST_KEYS];
    for (uint64_t k = 0; k < MOST_KEYS; k++)
        keys[k] = k * 7919 % 1009;
    struct solution *nothing = solution_create(instance, 0), *start = last ? last : nothing;
    struct history history = {.start = start,
                              .present = start,
                              .has_prices = last != NULL,
                              .node_keys = keys,
                              .content_keys = keys + first_key,
                              .warm_start = start->warm_start};
    struct assessment result =
        assessment_create(instance, &history, solve(instance, &history, settings));
    solution_free(nothing);
    return result;
}

static double find_gap(const struct solution *solution)
{
    return 1 - solution->utility / solution->bound;
}

static void any_levels_prove_a_bound(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 1500; seed++) {
        struct instance *instance = tiny_create(seed, TINY_EVERYTHING);
        struct network *network = network_create(instance, NULL);
        struct random random = {seed};
        struct duals duals = network->shape;
        double optimum = brute_solve(instance, false).utility, prices[TINY_MAX_NODES];
        duals.levels = memory_allocate(duals.level_count, sizeof *duals.levels);
        for (unsigned turn = 0; turn < 20; turn++) {
            for (size_t k = 0; k < duals.level_count; k++)
                duals.levels[k] = turn ? (float)(1.4 * random_unit(&random) - 0.3) : NAN;
            for (uint32_t node = 0; node < instance->node_count; node++)
                prices[node] = turn % 4 * network->scale * random_unit(&random);
            double bound = check_level_bound(instance, prices, &duals, NULL);
            assert_for_seed(seed, unit_at_most(optimum, bound));
            assert_for_seed(seed, unit_at_most(bound, check_coarse_bound(instance, prices)));
        }
        free(duals.levels);
        network_free(network);
        instance_free(instance);
    }
}

/* solver_solve() has each answer checked, so an answer at all means that it keeps every rule. */
static void tiny_zones_keep_every_rule_and_a_true_bound(void **state)
{
    (void)state;
    double earned = 0, possible = 0;
    for (uint64_t seed = 1; seed <= 600; seed++) {
        struct instance *instance = tiny_create(seed, TINY_EVERYTHING);
        struct solution *solution = solve(instance, NULL, dense_settings());
        double optimum = brute_solve(instance, false).utility;
        double with_pins = brute_solve(instance, true).utility;
        assert_for_seed(seed, unit_at_most(optimum, solution->bound));
        earned += with_pins > 0 ? fmin(1, solution->utility / with_pins) : 0;
        possible += with_pins > 0;
        solution_free(solution);
        instance_free(instance);
    }
    assert_true(earned > 0.95 * possible);
}

static void any_history_gives_a_valid_placement(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 600; seed++) {
        struct instance *instance = tiny_create(seed, TINY_EVERYTHING);
        struct assessment first = replan(instance, NULL, 0, dense_settings());
        struct random random = {seed};
        struct brute_placement held = {{0}};
        for (uint32_t item = 0; item < instance->item_count; item++)
            held.holders[item] = random_below(&random, 1U << instance->node_count);
        struct solution *last = brute_to_solution(instance, &held);
        memcpy(last->prices, first.solution->prices, instance->node_count * sizeof *last->prices);
        last->warm_start = first.solution->warm_start;
        first.solution->warm_start = NULL;
        struct assessment next = replan(instance, last, seed % 2, dense_settings());
        assert_for_seed(seed, next.is_valid);
        assert_for_seed(seed,
                        unit_at_most(brute_solve(instance, false).utility, next.solution->bound));
        solution_free(first.solution);
        solution_free(next.solution);
        solution_free(last);
        instance_free(instance);
    }
}

static void a_town_comes_near_its_bound_under_any_rule(void **state)
{
    (void)state;
    static const struct {
        struct town town;
        double gap;
    } cases[] = {{{0}, 0.006},
                 {{.max_copies = 3}, 0.003},
                 {{.max_copies = 12}, 0.01},
                 {{.max_per_node = 4}, 0.04},
                 {{.has_rules = true}, 0.006},
                 {{.scale = 1e-200}, 0.006},
                 {{.scale = 1e200}, 0.006}};
    for (size_t k = 0; k < ARRAY_LENGTH(cases); k++) {
        struct instance *instance = create_town(cases[k].town);
        struct solution *first = first_placement_create(instance, NULL);
        struct solver_settings settings = dense_settings();
        settings.most_rounds = 4;
        struct solution *solution = solve(instance, NULL, settings);
        assert_for_seed(k, find_gap(solution) < cases[k].gap && !solution->cut_short);
        assert_for_seed(k, solution->utility > first->utility);
        assert_int_equal(solution_count_pins(instance, solution), cases[k].town.has_rules ? 3 : 0);
        solution_free(first);
        solution_free(solution);
        instance_free(instance);
    }
}

static void every_kernel_and_thread_count_is_good_and_repeatable(void **state)
{
    (void)state;
    static const char *const kernels[] = {"portable", "avx2", "avx512"};
    struct instance *instance = create_town((struct town){.has_rules = true});
    for (unsigned k = 0; k < 2 * ARRAY_LENGTH(kernels); k++) {
        struct solver_settings settings = dense_settings();
        settings.kernel = kernels[k / 2];
        settings.threads = k % 2 ? 5 : 1;
        settings.most_rounds = 1;
        if (!solver_has_kernel(settings.kernel))
            continue;
        struct solution *once = solve(instance, NULL, settings);
        struct solution *again = solve(instance, NULL, settings);
        assert_for_seed(k, find_gap(once) < 0.01);
        assert_for_seed(k, once->utility == again->utility && once->bound == again->bound);
        solution_free(once);
        solution_free(again);
    }
    instance_free(instance);
}

static void a_cancelled_solve_gives_its_best_so_far(void **state)
{
    (void)state;
    struct instance *instance = create_town((struct town){0});
    double utility = 0, bound = INFINITY;
    for (unsigned count = 1; count <= 4; count++) {
        struct interrupter reports = {false, count};
        struct solver_settings settings = dense_settings();
        settings.gap = 0;
        settings.most_rounds = 9;
        settings.cancel = &reports.cancel;
        settings.observer = (struct solver_observer){interrupt, &reports, 0};
        struct solution *solution = solve(instance, NULL, settings);
        assert_true(solution->cut_short && solution->utility >= utility &&
                    solution->bound <= bound);
        assert_true(count < 3 ? find_gap(solution) > 0.05 : find_gap(solution) < 0.01);
        utility = solution->utility;
        bound = solution->bound;
        solution_free(solution);
    }
    instance_free(instance);
}

/* The placement of the contents from the second on. */
static struct solution *drop_first_content(const struct instance *smaller_instance,
                                           uint32_t dropped_items, struct solution *solution)
{
    uint32_t skipped = solution->first_holder[dropped_items];
    for (uint32_t item = 0; item <= smaller_instance->item_count; item++)
        solution->first_holder[item] = solution->first_holder[item + dropped_items] - skipped;
    memmove(solution->holders, solution->holders + skipped,
            solution->first_holder[smaller_instance->item_count] * sizeof *solution->holders);
    return solution;
}

static void small_events_need_no_search(void **state)
{
    (void)state;
    struct instance *instance = create_town((struct town){.first_content = 20});
    struct assessment first = replan(instance, NULL, 20, dense_settings());
    for (uint32_t k = 0; k < instance->demand_count; k++)
        instance->demands[k].value *= instance->demands[k].node == 4 ? 0.5 + k % 3 * 0.5 : 1;
    struct assessment kept = replan(instance, first.solution, 20, dense_settings());
    assert_true(kept.fetched == 0 && kept.solution->search_skipped);
    for (uint32_t node = 0; node < NODES; node++)
        assert_true(unit_close(kept.solution->prices[node], first.solution->prices[node]));

    /* Every index shifts, so the levels must be found by their keys. The freed room is refilled. */
    struct instance *fewer = create_town((struct town){.first_content = 21});
    uint32_t dropped = instance->contents[0].items.count;
    struct assessment filled =
        replan(fewer, drop_first_content(fewer, dropped, first.solution), 21, dense_settings());
    assert_true(filled.fetched > 0 && filled.fetched < 0.03 * NODES * 16 * GB);
    for (uint32_t node = 0; node < NODES; node++)
        assert_true(unit_close(filled.solution->prices[node], first.solution->prices[node]));
    solution_free(first.solution);
    solution_free(kept.solution);
    solution_free(filled.solution);
    instance_free(instance);
    instance_free(fewer);
}

/* Returns the bytes that replanning fetches, as a share of what a fresh solve would. */
static double share_fetched(const struct instance *instance, struct solution *last)
{
    struct assessment next = replan(instance, last, 0, dense_settings());
    struct assessment fresh =
        assessment_create(instance, &(struct history){.start = last, .present = last},
                          solve(instance, NULL, dense_settings()));
    assert_true(next.utility >= (1 - dense_settings().stability) * fresh.utility);
    solution_free(next.solution);
    solution_free(fresh.solution);
    return next.fetched / fresh.fetched;
}

static void large_events_fetch_far_less_than_a_fresh_solve(void **state)
{
    (void)state;
    struct instance *instance = create_town((struct town){0});
    struct solution *last = replan(instance, NULL, 0, dense_settings()).solution;
    struct random random = {8};
    int64_t capacity = instance->nodes[3].capacity;
    instance->nodes[3].capacity = 0;
    assert_true(share_fetched(instance, last) < 0.03);
    instance->nodes[3].capacity = capacity;
    for (uint32_t k = 0; k < instance->demand_count; k++)
        instance->demands[k].value *= 0.2 + 1.6 * random_unit(&random);
    double with_levels = share_fetched(instance, last);
    assert_true(with_levels > 0 && with_levels < 0.5);

    /* As after a restart. */
    struct solution stored = *last;
    stored.warm_start = NULL;
    assert_true(share_fetched(instance, &stored) < 0.5);
    solution_free(last);
    instance_free(instance);
}

static void only_zones_with_many_askers_and_copies_are_dense(void **state)
{
    (void)state;
    struct instance *town = create_town((struct town){0});
    struct instance *single = create_town((struct town){.max_copies = 1});
    struct instance *small = create_town((struct town){.first_content = CONTENTS - 10});
    assert_true(zone_shape_is_dense(town));
    assert_false(zone_shape_is_dense(single) || zone_shape_is_dense(small));
    for (uint32_t node = 0; node < NODES; node++)
        town->nodes[node].capacity = GB;
    assert_false(zone_shape_is_dense(town));
    instance_free(town);
    instance_free(single);
    instance_free(small);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_levels_prove_a_bound),
        cmocka_unit_test(tiny_zones_keep_every_rule_and_a_true_bound),
        cmocka_unit_test(any_history_gives_a_valid_placement),
        cmocka_unit_test(a_town_comes_near_its_bound_under_any_rule),
        cmocka_unit_test(every_kernel_and_thread_count_is_good_and_repeatable),
        cmocka_unit_test(a_cancelled_solve_gives_its_best_so_far),
        cmocka_unit_test(small_events_need_no_search),
        cmocka_unit_test(large_events_fetch_far_less_than_a_fresh_solve),
        cmocka_unit_test(only_zones_with_many_askers_and_copies_are_dense),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
