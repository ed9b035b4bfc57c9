/* Replanning: few bytes move for a small event, and any history gives a good, valid placement. */
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "solver/check/check.h"
#include "solver/solver.h"
#include "support/brute.h"
#include "support/unit.h"

#define GB INT64_C(1000000000)
enum {
    NODES = 12,
    CONTENTS = 300,
    NO_NODE = NODES
};

struct conditions {
    uint64_t noise;     /* seeds up to 1% more or less of each demand; 0 for none */
    uint32_t lost_node; /* has no room */
    uint32_t max_copies;
    uint32_t drift; /* ranks that it divides get five times the demand; 0 for none */
};

static void add_film(struct instance *instance, struct random *random, struct random *noise,
                     struct conditions conditions)
{
    uint32_t rank = instance->content_count + 1, first = random_below(random, NODES);
    double rate = 100 / pow(rank, 0.8) * (conditions.drift && rank % conditions.drift == 0 ? 5 : 1);
    instance_add_content(
        instance, (struct instance_rules){conditions.max_copies, INSTANCE_UNLIMITED, false, false});
    for (uint32_t k = 0; k < 4; k++) {
        double factor = conditions.noise ? 0.99 + 0.02 * random_unit(noise) : 1;
        instance_add_asker(instance, (first + 2 * k) % NODES, rate * random_unit(random) * factor);
    }
    for (uint32_t left = 1 + random_below(random, 6); left > 0; left--)
        instance_add_item(instance, GB / 2 + random_below(random, (uint32_t)GB), 1, 0);
}

static struct instance *create_network(struct conditions conditions)
{
    struct random random = {3}, noise = {conditions.noise};
    struct instance *instance = instance_create();
    for (uint32_t node = 0; node < NODES; node++) {
        instance_add_node(instance, node == conditions.lost_node ? 0 : 30 * GB, 0.2);
        instance_add_neighbor(instance, (node + 1) % NODES, 0.6);
    }
    for (uint32_t content = 0; content < CONTENTS; content++)
        add_film(instance, &random, &noise, conditions);
    return instance;
}

/* `last` may be NULL. */
static struct solution *solve_after(const struct instance *instance, struct solution *last)
{
    struct solution *nothing = solution_create(instance, 0);
    struct history history = {.start = last ? last : nothing,
                              .present = last ? last : nothing,
                              .has_prices = last != NULL};
    struct solver_job job = {.instance = instance, .history = &history};
    struct solver_settings settings = solver_default_settings();
    settings.time_limit = 3600;
    settings.threads = 2;
    solver_solve(&job, 1, &settings);
    solution_free(nothing);
    if (job.status != SOLVER_SOLVED)
        fail_msg("%s", job.message);
    return job.solution;
}

static int64_t count_moved(const struct instance *instance, struct solution *before,
                           const struct solution *after)
{
    struct history history = {.start = before, .present = before, .has_prices = true};
    int64_t moved = 0;
    for (uint32_t i = 0; i < instance->item_count; i++)
        for (uint32_t k = after->first_holder[i]; k < after->first_holder[i + 1]; k++)
            moved += history_has_copy(&history, i, after->holders[k]) ? 0 : instance->items[i].size;
    return moved;
}

/* Replaces the placement by the one that follows, and returns the bytes moved. */
static int64_t replan_under(struct solution **placement, struct conditions conditions)
{
    struct instance *instance = create_network(conditions);
    struct solution *next = solve_after(instance, *placement);
    int64_t moved = *placement ? count_moved(instance, *placement, next) : 0;
    assert_true(next->utility >= 0.98 * next->bound);
    solution_free(*placement);
    instance_free(instance);
    *placement = next;
    return moved;
}

static void events_move_bytes_by_their_size(void **state)
{
    (void)state;
    static const uint32_t copies[] = {1, INSTANCE_UNLIMITED};
    for (size_t k = 0; k < ARRAY_LENGTH(copies); k++) {
        struct solution *placement = NULL;
        replan_under(&placement, (struct conditions){0, NO_NODE, copies[k], 0});
        for (uint64_t noise = 1; noise <= 3; noise++)
            assert_int_equal(
                replan_under(&placement, (struct conditions){noise, NO_NODE, copies[k], 0}), 0);
        assert_in_range(replan_under(&placement, (struct conditions){0, 5, copies[k], 0}), 1,
                        60 * GB);
        assert_int_equal(replan_under(&placement, (struct conditions){9, 5, copies[k], 0}), 0);
        assert_in_range(replan_under(&placement, (struct conditions){0, NO_NODE, copies[k], 0}),
                        25 * GB, 60 * GB);
        assert_in_range(replan_under(&placement, (struct conditions){0, NO_NODE, copies[k], 10}), 1,
                        90 * GB);
        solution_free(placement);
    }
}

/* Any set of holders for each item, whatever the rules say. */
static struct solution *scatter(const struct instance *instance, uint64_t seed)
{
    struct random random = {seed};
    struct brute_placement placement = {{0}};
    uint32_t sets = 1U << instance->node_count;
    for (uint32_t item = 0; item < instance->item_count; item++)
        placement.holders[item] =
            random_below(&random, sets) & (seed % 2 ? sets - 1 : random_below(&random, sets));
    return brute_to_solution(instance, &placement);
}

static void any_history_gives_a_close_placement_that_then_stays(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 200; seed++) {
        struct instance *instance = tiny_create(seed, seed % (TINY_EVERYTHING + 1));
        struct solution *start = scatter(instance, seed), *first = solve_after(instance, start);
        struct brute_optimum optimum = brute_solve(instance, true);
        assert_for_seed(seed, unit_at_most(0.987 * optimum.utility, first->utility));
        assert_for_seed(seed, unit_at_most(optimum.utility, first->bound));
        struct solution *second = solve_after(instance, first);
        assert_for_seed(seed, count_moved(instance, first, second) == 0);
        assert_for_seed(seed, count_moved(instance, second, first) == 0);
        solution_free(start);
        solution_free(first);
        solution_free(second);
        instance_free(instance);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(events_move_bytes_by_their_size),
        cmocka_unit_test(any_history_gives_a_close_placement_that_then_stays),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
