/* `auto` when it is stopped early, and when it goes on. Cancellation stands in for the clock. */
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "solver/check/check.h"
#include "solver/first/first_placement.h"
#include "solver/first/trim.h"
#include "solver/search/mend.h"
#include "solver/search/multistart.h"
#include "solver/solver.h"
#include "support/brute.h"
#include "support/interrupter.h"
#include "support/unit.h"

#define GB INT64_C(1000000000)
enum {
    NODES = 30
};

static struct solver_settings patient_settings(void)
{
    struct solver_settings settings = solver_default_settings();
    settings.time_limit = 3600;
    settings.threads = 1;
    return settings;
}

/* Large enough that every step looks at the clock. */
static struct instance *create_network(uint32_t max_copies)
{
    struct random random = {5};
    struct instance *instance = instance_create();
    for (uint32_t node = 0; node < NODES; node++) {
        instance_add_node(instance, 40 * GB, 0.2);
        for (uint32_t k = 1; k <= 4; k++)
            instance_add_neighbor(instance, (node + k) % NODES, 0.4 + 0.4 * random_unit(&random));
    }
    for (uint32_t g = 0; g < 1000; g++) {
        instance_add_content(
            instance, (struct instance_rules){max_copies, INSTANCE_UNLIMITED, g == 500, false});
        for (uint32_t node = g % 5; node < NODES; node += 5)
            instance_add_asker(instance, node, 100 / pow(g + 1, 0.8) * random_unit(&random));
        for (uint32_t left = 1 + random_below(&random, 4); left > 0; left--)
            instance_add_item(instance, GB / 2 + random_below(&random, (uint32_t)GB), 1, 0);
    }
    return instance;
}

/* `last` may be NULL. */
static struct solution *solve(const struct instance *instance, struct solution *last,
                              struct solver_settings settings)
{
    struct history history = {.start = last, .present = last, .has_prices = true};
    struct solver_job job = {.instance = instance, .history = last ? &history : NULL};
    solver_solve(&job, 1, &settings);
    if (job.status != SOLVER_SOLVED)
        fail_msg("%s", job.message);
    if (job.solution->proof == SOLUTION_PROOF_PRICES)
        assert_true(
            unit_at_most(check_price_bound(instance, job.solution->prices), job.solution->bound));
    return job.solution;
}

/* With `reports` of 0, it is cancelled beforehand. */
static struct solution *solve_until(const struct instance *instance, struct solution *last,
                                    unsigned reports)
{
    struct interrupter interrupter = {reports == 0, reports};
    struct solver_settings settings = patient_settings();
    settings.gap = 0;
    settings.most_rounds = reports + 1;
    settings.cancel = &interrupter.cancel;
    settings.observer = (struct solver_observer){interrupt, &interrupter, 0};
    return solve(instance, last, settings);
}

static bool has_same_holders(const struct instance *instance, const struct solution *a,
                             const struct solution *b)
{
    uint32_t items = instance->item_count;
    return memcmp(a->first_holder, b->first_holder, (items + 1) * sizeof(uint32_t)) == 0 &&
           memcmp(a->holders, b->holders, a->first_holder[items] * sizeof(uint32_t)) == 0;
}

static void a_cancelled_solve_gives_the_first_placement_or_better(void **state)
{
    (void)state;
    struct instance *instance = create_network(INSTANCE_UNLIMITED);
    struct solution *first = first_placement_create(instance, NULL);
    for (unsigned reports = 0; reports <= 3; reports++) {
        struct solution *solution = solve_until(instance, NULL, reports);
        assert_true(solution->cut_short && solution_count_pins(instance, solution) == 1);
        assert_true(reports < 2 ? has_same_holders(instance, solution, first)
                                : solution->utility > first->utility);
        assert_true(reports < 2 ? solution->bound == first->bound : solution->bound < first->bound);
        solution_free(solution);
    }
    solution_free(first);
    instance_free(instance);
}

static void small_problems_survive_cancellation_at_any_report(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 400; seed++) {
        struct instance *instance = tiny_create(seed, TINY_EVERYTHING);
        struct solution *solution = solve_until(instance, NULL, seed % 3);
        struct solution *next = solve_until(instance, solution, seed % 2);
        double optimum = brute_solve(instance, false).utility;
        assert_for_seed(seed, unit_at_most(optimum, solution->bound));
        assert_for_seed(seed, unit_at_most(optimum, next->bound));
        solution_free(solution);
        solution_free(next);
        instance_free(instance);
    }
}

static void only_the_clock_cuts_short(void **state)
{
    (void)state;
    struct instance *instance = create_network(1);
    static const struct {
        double gap;
        unsigned most_rounds;
    } endings[] = {{0.05, 0}, {0, 1}, {0.002, 0}};
    for (size_t k = 0; k < ARRAY_LENGTH(endings); k++) {
        struct solver_settings settings = patient_settings();
        settings.gap = endings[k].gap;
        settings.most_rounds = endings[k].most_rounds;
        struct solution *solution = solve(instance, NULL, settings);
        struct solution *kept = solve(instance, solution, settings);
        assert_false(solution->cut_short || kept->cut_short);
        solution_free(solution);
        solution_free(kept);
    }
    instance_free(instance);
}

