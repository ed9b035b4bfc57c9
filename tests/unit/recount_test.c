/* The search's running sums against a fresh count: equal after any moves, unequal once damaged. */
#include "solver/search/recount.h"

#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/search/moves.h"
#include "solver/search/repair.h"
#include "support/unit.h"

#define GB INT64_C(1000000000)
enum {
    NODES = 8,
    CONTENTS = 30,
    LONG_CONTENT = 36, /* items: enough for the layout to keep counters by node */
    MOVES = 1500
};

/* Utilities lie between two powers of ten. */
struct magnitudes {
    double least, most;
};

static const struct magnitudes ranges[] = {{-300, -299}, {-9, -8}, {0, 1}, {14, 15}, {-12, 15}};

struct fixture {
    struct instance *instance;
    struct presolved *presolved;
    struct patterns *patterns;
    struct history history;
    struct annealing_state *state;
    uint8_t choices[CONTENTS];
    double prices[NODES];
};

static double draw_utility(struct random *random, struct magnitudes range)
{
    return pow(10, range.least + (range.most - range.least) * random_unit(random));
}

/* The first is long and limited by max_per_node; the second is pinned. */
static void add_content(struct instance *instance, struct random *random, struct magnitudes range)
{
    uint32_t index = instance->content_count;
    uint32_t max_per_node = index == 0 ? 6 : (index % 4 ? INSTANCE_UNLIMITED : 2);
    instance_add_content(instance, (struct instance_rules){index % 3 ? INSTANCE_UNLIMITED : 1,
                                                           max_per_node, index == 1, false});
    for (uint32_t node = random_below(random, 3); node < NODES; node += 3)
        instance_add_asker(instance, node, draw_utility(random, range));
    for (uint32_t left = index ? 1 + random_below(random, 4) : LONG_CONTENT; left > 0; left--) {
        instance_add_item(instance, GB / 4 + random_below(random, (uint32_t)GB), 1,
                          draw_utility(random, range) / 10);
        if (index % 5 == 2)
            instance_add_utility(instance, random_below(random, NODES),
                                 draw_utility(random, range));
    }
}

static struct instance *create_instance(uint64_t seed, struct magnitudes range)
{
    struct random random = {seed};
    struct instance *instance = instance_create();
    for (uint32_t node = 0; node < NODES; node++) {
        instance_add_node(instance, 8 * GB, 0.1);
        instance_add_neighbor(instance, (node + 1) % NODES, 0.5);
    }
    for (uint32_t content = 0; content < CONTENTS; content++)
        add_content(instance, &random, range);
    return instance;
}

/* Hot, and with every choice a candidate, so that most moves are taken. */
static void begin(struct fixture *fixture, uint64_t seed, struct magnitudes range)
{
    double unit = pow(10, range.most) / INSTANCE_GB / 10;
    struct window everything = {INFINITY, INFINITY};
    *fixture = (struct fixture){.instance = create_instance(seed, range)};
    fixture->presolved = presolved_create(fixture->instance, NULL);
    fixture->patterns = patterns_create(fixture->presolved);
    struct annealing_state *state = fixture->state =
        annealing_state_create(fixture->presolved, fixture->patterns, fixture->choices, seed);
    for (uint32_t node = 0; node < NODES; node++) {
        fixture->prices[node] = unit;
        layout_set_penalty(state->layout, node, unit, unit / INSTANCE_GB, unit);
    }
    state->temperature = 5 * unit * INSTANCE_GB;
    candidate_list_price(state->list, fixture->prices, everything);
    for (uint32_t content = 0; content < CONTENTS; content++)
        moves_add_content(state, content, -INFINITY);
    candidate_list_focus(state->list, state->layout, everything);
}

/* From here on, a copy that the layout does not have now costs its price to fetch. */
static void charge_for_fetches(struct fixture *fixture)
{
    struct layout *layout = fixture->state->layout;
    fixture->history.start = fixture->history.present = layout_export(layout);
    layout->history = &fixture->history;
    layout->charge = fixture->prices[0];
}

static void end(struct fixture *fixture)
{
    solution_free(fixture->history.present);
    annealing_state_free(fixture->state);
    patterns_free(fixture->patterns);
    presolved_free(fixture->presolved);
    instance_free(fixture->instance);
}

