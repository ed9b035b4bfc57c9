/* The forecast library, on synthetic requests whose true rates are known. */
#include "forecast/forecast.h"

#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "support/unit.h"

#define SIZE 1e9
#define HOUR 3600.0
#define START 1.7e9
enum {
    NODES = 8,
    CONTENTS = 400
};

struct learner {
    struct forecast *forecast;
    double clock;
    double requests[NODES][CONTENTS]; /* in the next period */
};

static void renew(struct learner *learner, const struct forecast_sample *samples, size_t count)
{
    struct forecast *next =
        forecast_renew(learner->forecast, samples, count, START + learner->clock);
    forecast_free(learner->forecast);
    learner->forecast = next;
}

static void pass(struct learner *learner, double seconds)
{
    static struct forecast_count counts[NODES][CONTENTS];
    struct forecast_sample samples[NODES];
    for (uint32_t node = 0; node < NODES; node++) {
        samples[node] = (struct forecast_sample){
            node, START + learner->clock, START + learner->clock + seconds, counts[node], 0, false};
        for (uint32_t content = 0; content < CONTENTS; content++)
            if (learner->requests[node][content] > 0)
                counts[node][samples[node].count++] = (struct forecast_count){
                    content, FORECAST_NO_ITEM, learner->requests[node][content] * SIZE, SIZE};
    }
    learner->clock += seconds;
    renew(learner, samples, NODES);
}

/* Requests an hour. */
static double get_rate(const struct learner *learner, uint64_t node, uint64_t content)
{
    const struct forecast *forecast = learner->forecast;
    uint32_t index = forecast_find_content(forecast, content);
    return index == FORECAST_ABSENT
               ? 0
               : forecast_get_rate(forecast, forecast_find_node(forecast, node), index) / SIZE;
}

static void assert_between(double value, double least, double most)
{
    if (!(value >= least && value <= most))
        fail_msg("%g is not from %g to %g", value, least, most);
}

static void ask_everywhere(struct learner *learner, uint32_t content, double requests)
{
    for (uint32_t node = 0; node < NODES; node++)
        learner->requests[node][content] = requests;
}

static void steady_demand_is_forecast_as_it_is_at_any_interval(void **state)
{
    (void)state;
    static const double intervals[] = {2, 300, HOUR, 24 * HOUR, 30 * 24 * HOUR};
    for (size_t k = 0; k < ARRAY_LENGTH(intervals); k++) {
        struct learner learner = {0};
        ask_everywhere(&learner, 0, 60 * intervals[k] / HOUR);
        ask_everywhere(&learner, 1, 6 * intervals[k] / HOUR);
        for (int period = 0; period < 100; period++) {
            pass(&learner, intervals[k]);
            assert_between(get_rate(&learner, 3, 0), 58, 62);
            assert_between(get_rate(&learner, 3, 1), 5.8, 6.2);
        }
        forecast_free(learner.forecast);
    }
}

/* With `tastes`, each node has the contents in an order of its own. */
static double get_true_share(uint32_t node, uint32_t content, bool tastes)
{
    return 1.0 / (1 + (content + (tastes ? node * 50 : 0)) % CONTENTS) / 6.57;
}

static void draw_hour(struct learner *learner, struct random *random, double volume, bool tastes)
{
    for (uint32_t node = 0; node < NODES; node++)
        for (uint32_t content = 0; content < CONTENTS; content++)
            learner->requests[node][content] =
                floor(volume * get_true_share(node, content, tastes) + random_unit(random));
}

static double sum_errors(const struct learner *learner, double volume, bool tastes)
{
    double sum = 0;
    for (uint32_t content = 0; content < CONTENTS; content++)
        sum += fabs(get_rate(learner, 2, content) / volume - get_true_share(2, content, tastes));
    return sum;
}

/* A node's own counts alone would be off by 0.35 in the first case, and its zone's by 1 in the
 * other. */
static void it_pools_where_nodes_are_alike_and_not_where_they_differ(void **state)
{
    (void)state;
    for (int tastes = 0; tastes < 2; tastes++) {
        struct learner learner = {0};
        struct random random = {5};
        double volume = tastes ? 50 : 3;
        for (int hour = 0; hour < 300; hour++) {
            draw_hour(&learner, &random, volume, tastes);
            pass(&learner, HOUR);
        }
        assert_between(sum_errors(&learner, volume, tastes), 0, 0.25);
        forecast_free(learner.forecast);
    }
}

