/* The proof's bounds against brute force, and what `auto` does with them. Nothing here is timed. */
#include "solver/proof/proof.h"

#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "solver/check/check.h"
#include "solver/proof/branching.h"
#include "solver/proof/packing.h"
#include "solver/ranking.h"
#include "support/brute.h"
#include "support/unit.h"

#define GB 1000000000LL

static const struct budget unlimited = {INFINITY, NULL};
static const struct instance_rules no_rules = {INSTANCE_UNLIMITED, INSTANCE_UNLIMITED, false,
                                               false};

/* Returns the last bound. It aims at `share` of the optimum, as if the search had found that. */
static double check_every_bound(const struct instance *instance, double optimum, double share,
                                uint64_t seed)
{
    struct random random = {seed};
    double prices[TINY_MAX_NODES];
    for (uint32_t node = 0; node < instance->node_count; node++)
        prices[node] = random_unit(&random) * optimum * INSTANCE_GB /
                       (1 + (double)instance->nodes[node].capacity);
    struct decomposition *decomposition = decomposition_create(instance, prices, &unlimited);
    struct branching *branching = branching_create(decomposition, NULL);
    struct branching_goal goal = {share * optimum, share * optimum * (1 + 1e-6)};
    double bound = INFINITY;
    for (bool goes_on = true; goes_on && branching_work(branching) < 1e6;) {
        goes_on = branching_step(branching, goal, &unlimited);
        assert_for_seed(seed, branching_bound(branching) <= bound);
        bound = branching_bound(branching);
        assert_for_seed(seed, bound >= optimum * (1 - 1e-13));
    }
    branching_free(branching);
    decomposition_free(decomposition);
    return bound;
}

static void bounds_hold_and_reach_the_optimum(void **state)
{
    (void)state;
    static const unsigned features[] = {0, TINY_ONE_COPY, TINY_DEMAND | TINY_COPIES,
                                        TINY_EVERYTHING};
    for (uint64_t seed = 1; seed <= 800; seed++) {
        struct instance *instance = tiny_create(seed, features[seed % ARRAY_LENGTH(features)]);
        double optimum = brute_solve(instance, false).utility;
        double bound = check_every_bound(instance, optimum, 1, seed);
        assert_for_seed(seed, optimum == 0 || bound <= optimum * 1.01);
        check_every_bound(instance, optimum, 0.7, seed);
        instance_free(instance);
    }
}

/* Three items to a content, of which a node may hold `max_per_node`. Profits are close to sizes. */
static struct instance *create_knapsack(struct random *random, uint32_t count, int64_t scale,
                                        uint32_t max_per_node)
{
    struct instance *instance = instance_create();
    instance_add_node(instance, 1000 * scale, 0);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t units = 100 + random_below(random, 600);
        if (i % 3 == 0)
            instance_add_content(instance, (struct instance_rules){1, max_per_node, false, false});
        instance_add_item(instance, units * scale, 1, units * (1 - 0.1 * random_unit(random)));
    }
    return instance;
}

/* Dynamic programming over whole units, trying each subset of each content. */
static double pack_by_units(const struct instance *instance, int64_t scale)
{
    double best[1001] = {0};
    for (uint32_t g = 0; g < instance->content_count; g++) {
        const struct instance_content *content = &instance->contents[g];
        double before[1001];
        memcpy(before, best, sizeof best);
        for (unsigned subset = 1; subset < 1U << content->items.count; subset++) {
            if ((uint32_t)__builtin_popcount(subset) > content->rules.max_per_node)
                continue;
            int64_t units = 0;
            double profit = 0;
            for (uint32_t k = 0; k < content->items.count; k++) {
                const struct instance_item *item = &instance->items[content->items.first + k];
                units += subset >> k & 1 ? item->size / scale : 0;
                profit += subset >> k & 1 ? item->other_utility : 0;
            }
            for (int64_t room = units; room <= 1000; room++)
                best[room] = larger(best[room], before[room - units] + profit);
        }
    }
    return best[1000];
}