static void assert_agreement(const struct layout *layout, uint64_t seed)
{
    assert_for_seed(seed, recount_copies_agree(layout));
    assert_for_seed(seed, recount_residents_agree(layout));
    assert_for_seed(seed, recount_loads_agree(layout));
    assert_for_seed(seed, recount_utility_agrees(layout));
}

static void make_moves(struct annealing_state *state, uint64_t seed)
{
    uint64_t before = state->layout->steps_applied;
    for (unsigned k = 0; k < MOVES; k++) {
        moves_shift(state);
        moves_repack(state);
        moves_reselect(state);
        moves_relieve(state, k % NODES);
        if (k % 100 == 0)
            assert_agreement(state->layout, seed);
    }
    assert_for_seed(seed, state->layout->steps_applied > before + MOVES / 10);
}

static void sums_agree_at_every_magnitude(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 4 * ARRAY_LENGTH(ranges); seed++) {
        struct fixture fixture;
        begin(&fixture, seed, ranges[seed / 4]);
        if (seed % 2)
            charge_for_fetches(&fixture);
        make_moves(fixture.state, seed);
        repair_overloads(fixture.state, fixture.prices);
        repair_fill(fixture.state, &(struct budget){INFINITY, NULL});
        assert_agreement(fixture.state->layout, seed);
        struct solution *solution = layout_export(fixture.state->layout);
        assert_for_seed(seed, check_placement(fixture.instance, solution).fault == CHECK_VALID);
        solution_free(solution);
        end(&fixture);
    }
}

#define ASSERT_NOTICED(agrees, layout, field, wrong) \
    do {                                             \
        __typeof__(field) right = (field);           \
        (field) = (wrong);                           \
        assert_false(agrees(layout));                \
        (field) = right;                             \
        assert_true(agrees(layout));                 \
    } while (0)

/* Item 0 is of the long content; the pin's first item may have extra copies. */
static void damage_counts(struct layout *layout)
{
    struct holding *holding = &layout->holdings[0];
    struct layout_bin *bin = &layout->bins[holding->node];
    uint64_t *bits = &layout->held[layout->first_word[LONG_CONTENT]];
    ASSERT_NOTICED(recount_copies_agree, layout, holding->count, 2);
    ASSERT_NOTICED(recount_copies_agree, layout, holding->node, layout->nowhere);
    ASSERT_NOTICED(recount_copies_agree, layout, *bits, *bits ^ 1);
    ASSERT_NOTICED(recount_copies_agree, layout, layout->on_node[0][holding->node], 0);
    ASSERT_NOTICED(recount_residents_agree, layout, bin->resident_count, bin->resident_count + 1);
    ASSERT_NOTICED(recount_residents_agree, layout, bin->residents[0].item, NONE);
}

static void damage_sums(struct layout *layout)
{
    struct holding *holding = &layout->holdings[0];
    struct layout_bin *bin = &layout->bins[holding->node];
    double off = 1 + 1e-6;
    ASSERT_NOTICED(recount_loads_agree, layout, bin->excess, bin->excess + 1);
    ASSERT_NOTICED(recount_loads_agree, layout, bin->cost, bin->cost * off);
    ASSERT_NOTICED(recount_loads_agree, layout, layout->overloaded, layout->overloaded + 1);
    ASSERT_NOTICED(recount_utility_agrees, layout, holding->earned, holding->earned * off);
    ASSERT_NOTICED(recount_utility_agrees, layout, layout->earned[0], layout->earned[0] * off);
    ASSERT_NOTICED(recount_utility_agrees, layout, layout->score, layout->score * off);
    ASSERT_NOTICED(recount_utility_agrees, layout, layout->score, NAN);
}

static void damage_is_noticed_at_every_magnitude(void **state)
{
    (void)state;
    for (size_t k = 0; k < ARRAY_LENGTH(ranges); k++) {
        struct fixture fixture;
        begin(&fixture, 1, ranges[k]);
        assert_true(layout_is_placed(fixture.state->layout, 0));
        damage_counts(fixture.state->layout);
        damage_sums(fixture.state->layout);
        end(&fixture);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sums_agree_at_every_magnitude),
        cmocka_unit_test(damage_is_noticed_at_every_magnitude),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