static void a_quiet_node_leans_on_its_zone(void **state)
{
    (void)state;
    struct learner learner = {0};
    ask_everywhere(&learner, 0, 100);
    learner.requests[7][0] = 0;
    learner.requests[7][1] = 1;
    pass(&learner, HOUR);
    assert_between(get_rate(&learner, 7, 0), 0.8, 1);
    assert_between(get_rate(&learner, 7, 1), 0.01, 0.2);
    assert_between(get_rate(&learner, 0, 0), 99, 100);
    forecast_free(learner.forecast);
}

static void a_new_hit_leads_within_minutes_and_fades_afterwards(void **state)
{
    (void)state;
    struct learner learner = {0};
    for (uint32_t content = 0; content < 10; content++)
        ask_everywhere(&learner, content, 2);
    for (int period = 0; period < 7 * 288; period++)
        pass(&learner, 300);
    ask_everywhere(&learner, 99, 20);
    for (int period = 0; period < 3; period++)
        pass(&learner, 300);
    assert_between(get_rate(&learner, 0, 99), 1.5 * get_rate(&learner, 0, 0), 300);
    ask_everywhere(&learner, 99, 0);
    for (int period = 0; period < 24; period++)
        pass(&learner, 300);
    assert_between(get_rate(&learner, 0, 99), 0, get_rate(&learner, 0, 0) / 4);
    forecast_free(learner.forecast);
}

static void one_node_cannot_outweigh_its_zone_without_limit(void **state)
{
    (void)state;
    double rates[2];
    for (int k = 0; k < 2; k++) {
        struct learner learner = {0};
        ask_everywhere(&learner, 0, 100);
        learner.requests[7][1] = k ? 1e30 : 1e6;
        for (int period = 0; period < 3; period++) {
            pass(&learner, HOUR);
            assert_between(get_rate(&learner, 0, 1), 0, get_rate(&learner, 0, 0) / 4);
            assert_between(get_rate(&learner, 7, 1), 1000, 21 * 700);
        }
        rates[k] = get_rate(&learner, 7, 1);
        forecast_free(learner.forecast);
    }
    assert_between(rates[1] / rates[0], 0.99, 1.01);
}

static void a_late_sample_counts_as_of_its_time_and_a_leaver_not_at_all(void **state)
{
    (void)state;
    struct forecast_count counts[] = {{1, FORECAST_NO_ITEM, 50 * SIZE, SIZE},
                                      {2, FORECAST_NO_ITEM, 50 * SIZE, SIZE}};
    struct forecast_sample samples[] = {
        {0, START, START + HOUR, &counts[0], 1, false},
        {0, START + 99 * HOUR, START + 100 * HOUR, &counts[1], 1, false},
        {.node = 0, .has_left = true}};
    struct learner together = {.clock = 100 * HOUR}, late = together;
    renew(&together, samples, 2);
    renew(&late, &samples[1], 1);
    renew(&late, &samples[0], 1);
    for (uint64_t content = 1; content <= 2; content++)
        assert_between(get_rate(&late, 0, content) / get_rate(&together, 0, content), 0.999, 1.001);
    assert_true(get_rate(&late, 0, 1) < get_rate(&late, 0, 2) / 3);
    renew(&late, &samples[1], 2);
    assert_int_equal(forecast_count_nodes(late.forecast), 0);
    assert_int_equal(forecast_count_contents(late.forecast), 0);
    forecast_free(together.forecast);
    forecast_free(late.forecast);
}