/* Large enough for the core and the table to be used, and for the steps to run out. */
static void packings_match_dynamic_programming(void **state)
{
    (void)state;
    static const int64_t scales[] = {1, 1000003, (1LL << 53) / 1000};
    unsigned proved = 0;
    for (uint64_t seed = 1; seed <= 200; seed++) {
        struct random random = {seed};
        int64_t scale = scales[seed % ARRAY_LENGTH(scales)];
        struct instance *instance = create_knapsack(&random, 5 + random_below(&random, 400), scale,
                                                    1 + random_below(&random, 3));
        double price = (0.9 + 0.15 * random_unit(&random)) * INSTANCE_GB / (double)scale;
        struct decomposition *decomposition = decomposition_create(instance, &price, &unlimited);
        struct packing packing = packing_begin(decomposition);
        memcpy(packing.profits, decomposition->gains, instance->item_count * sizeof(double));
        double bound = packing_solve(&packing, 0, NULL), optimum = pack_by_units(instance, scale);
        double profit = 0;
        int64_t bytes = 0;
        for (uint32_t k = 0; k < packing.taken_count; k++) {
            profit += instance->items[packing.taken[k]].other_utility;
            bytes += instance->items[packing.taken[k]].size;
        }
        assert_for_seed(seed, bytes <= instance->nodes[0].capacity);
        assert_for_seed(seed, unit_at_most(profit, optimum) && unit_at_most(optimum, bound));
        proved += unit_close(profit, bound);
        packing_end(&packing);
        decomposition_free(decomposition);
        instance_free(instance);
    }
    assert_in_range(proved, 180, 200);
}

/* Each item has its own utility on each node of 100 GB. */
static struct instance *create_zone(uint64_t seed, uint32_t nodes, uint32_t contents,
                                    int64_t typical_size)
{
    struct random random = {seed};
    struct instance *instance = instance_create();
    for (uint32_t node = 0; node < nodes; node++)
        instance_add_node(instance, 100 * GB, 0);
    for (uint32_t g = 0; g < contents; g++) {
        instance_add_content(instance, no_rules);
        for (uint32_t left = 1 + random_below(&random, 5); left > 0; left--) {
            double size = (double)typical_size * (0.4 + 1.2 * random_unit(&random));
            instance_add_item(instance, (int64_t)size, 1, 0);
            for (uint32_t node = 0; node < nodes; node++)
                instance_add_utility(instance, node, size / GB * (0.5 + random_unit(&random)));
        }
    }
    return instance;
}

static struct solver_settings patient_settings(void)
{
    struct solver_settings settings = solver_default_settings();
    settings.time_limit = 3600;
    settings.threads = 2;
    return settings;
}

static struct solution *solve(const struct instance *instance, const struct history *history,
                              const struct solver_settings *settings)
{
    struct solver_job job = {.instance = instance, .history = history};
    solver_solve(&job, 1, settings);
    assert_int_equal(job.status, SOLVER_SOLVED);
    return job.solution;
}

static void auto_closes_a_gap_that_prices_leave(void **state)
{
    (void)state;
    struct solver_settings settings = patient_settings();
    for (uint64_t seed = 1; seed <= 3; seed++) {
        struct instance *instance = create_zone(seed, 5, 18, 45 * GB);
        struct solution *solution = solve(instance, NULL, &settings);
        struct solution *again = solve(instance, NULL, &settings);
        assert_for_seed(seed,
                        check_price_bound(instance, solution->prices) > 1.02 * solution->utility);
        assert_for_seed(seed, solution->bound < 1.005 * solution->utility);
        assert_for_seed(seed, solution->proof == SOLUTION_PROOF_SEARCH && !solution->cut_short);
        assert_for_seed(seed, again->bound == solution->bound);
        solution_free(solution);
        solution_free(again);
        instance_free(instance);
    }
}

/* A proof that starts from one round of search. */
struct trial {
    struct instance *instance;
    struct solver_settings settings;
    struct solution *solution;
    struct proof_premise premise;
};

static struct trial begin_trial(struct instance *instance, unsigned rounds)
{
    struct trial trial = {.instance = instance, .settings = patient_settings()};
    trial.settings.most_rounds = rounds;
    trial.solution = solve(instance, NULL, &trial.settings);
    trial.settings.most_rounds = 0;
    trial.premise = (struct proof_premise){trial.solution->prices, trial.solution->utility,
                                           check_price_bound(instance, trial.solution->prices)};
    return trial;
}

static void end_trial(struct trial *trial)
{
    solution_free(trial->solution);
    instance_free(trial->instance);
}