static int64_t count_bytes(const struct instance *instance, const struct solution *solution,
                           uint32_t node)
{
    int64_t bytes = 0;
    for (uint32_t i = 0; i < instance->item_count; i++)
        for (uint32_t k = solution->first_holder[i]; k < solution->first_holder[i + 1]; k++)
            bytes += solution->holders[k] == node ? instance->items[i].size : 0;
    return bytes;
}

static void a_cancelled_replan_keeps_what_is_valid(void **state)
{
    (void)state;
    struct instance *instance = create_network(INSTANCE_UNLIMITED);
    struct solution *last = solve_until(instance, NULL, 2), *kept = solve_until(instance, last, 0);
    assert_true(kept->cut_short && has_same_holders(instance, kept, last));

    /* Everything is on node 0, so little can stay. */
    struct solution *crowded = solution_create(instance, instance->item_count);
    for (uint32_t item = 0; item <= instance->item_count; item++)
        crowded->first_holder[item] = item;
    struct solution *changed = solve_until(instance, crowded, 0);
    solution_free(crowded);
    struct solution *first = first_placement_create(instance, NULL);
    assert_true(changed->cut_short && has_same_holders(instance, changed, first));
    solution_free(changed);

    /* A node that is one byte short loses too little for the first placement to be better. */
    instance->nodes[0].capacity = count_bytes(instance, last, 0) - 1;
    changed = solve_until(instance, last, 0);
    struct solution *trimmed = trim_placement(instance, last);
    assert_true(changed->cut_short && has_same_holders(instance, changed, trimmed));
    solution_free(trimmed);
    solution_free(last);
    solution_free(kept);
    solution_free(changed);
    solution_free(first);
    instance_free(instance);
}

static void a_resumed_solve_moves_only_for_more_than_stability(void **state)
{
    (void)state;
    struct instance *instance = create_network(INSTANCE_UNLIMITED);
    struct solution *first = solve_until(instance, NULL, 0);
    struct solver_settings settings = patient_settings();
    settings.resumes = true;
    settings.most_rounds = 1;
    struct solution *changed = solve(instance, first, settings);
    assert_true(changed->utility * (1 - settings.stability) > first->utility);
    settings.stability = 1.02 - first->utility / changed->utility;
    struct solution *kept = solve(instance, first, settings);
    assert_true(has_same_holders(instance, kept, first) && !kept->cut_short);
    assert_true(kept->bound < 1.02 * changed->utility && kept->bound < first->bound);
    solution_free(first);
    solution_free(changed);
    solution_free(kept);
    instance_free(instance);
}

static void steps_give_up_when_their_budget_is_spent(void **state)
{
    (void)state;
    const struct budget spent = {0, NULL};
    struct instance *instance = create_network(1);
    assert_null(presolved_create(instance, &spent));
    struct presolved *presolved = presolved_create(instance, NULL);
    uint8_t *choices = memory_allocate(instance->content_count, sizeof *choices);
    double prices[NODES];
    struct pricing pricing = {
        .presolved = presolved, .choices = choices, .prices = prices, .limit = &spent};
    pricing_guess(&pricing);
    struct multistart multistart = multistart_begin(pricing, 1, false, &spent);
    multistart_run_plain(&multistart, 1000, &spent);
    assert_null(multistart.best.solution);
    struct solution *last = first_placement_create(instance, NULL);
    for (uint32_t k = 0; k < last->first_holder[instance->item_count]; k++)
        last->holders[k] = 0;
    assert_null(mend_placement(
        &pricing, &(struct history){.start = last, .present = last, .has_prices = true}, last,
        (struct mend_terms){.breaks_rules = true}, &spent));
    solution_free(last);
    free(choices);
    presolved_free(presolved);
    instance_free(instance);
}

/* The theorem's conditions hold, so `paper` would go on guessing for as long as it is let. */
static void tiny_utilities_end_without_the_clock(void **state)
{
    (void)state;
    static const double scales[] = {1e-200, 1e-320, 5e-324};
    for (size_t k = 0; k < ARRAY_LENGTH(scales); k++) {
        struct random random = {k};
        struct instance *instance = instance_create();
        for (uint32_t node = 0; node < 8; node++)
            instance_add_node(instance, 10 * GB, 0);
        for (uint32_t g = 0; g < 200; g++) {
            instance_add_content(instance, (struct instance_rules){1, 1, false, false});
            instance_add_item(instance, GB + random_below(&random, (uint32_t)GB), 1, 0);
            for (uint32_t node = 0; node < 8; node++)
                instance_add_utility(instance, node, scales[k] * (1 + random_below(&random, 9)));
        }
        struct solution *solution = solve(instance, NULL, patient_settings());
        assert_true(!solution->cut_short && 2 * solution->utility > solution->bound);
        solution_free(solution);
        instance_free(instance);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cancelled_solve_gives_the_first_placement_or_better),
        cmocka_unit_test(small_problems_survive_cancellation_at_any_report),
        cmocka_unit_test(only_the_clock_cuts_short),
        cmocka_unit_test(a_cancelled_replan_keeps_what_is_valid),
        cmocka_unit_test(a_resumed_solve_moves_only_for_more_than_stability),
        cmocka_unit_test(steps_give_up_when_their_budget_is_spent),
        cmocka_unit_test(tiny_utilities_end_without_the_clock),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