static void endless_new_contents_take_bounded_room_and_leave_the_popular_one(void **state)
{
    (void)state;
    enum {
        FLOOD = 20000
    };
    struct forecast_count *counts = memory_allocate(FLOOD, sizeof *counts);
    struct forecast_rate *rates = memory_allocate(FLOOD, sizeof *rates);
    struct learner learner = {0};
    for (uint64_t round = 0; round < 5; round++) {
        for (uint64_t k = 0; k < FLOOD; k++)
            counts[k] = (struct forecast_count){k ? round * FLOOD + k : 0, 1 + k % 2,
                                                k ? SIZE : 30 * SIZE, SIZE};
        learner.clock += HOUR;
        renew(&learner,
              &(struct forecast_sample){0, START + learner.clock - HOUR, START + learner.clock,
                                        counts, FLOOD, false},
              1);
    }
    assert_int_equal(forecast_list_own_rates(learner.forecast, 0, rates), FORECAST_NODE_CONTENTS);
    assert_int_equal(forecast_count_contents(learner.forecast),
                     FORECAST_ZONE_ROWS + FORECAST_ZONE_ROWS_PER_NODE);
    assert_between((double)forecast_packed_size(learner.forecast), 1e5, 2e6);
    assert_between(get_rate(&learner, 0, 0), 10, 45);
    assert_true(forecast_get_item_bytes(learner.forecast, 0, 1) > 140 * SIZE);
    forecast_free(learner.forecast);
    free(counts);
    free(rates);
}

static void packing_keeps_every_rate_and_notices_a_cut(void **state)
{
    (void)state;
    struct learner learner = {0};
    struct random random = {9};
    for (int hour = 0; hour < 5; hour++) {
        draw_hour(&learner, &random, 4, true);
        pass(&learner, HOUR);
    }
    struct buffer packed = {0};
    forecast_pack(learner.forecast, &packed);
    const unsigned char *bytes = (const unsigned char *)packed.data;
    struct learner copy = learner;
    copy.forecast = forecast_unpack(bytes, packed.length);
    pass(&learner, HOUR);
    pass(&copy, HOUR);
    for (uint32_t content = 0; content < CONTENTS; content++)
        assert_true(get_rate(&learner, content % NODES, content) ==
                    get_rate(&copy, content % NODES, content));
    for (size_t length = 0; length < packed.length; length += 37)
        assert_null(forecast_unpack(bytes, length));
    buffer_free(&packed);
    forecast_free(learner.forecast);
    forecast_free(copy.forecast);
}

static void wild_samples_give_finite_rates_that_can_be_stored(void **state)
{
    (void)state;
    static const double amounts[] = {1, 1e3, 1e9, 9e15, 1e30},
                        lengths[] = {0, 1e-6, 1, 300, 1e6, 1e9};
    struct random random = {1};
    struct learner learner = {0};
    for (int round = 0; round < 3000; round++) {
        struct forecast_count count = {
            random_below(&random, 6), random_below(&random, 3), amounts[random_below(&random, 5)],
            random_below(&random, 4) ? amounts[random_below(&random, 5)] : 0};
        learner.clock += lengths[random_below(&random, round % 50 ? 4 : 6)];
        double end = START + learner.clock - (round % 4 ? 0 : lengths[random_below(&random, 6)]);
        struct forecast_sample sample = {random_below(&random, 4),
                                         end - lengths[random_below(&random, 6)],
                                         end,
                                         &count,
                                         1,
                                         false};
        renew(&learner, &sample, 1);
        assert_between(get_rate(&learner, sample.node, count.content), 0, 1e100);
        for (uint32_t k = 0; k < forecast_count_contents(learner.forecast); k++)
            assert_between(forecast_get_total(learner.forecast, k).rate, 0, 1e100);
        assert_between(forecast_get_horizon(learner.forecast), 24, 336);
        struct buffer packed = {0};
        forecast_pack(learner.forecast, &packed);
        forecast_free(learner.forecast);
        learner.forecast = forecast_unpack((const unsigned char *)packed.data, packed.length);
        assert_non_null(learner.forecast);
        buffer_free(&packed);
    }
    forecast_free(learner.forecast);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(steady_demand_is_forecast_as_it_is_at_any_interval),
        cmocka_unit_test(it_pools_where_nodes_are_alike_and_not_where_they_differ),
        cmocka_unit_test(a_quiet_node_leans_on_its_zone),
        cmocka_unit_test(a_new_hit_leads_within_minutes_and_fades_afterwards),
        cmocka_unit_test(one_node_cannot_outweigh_its_zone_without_limit),
        cmocka_unit_test(a_late_sample_counts_as_of_its_time_and_a_leaver_not_at_all),
        cmocka_unit_test(endless_new_contents_take_bounded_room_and_leave_the_popular_one),
        cmocka_unit_test(packing_keeps_every_rate_and_notices_a_cut),
        cmocka_unit_test(wild_samples_give_finite_rates_that_can_be_stored),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