/* Only its figures may be read. */
static struct proof prove(const struct trial *trial, unsigned threads, bool is_brief,
                          const struct budget *budget)
{
    struct thread_pool *thread_pool = thread_pool_create(threads);
    struct proof proof = proof_begin(trial->instance, &trial->settings, thread_pool, budget);
    proof.is_brief = is_brief;
    proof_advance(&proof, trial->premise, 0);
    proof_finish(&proof);
    proof_end(&proof);
    thread_pool_free(thread_pool);
    return proof;
}

static void a_large_zone_of_large_items_is_tightened_alike_on_any_threads(void **state)
{
    (void)state;
    struct trial trial = begin_trial(create_zone(1, 40, 120, 45 * GB), 1);
    struct proof alone = prove(&trial, 1, false, &unlimited);
    assert_true(alone.bound < 0.992 * trial.premise.bound);
    assert_true(alone.bound >= trial.premise.utility && !alone.cut_short);
    assert_true(prove(&trial, 3, false, &unlimited).bound == alone.bound);
    end_trial(&trial);
}

static void a_large_zone_of_small_items_is_left_alone(void **state)
{
    (void)state;
    struct trial trial = begin_trial(create_zone(1, 12, 400, 3 * GB), 1);
    trial.premise.utility *= 0.9;
    struct proof proof = prove(&trial, 1, false, &unlimited);
    assert_true(proof.bound == INFINITY && !proof.cut_short);
    end_trial(&trial);
}

static void a_brief_or_cancelled_proof_is_cut_short(void **state)
{
    (void)state;
    struct trial trial = begin_trial(create_zone(1, 40, 120, 45 * GB), 1);
    struct proof brief = prove(&trial, 1, true, &unlimited);
    assert_true(brief.cut_short && brief.bound < trial.premise.bound);
    atomic_bool cancel = true;
    struct proof cancelled = prove(&trial, 1, false, &(struct budget){INFINITY, &cancel});
    assert_true(cancelled.cut_short && cancelled.bound == INFINITY);
    end_trial(&trial);
}

static void cancel_at_once(void *context, size_t job, double utility, double bound)
{
    (void)job, (void)utility, (void)bound;
    atomic_store((atomic_bool *)context, true);
}

static void the_observer_is_told_and_may_cancel(void **state)
{
    (void)state;
    struct trial trial = begin_trial(create_zone(1, 40, 120, 45 * GB), 1);
    atomic_bool cancel = false;
    trial.settings.observer = (struct solver_observer){cancel_at_once, &cancel, 0};
    struct proof proof = prove(&trial, 2, false, &(struct budget){INFINITY, &cancel});
    assert_true(proof.cut_short && proof.bound < trial.premise.bound);
    end_trial(&trial);
}

static void a_resumed_solve_proves_more_and_moves_nothing(void **state)
{
    (void)state;
    struct instance *instance = create_zone(2, 9, 22, 45 * GB);
    struct solver_settings settings = patient_settings();
    settings.most_rounds = 5;
    struct solution *last = solve(instance, NULL, &settings);
    struct history history = {.start = last, .present = last, .has_prices = true};
    settings.stability = 0.025;
    struct solution *brief = solve(instance, &history, &settings);
    settings.resumes = true;
    struct solution *resumed = solve(instance, &history, &settings);
    assert_true(resumed->bound < brief->bound);
    assert_memory_equal(resumed->first_holder, last->first_holder,
                        (instance->item_count + 1) * sizeof(uint32_t));
    assert_memory_equal(resumed->holders, last->holders,
                        last->first_holder[instance->item_count] * sizeof(uint32_t));
    solution_free(last);
    solution_free(brief);
    solution_free(resumed);
    instance_free(instance);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bounds_hold_and_reach_the_optimum),
        cmocka_unit_test(packings_match_dynamic_programming),
        cmocka_unit_test(auto_closes_a_gap_that_prices_leave),
        cmocka_unit_test(a_large_zone_of_large_items_is_tightened_alike_on_any_threads),
        cmocka_unit_test(a_large_zone_of_small_items_is_left_alone),
        cmocka_unit_test(a_brief_or_cancelled_proof_is_cut_short),
        cmocka_unit_test(the_observer_is_told_and_may_cancel),
        cmocka_unit_test(a_resumed_solve_proves_more_and_moves_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
